"""What the parts share."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from click.testing import CliRunner

from armswing.cli import main

Section = tuple[str, list[str]]
"""Markdown, and the figures in it that miss their limits."""


def armswing(*arguments: object) -> str:
    """Run the command as a user would, and return what it prints."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(result.output)
    return result.stdout


def as_json(*arguments: object) -> Any:
    return json.loads(armswing(*arguments, "--json"))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
