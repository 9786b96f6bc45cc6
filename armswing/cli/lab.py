"""`armswing lab METHOD FILE`: the four clinic methods."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import click

from armswing.cli.reading import read_options
from armswing.recordings import ReadOptions

if TYPE_CHECKING:  # scipy loads with the methods, and would slow --help
    from armswing.models.lab.signals import Side
    from armswing.offline.lab.report import Report

_STDIO = Path("-")
_SIDE = click.Choice(("left", "right"), case_sensitive=False)
_WRITTEN = click.Path(dir_okay=False, allow_dash=True, path_type=Path)
_wrist = click.option("--wrist", type=_SIDE, help="The file's one wrist, or the one of two to use.")
_long_axis = click.option(
    "--long-axis",
    type=click.Choice(("x", "y", "z"), case_sensitive=False),
    help="The axis along the forearm.  [default: from gravity, else the paper's]",
)


@click.group()
def lab() -> None:
    """Run a clinic method on a recording. FILE may be - for standard input."""


def _method(command: Callable[..., None]) -> click.Command:
    for add in (
        click.option("--plot", type=_WRITTEN, help="Draw the result to a .png, .svg or .pdf."),
        click.option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
        click.argument("file", type=click.Path(exists=True, allow_dash=True, path_type=Path)),
    ):
        command = add(command)
    return lab.command()(command)


@_method
@_wrist
@_long_axis
@read_options
def gyro(file: Path, as_json: bool, plot: Path | None, **settings: Any) -> None:
    """Swings from wrist gyroscopes (Warmerdam 2020)."""
    from armswing.offline.lab.methods import run_gyro

    with _on_disk(file) as path:
        _show(run_gyro(path, **settings), as_json, plot)


@_method
@_wrist
@_long_axis
@click.option(
    "--separation-m",
    type=click.FloatRange(0, 0.5, min_open=True),
    default=0.1,
    show_default=True,
    help="Distance between a forearm's two accelerometers.",
)
@read_options
def accel(file: Path, as_json: bool, plot: Path | None, **settings: Any) -> None:
    """Features of wrist accelerometers (Rincón 2020)."""
    from armswing.offline.lab.methods import run_accel

    with _on_disk(file) as path:
        _show(run_accel(path, **settings), as_json, plot)


@_method
@read_options
def skeleton(file: Path, as_json: bool, plot: Path | None, options: ReadOptions) -> None:
    """Arm swing and gait from tracked joints (Ferraris 2022)."""
    from armswing.offline.lab.methods import run_skeleton

    _show(run_skeleton(*_content(file), options=options), as_json, plot)


@_method
@click.option("--thigh", "side", type=_SIDE, help="Use only this thigh.  [default: all there are]")
@click.option("--out", type=_WRITTEN, help="Write the generated angles as CSV; - prints them.")
@read_options
def thigh(
    file: Path,
    as_json: bool,
    plot: Path | None,
    side: "Side | None",
    out: Path | None,
    options: ReadOptions,
) -> None:
    """Generate arm swing from the thighs (Hejrati 2018).

    With FILE - and no --json, --plot or --out FILE, each row read is answered at once.
    """
    from armswing.offline.lab.methods import run_thigh
    from armswing.offline.lab.thigh_pipe import follow
    from armswing.offline.lab.thighs import HEADER, row_text

    if options.gyro_columns:
        raise click.UsageError("thigh takes no --gyro-columns: name them as in thigh_left_dps")
    if file == _STDIO and not (as_json or plot) and out in (None, _STDIO):
        lines = (line.decode(errors="replace") for line in sys.stdin.buffer)
        for row in follow(lines, options, side, _warn):
            click.echo(row)
        return
    if out == _STDIO and as_json:
        raise click.UsageError("--out - and --json would both write to standard output")
    if out and _STDIO not in (out, file) and out.exists() and out.samefile(file):
        raise click.UsageError("--out would overwrite the recording")
    report, time_s, angle_deg = run_thigh(*_content(file), options=options, side=side)
    if out:
        with click.open_file(out, "w") as stream:
            stream.writelines(f"{row}\n" for row in (HEADER, *map(row_text, time_s, angle_deg)))
    _show(report, as_json, plot, quiet=out == _STDIO)


def _content(file: Path) -> tuple[bytes, str]:
    if file == _STDIO:
        return sys.stdin.buffer.read(), "standard input"
    return file.read_bytes(), file.name


@contextmanager
def _on_disk(file: Path) -> Iterator[Path]:
    """A recording's reader goes through it more than once, which a pipe does not allow."""
    if file != _STDIO:
        yield file
        return
    with TemporaryDirectory() as folder:
        path = Path(folder, "standard input")
        path.write_bytes(sys.stdin.buffer.read())
        yield path


def _warn(note: str) -> None:
    click.echo(f"Note: {note}", err=True)


def _show(report: "Report", as_json: bool, plot: Path | None, *, quiet: bool = False) -> None:
    if plot:
        from armswing.offline.lab.plots import save

        save(report, plot)
    if as_json:
        click.echo(report.as_json())
        return
    if not quiet:
        click.echo(report.as_text())
    for note in report.distinct_notes:
        _warn(note)
