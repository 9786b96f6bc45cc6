"""Write the manual's reference of commands, settings and columns: `make reference`."""

import inspect
import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from armswing import cli
from armswing.registry.settings import Settings
from armswing.registry.settings.meanings import MEANINGS
from armswing.trial.reports.export_tables import ALL_TABLES

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
_GENERATED = "<!-- `make reference` writes this page from the code. -->"
_COMMON_FROM = 4  # commands that share an option, which is then described once
_Option = tuple[str, str]
"""Its flags, and its help."""


def pages() -> dict[str, str]:
    """The text of each page, by its file's name."""
    blocks = {"commands.md": _commands(), "settings.md": _settings(), "columns.md": _columns()}
    return {name: "\n\n".join((_GENERATED, *page)) + "\n" for name, page in blocks.items()}


def _commands() -> Iterator[str]:
    root = click.Context(cli.main, info_name="armswing")
    by_job = {
        job: [context for name in entries for context in _with_subcommands(root, name)]
        for job, entries in cli.BY_JOB.items()
    }
    uses = Counter(option for each in by_job.values() for one in each for option in _options(one))
    common = [option for option, count in uses.items() if count >= _COMMON_FROM]
    yield "# Commands"
    yield "Each command also prints its part of this page with `--help`."
    for job, contexts in by_job.items():
        yield f"## {job}"
        for context in contexts:
            yield from _command(context, common)
    yield "## Common options"
    yield _option_table(common)


def _with_subcommands(parent: click.Context, name: str) -> Iterator[click.Context]:
    command = parent.command.get_command(parent, name)
    context = click.Context(command, info_name=name, parent=parent)
    yield context
    if isinstance(command, click.Group):
        for word in command.list_commands(context):
            yield from _with_subcommands(context, word)


def _command(context: click.Context, common: Sequence[_Option]) -> Iterator[str]:
    command = context.command
    yield f"### {context.command_path}"
    if not isinstance(command, click.Group):
        yield f"`{context.command_path} {' '.join(command.collect_usage_pieces(context))}`"
    for paragraph in inspect.cleandoc(command.help or "").partition("\f")[0].split("\n\n"):
        is_verbatim = paragraph.startswith("\b")
        yield f"```text{paragraph[1:]}\n```" if is_verbatim else _as_text(paragraph)
    own = [option for option in _options(context) if option not in common]
    if own:
        yield _option_table(own)
    shared = [flag.split()[0] for flag, why in _options(context) if (flag, why) in common]
    if shared:
        yield f"[Common options](#common-options): {', '.join(map(_code, shared))}."


def _options(context: click.Context) -> list[_Option]:
    options = [each for each in context.command.params if isinstance(each, click.Option)]
    return [record for each in options if (record := each.get_help_record(context))]


def _option_table(options: Iterable[_Option]) -> str:
    return _table(("Option", "Meaning"), [(_code(flag), _as_text(why)) for flag, why in options])


def _settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "A study's settings are one TOML file, in which a name such as `visits.baseline` is the "
        "key `baseline` under `[visits]`. [Setting up a study](../sponsors/trial.md#settings) "
        "says how to apply it."
    )
    defaults = Settings().model_dump(mode="json")
    rows = [(_code(name), _default(defaults, name), text) for name, text in MEANINGS.items()]
    yield _table(("Setting", "Default", "Meaning"), rows)


def _default(defaults: dict[str, Any], name: str) -> str:
    value: Any = defaults
    for key in name.split("."):
        value = value[key]
    return "None" if value in (None, [], {}) else _code(json.dumps(value))


def _columns() -> Iterator[str]:
    yield "# Columns"
    yield (
        "These are the tables of [`armswing export`](../sponsors/exports.md). The files of "
        "`analyze` and the fields in InfluxDB have the same names. An empty cell means "
        '"not measured", never zero.'
    )
    names_of = defaultdict(list)
    for name, table in ALL_TABLES.items():
        names_of[table.columns].append(name)
    for columns, names in names_of.items():
        yield f"## {', '.join(names)}"
        yield " ".join(ALL_TABLES[name].description for name in names)
        rows = [(_code(column.name), column.kind, _as_text(column.meaning)) for column in columns]
        yield _table(("Column", "Type", "Meaning"), rows)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = ["---"] * len(header)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))


def _code(text: str) -> str:
    """Markdown's dialects disagree about a bar within code in a table."""
    return f"`{text.replace('|', ', ')}`"


def _as_text(text: str) -> str:
    one_line = " ".join(text.split())
    return one_line.replace("<", "&lt;").replace("|", "&#124;").replace("*", "\\*")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file_name, page in pages().items():
        (FOLDER / file_name).write_text(page, "utf-8")
