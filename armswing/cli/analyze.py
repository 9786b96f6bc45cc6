"""`armswing analyze`: one recording, with no server."""

import sys
from pathlib import Path
from typing import Any

import click
from numba.core import event

from armswing.cli.reading import read_options
from armswing.dashboards.report.page import report
from armswing.models.classifiers.classifier import Classifier, load_classifier
from armswing.models.pipeline import Pipeline
from armswing.models.signal.placement import WRISTS, Wrist
from armswing.offline import analysis
from armswing.recordings import ReadOptions

_MODEL = click.Path(exists=True, dir_okay=False, path_type=Path)


class _CompilingNotice(event.Listener):  # type: ignore[misc]
    """Says once why nothing seems to happen. numba calls it only for code that is not cached."""

    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            from tqdm import tqdm  # it writes above a progress bar

            tqdm.write("Compiling for this machine. Only the first run waits for this.", sys.stderr)
        self.said = True

    def on_end(self, _: object) -> None:
        pass


@click.command()
@click.argument("file", type=click.Path(exists=True, path_type=Path))
@click.option("--wrist", type=click.Choice(WRISTS, case_sensitive=False), required=True)
@click.option("--axes", help="The file's axes in armswing's frame: x,-y,-z.")
@click.option("--assume-gait", is_flag=True, help="Skip both classifiers, for a scripted walk.")
@click.option("--gait-model", type=_MODEL, help="A gait classifier from `armswing train`.")
@click.option("--filter-model", type=_MODEL, help="An arm-activity classifier, likewise.")
@click.option("--cores", type=click.IntRange(1), default=4, help="Use at most so many (default 4).")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), required=True)
@read_options
def analyze(
    file: Path,
    wrist: Wrist,
    axes: str | None,
    assume_gait: bool,
    gait_model: Path | None,
    filter_model: Path | None,
    cores: int,
    out: Path,
    options: ReadOptions,
) -> None:
    """Measure arm swing in a recording, and write the results to a folder."""
    pipeline = None
    if gait_model or filter_model:
        pipeline = Pipeline.from_classifiers(_load(gait_model), _load(filter_model))
    with event.install_listener("numba:compile", _CompilingNotice()):
        result = analysis.analyze(
            file,
            wrist=wrist,
            axes=axes,
            assume_gait=assume_gait,
            pipeline=pipeline,
            options=options,
            cores=cores,
            progress=True,
        )
    result.write(out)
    (out / "report.html").write_text(report(result, file.name), "utf-8", "replace")
    _print_summary(result.summary)
    click.echo(f"Results are in {out}")


def _load(path: Path | None) -> Classifier | None:
    return load_classifier(path.read_bytes()) if path else None


def _print_summary(summary: dict[str, Any]) -> None:
    click.echo(f"{summary['recorded_s']:.0f} s recorded, {summary['gait_s']:.0f} s of gait")
    if summary["swings"]:
        click.echo(
            f"{summary['swings']} swings in {summary['free_swing_s']:.0f} s of free swing: median "
            f"{summary['rom_median_deg']:.1f}°, 95th percentile {summary['rom_p95_deg']:.1f}°"
        )
    if summary["strides"]:
        click.echo(
            f"{summary['strides']} strides in {summary['stride_s']:.0f} s: median "
            f"{summary['stride_rom_median_deg']:.1f}°, "
            f"95th percentile {summary['stride_rom_p95_deg']:.1f}°"
        )
    if summary["rest_tremor_percent"]:
        click.echo(
            f"Rest tremor in {summary['rest_tremor_percent']:.1f} % of "
            f"{summary['rest_s']:.0f} s at rest"
        )
    for warning in summary["warnings"]:
        click.echo(f"Warning: {warning}", err=True)
