"""The public surface of docs/interfaces.md, as one fact a line.

A later release may state more facts, and must go on stating every released one. To freeze a
release: python -m tests.surface.describe > tests/surface/released/COMMIT.txt
"""

import dataclasses
import inspect
import tempfile
from contextlib import closing
from pathlib import Path

import click

import armswing
from armswing import config
from armswing.cli import main
from armswing.models.lab import accel, gyro, skeleton, thigh
from armswing.registry.settings import Settings
from armswing.service.web import create_app
from armswing.store.database import Store
from armswing.streams.embedded import DirectIntake
from armswing.trial.reports.export_tables import ALL_TABLES

REQUIRED = " is required"
"""Ends a fact that binds the caller. Such a fact may go, but none may be added."""

CLINIC_METHODS = {
    "gyro.measure_gyro": gyro.measure_gyro,
    "accel.measure_accel": accel.measure_accel,
    "skeleton.measure_skeleton": skeleton.measure_skeleton,
    "thigh.ArmGenerator": thigh.ArmGenerator,
    "thigh.compare_arm": thigh.compare_arm,
}


def facts():
    found = [
        *command_facts("armswing", main),
        *route_facts(),
        *variable_facts(),
        *setting_facts("setting ", Settings().model_dump(mode="json")),
        *table_facts(),
    ]
    for name in armswing.__all__:
        found += python_facts(f"armswing.{name}", getattr(armswing, name))
    for name, member in CLINIC_METHODS.items():
        found += python_facts(f"armswing.models.lab.{name}", member)
    return set(found)


def command_facts(name, command):
    yield f"command {name}"
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for parameter in command.params:
        if parameter in arguments:
            spellings = [f"argument {arguments.index(parameter) + 1}"]
        else:
            spellings = [*parameter.opts, *parameter.secondary_opts]
        for spelling in spellings:
            subject = f"command {name}: {spelling}"
            yield subject
            if parameter.required:
                yield subject + REQUIRED
            for choice in getattr(parameter.type, "choices", ()):
                yield f"{subject} takes {choice}"
    if isinstance(command, click.Group):
        context = click.Context(command)
        for word in command.list_commands(context):
            yield from command_facts(f"{name} {word}", command.get_command(context, word))


def route_facts():
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Store.open(Path(folder), create=True)) as store,
    ):
        paths = create_app(store, DirectIntake(store, config.StreamConfig())).openapi()["paths"]
    for path, operations in paths.items():
        for method, operation in operations.items():
            yield from operation_facts(f"route {method.upper()} {path}", operation)


def operation_facts(name, operation):
    yield name
    for status in operation["responses"]:
        if status.startswith("2"):
            yield f"{name}: answers {status}"
    for parameter in operation.get("parameters", ()):
        subject = f"{name}: {parameter['in']} {parameter['name']}"
        yield subject
        if parameter["required"]:
            yield subject + REQUIRED
    body = operation.get("requestBody", {})
    if body.get("required"):
        yield f"{name}: a body{REQUIRED}"
    for media_type, content in body.get("content", {}).items():
        yield f"{name}: takes {media_type}"
        for field in content["schema"].get("properties", ()):
            yield f"{name}: field {field}"
        for field in content["schema"].get("required", ()):
            yield f"{name}: field {field}{REQUIRED}"


def variable_facts():
    for section in config._Section.__subclasses__():
        for field in section.model_fields:
            yield f"variable {section.model_config['env_prefix']}{field.upper()}"


def setting_facts(prefix, section):
    for name, value in section.items():
        yield prefix + name
        if isinstance(value, dict):
            yield from setting_facts(f"{prefix}{name}.", value)


def table_facts():
    for name, table in ALL_TABLES.items():
        for column in table.columns:
            yield f"table {name}: {column.name}"


def python_facts(name, member):
    yield f"python {name}"
    if inspect.isclass(member):
        yield from attribute_facts(name, member)
        if issubclass(member, Exception):
            return
    for position, parameter in enumerate(inspect.signature(member).parameters.values()):
        subject = f"python {name}: {parameter.name}"
        yield subject
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{subject} stands at position {position}"
        gathers = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if parameter.default is parameter.empty and not gathers:
            yield subject + REQUIRED


def attribute_facts(name, kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    for attribute in {*vars(kind), *(field.name for field in fields)}:
        if attribute.startswith("_"):
            continue
        yield f"python {name}.{attribute}"
        is_field = attribute in {field.name for field in fields}
        if not is_field and callable(getattr(kind, attribute)):
            yield from python_facts(f"{name}.{attribute}", getattr(kind, attribute))


if __name__ == "__main__":
    print(*sorted(facts()), sep="\n")
