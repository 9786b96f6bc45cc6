"""`armswing inspect`: how a recording is understood."""

import json
from dataclasses import asdict, replace
from pathlib import Path

import click

from armswing.cli.reading import read_options, wrist_choice
from armswing.recordings import ReadOptions, open_recording
from armswing.recordings.description import Description, describe


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@wrist_choice
@read_options
def inspect(file: Path, as_json: bool, wrist: str | None, options: ReadOptions) -> None:
    """Show the format, rate, units and gaps of FILE, which may be a folder or a zip."""
    found = describe(open_recording(file, replace(options, wrist=wrist)))
    click.echo(json.dumps(asdict(found), indent=2) if as_json else _as_text(found))


def _as_text(found: Description) -> str:
    rows = [
        ("Format", found.format),
        ("Samples", f"{found.samples:,}"),
        ("Rate", f"{found.rate_hz:g} Hz" if found.rate_hz else "unknown"),
        ("Start", found.start or "no date (--start gives one)"),
        ("Duration", f"{found.duration_s:,.1f} s"),
        ("Gaps", f"{found.gap_count:,}, {found.gap_s:,.1f} s in all" if found.gaps else "none"),
        ("Acceleration", f"median {found.median_acc_g} g" if found.median_acc_g else "none"),
        ("Units", ", ".join(f"{name} {unit}" for name, unit in found.units.items() if unit)),
        *(("Warning", warning) for warning in found.warnings),
    ]
    return "\n".join(f"{name:<14}{value}" for name, value in rows)
