"""Regenerate docs/method/progression-validation.md."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads, as the command line does

import re
from pathlib import Path

import click

from benchmarks.validation.__main__ import ROOT, _filled
from benchmarks.validation.progression import nlme, preset, signals, trials

PARTS = {"nlme": nlme, "trials": trials, "signals": signals, "preset": preset}
INTRODUCTION = """# Validation of progression and plan

`make validation` measures the figures on this page and writes it; edit
`benchmarks/validation/progression/`, not the page. `python -m benchmarks.validation.progression
PART` measures one of `nlme`, `trials`, `signals` and `preset` again. Only the first uses real
data. No real two-year trial has been analysed with armswing."""


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--page", type=Path, default=ROOT / "docs" / "method" / "progression-validation.md")
def main(parts: tuple[str, ...], page: Path) -> None:
    """Measure those parts, or all, and fail if a figure misses its limit."""
    misses = []
    for name in parts or PARTS:
        text, own_misses = PARTS[name].section()
        misses += own_misses
        click.echo(text)
        _replace(page, "\n\n".join(map(_filled, text.strip().split("\n\n"))))
    if misses:
        raise click.ClickException(f"outside the limits: {'; '.join(misses)}")


def _replace(page: Path, section: str) -> None:
    old = re.split(r"^(?=## )", page.read_text("utf-8"), flags=re.M)[1:] if page.exists() else []
    by_title = {each.partition("\n")[0][3:]: each.strip() for each in (*old, section)}
    in_order = [by_title[part.TITLE] for part in PARTS.values() if part.TITLE in by_title]
    page.write_text("\n\n".join([INTRODUCTION, *in_order]) + "\n", "utf-8")


if __name__ == "__main__":
    main()
