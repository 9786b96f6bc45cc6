"""Regenerate docs/method/validation.md and its plot: `python -m benchmarks.validation`."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads, as the command line does

import textwrap
from pathlib import Path

import click

from benchmarks.validation import (
    bandwidth,
    false_swings,
    gait_detection,
    lab,
    not_validated,
    parity,
    parkinson,
    patients,
    range_of_motion,
    strides,
    tremor,
)
from tests.models.classifiers.parity import ORACLE

ROOT = Path(__file__).parents[2]
INTRODUCTION = """# Validation

`make validation` measures the figures on this page and writes it; edit `benchmarks/validation/`,
not the page. It needs the public recordings in the folder that `ARMSWING_TEST_DATA` names, and
ParaDigMa (`make oracle`). Labels are the work of each data set's authors. The page ends with what
is [unvalidated](#not-validated)."""


@click.command()
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    envvar="ARMSWING_TEST_DATA",
    default=ROOT.parent / "shared" / "data",
)
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), default=ROOT / "docs" / "method"
)
def main(data: Path, out: Path) -> None:
    """Measure everything on the validation page, which takes a few minutes."""
    if not ORACLE.exists():
        raise click.ClickException("ParaDigMa is not installed: run `make oracle`")
    out.mkdir(parents=True, exist_ok=True)
    sections = (
        INTRODUCTION,
        parity.section(data),
        parkinson.section(data),
        range_of_motion.section(data, out / "validation_rom.png"),
        strides.section(data),
        tremor.section(data),
        bandwidth.section(data),
        gait_detection.section(data),
        patients.section(data),
        false_swings.section(data),
        lab.section(data),
        not_validated.SECTION,
    )
    blocks = "\n\n".join(section.strip() for section in sections).split("\n\n")
    (out / "validation.md").write_text("\n\n".join(map(_filled, blocks)) + "\n", "utf-8")
    click.echo(f"Wrote {out / 'validation.md'}")


def _filled(block: str) -> str:
    """Prose is wrapped after its figures are in."""
    if block.startswith(("#", "|", "- ", "!", "```")):
        return block
    return textwrap.fill(" ".join(block.split()), 100, break_on_hyphens=False)


if __name__ == "__main__":
    main()
