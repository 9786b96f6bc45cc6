"""The flags that say what a file does not, shared by every command that reads one."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from armswing.recordings.cells.names import unit_of
from armswing.recordings.options import (
    ACC_SIGNS,
    DATE_ORDERS,
    DPS_PER_GYRO_UNIT,
    G_PER_ACC_UNIT,
    US_PER_TIME_UNIT,
    DiaryOptions,
    ListOptions,
    ReadOptions,
)

Command = Callable[..., Any]


def _names(context: click.Context, flag: click.Parameter, text: str | None) -> Any:
    return None if text is None else tuple(name.strip() for name in text.split(","))


def _unit(context: click.Context, flag: click.Parameter, text: str | None) -> str | None:
    return None if text is None else unit_of(text) or text


def _unit_flag(name: str, units: dict[str, float], what: str) -> Any:
    return click.option(name, metavar="|".join(units), callback=_unit, help=f"Unit of {what}.")


_LIST_FLAGS = (
    click.option("--date-order", type=click.Choice(DATE_ORDERS), help="How to read 01/02/2025."),
    click.option("--encoding", metavar="NAME", help="Code page of a text file, such as cp1250."),
)
_DIARY_FLAGS = (
    click.option("--time-column", metavar="NAME", help="Column that says when a dose was taken."),
    click.option("--drug-column", metavar="NAME", help="Column that names the drug, or none."),
    *_LIST_FLAGS,
)
_RECORDING_FLAGS = (
    click.option("--timezone", metavar="ZONE", help="The wearer's zone, such as Europe/Amsterdam."),
    click.option("--start", metavar="TIME", help="ISO 8601 time of the file's first row."),
    click.option(
        "--select",
        metavar="COLUMN=VALUE",
        multiple=True,
        help="Read only these rows of a table with several people or sensors. May be repeated.",
    ),
    click.option("--time-column", metavar="NAME", help="Column that holds the time."),
    click.option("--acc-columns", metavar="X,Y,Z", callback=_names, help="Accelerometer columns."),
    click.option("--gyro-columns", metavar="X,Y,Z", callback=_names, help="Gyroscope columns."),
    _unit_flag("--time-unit", US_PER_TIME_UNIT, "the time column"),
    _unit_flag("--acc-unit", G_PER_ACC_UNIT, "the accelerometer"),
    _unit_flag("--gyro-unit", DPS_PER_GYRO_UNIT, "the gyroscope"),
    click.option("--acc-sign", type=click.Choice(ACC_SIGNS), help="On apple, up reads -1 g."),
    click.option("--rate-hz", type=float, help="Sampling rate of a table without times."),
    *_LIST_FLAGS,
)


wrist_choice = click.option(
    "--wrist",
    type=click.Choice(("left", "right"), case_sensitive=False),
    help="The wrist to read from a table that holds both.",
)


def read_options(command: Command) -> Command:
    """Add the flags for a recording. The command receives them as `options`, a ReadOptions."""
    return _with_flags(command, _RECORDING_FLAGS, ReadOptions)


def list_options(command: Command) -> Command:
    """Add --date-order and --encoding. The command receives them as `options`, a ListOptions."""
    return _with_flags(command, _LIST_FLAGS, ListOptions)


def diary_options(command: Command) -> Command:
    """As `list_options`, with the flags that name a diary's columns, for a DiaryOptions."""
    return _with_flags(command, _DIARY_FLAGS, DiaryOptions)


def _with_flags(
    command: Command,
    flags: Sequence[Callable[[Command], Command]],
    record: type[ReadOptions | ListOptions],
) -> Command:
    @wraps(command)
    def with_options(*args: Any, **kwargs: Any) -> Any:
        # A command that has --wrist adds it itself, since its meaning differs among them.
        given = {f.name: kwargs.pop(f.name) for f in fields(record) if f.name != "wrist"}
        return command(*args, options=record(**given), **kwargs)

    for flag in reversed(flags):
        flag(with_options)
    return with_options
