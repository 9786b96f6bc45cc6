"""`armswing train` and `armswing evaluate`."""

import json
import tempfile
import zipfile
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, get_args

import click

from armswing.cli.reading import read_options
from armswing.errors import InputError
from armswing.models.classifiers.classifier import Classifier, load_classifier
from armswing.models.signal.placement import WRISTS, Placement, Wrist
from armswing.offline.training import evaluation, outcome, report, search
from armswing.offline.training.fitting import GRID, Kind
from armswing.offline.training.people import read_people
from armswing.offline.training.results import Evaluation, Model
from armswing.offline.training.task import LEFT_OUT, POSITIVE, Case, Stage, Task, prepare
from armswing.recordings import ReadOptions

_MODEL = click.Path(exists=True, dir_okay=False, path_type=Path)


def _labels(context: click.Context, flag: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else [n.strip().lower() for n in text.split(",") if n.strip()]


def _load(path: Path | None) -> Classifier | None:
    return load_classifier(path.read_bytes()) if path else None


def _labelled(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags that both commands share. The command receives the people as `cases`."""

    @click.argument("paths", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
    @click.option("--stage", type=click.Choice(get_args(Stage)), default="gait", show_default=True)
    @click.option("--wrist", type=click.Choice(WRISTS, False), default="left", show_default=True)
    @click.option("--axes", default="x,y,z", help="The files' axes in armswing's frame: x,-y,-z.")
    @click.option("--label-column", metavar="NAME", default="activity", show_default=True)
    @click.option(
        "--positive",
        metavar="A,B",
        callback=_labels,
        help="Labels of gait, or for the filter of gait with a free arm.  "
        f"[default: {','.join(POSITIVE['gait'])}; filter: {','.join(POSITIVE['filter'])}]",
    )
    @click.option(
        "--leave-out",
        metavar="A,B",
        callback=_labels,
        help=f"Labels that count as neither class.  [default: {','.join(LEFT_OUT)}]",
    )
    @click.option("--gait-model", type=_MODEL, help="In place of the published gait classifier.")
    @click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
    @read_options
    @wraps(command)
    def with_cases(
        paths: tuple[Path, ...],
        stage: Stage,
        wrist: Wrist,
        axes: str,
        label_column: str,
        positive: list[str] | None,
        leave_out: list[str] | None,
        options: ReadOptions,
        **rest: Any,
    ) -> None:
        gait_model = _load(rest["gait_model"])
        task = Task(stage=stage, positive=positive, left_out=leave_out, gait_model=gait_model)
        placement = Placement(wrist, axes)
        people = read_people(paths, placement, label_column=label_column, options=options)
        command(prepare(people, task), **rest)

    return with_cases


@click.command()
@_labelled
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), required=True)
@click.option("--model", type=click.Choice(list(GRID)), help="Search only this kind of model.")
@click.option(
    "--folds",
    type=click.IntRange(search.FEWEST_FOLDS),
    help="Leave out people in this many groups, which is quicker.  [default: one at a time]",
)
@click.option("--seed", type=click.IntRange(0, 2**32 - 1), default=0, show_default=True)
@click.option("--jobs", type=click.IntRange(1), help="Processes to use.  [default: one a core]")
def train(
    cases: list[Case],
    gait_model: Path | None,
    as_json: bool,
    out: Path,
    model: Kind | None,
    folds: int | None,
    seed: int,
    jobs: int | None,
) -> None:
    """Fit a classifier on labelled recordings, given as files or folders."""
    if gait_model and cases[0].task.stage == "gait":
        raise InputError("--gait-model finds the gait that the filter is fitted in: drop it here")
    if out.exists() and out.stat().st_size and not zipfile.is_zipfile(out):
        raise InputError(f"{out} exists and is not a model, so it is kept: choose another --out")
    out.parent.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=out.parent).close()  # fail now, not after the search

    grid = [each for kind in GRID if model in (None, kind) for each in GRID[kind]]
    trained = search.train(cases, grid, folds=folds, seed=seed, jobs=jobs or -1, progress=True)
    result = outcome.describe(cases, trained, seed=seed)
    outcome.save(out, trained.model, result)
    summary = (
        f"{report.label_list(result)}\n\nOn unseen people:\n\n{report.overall_table(result)}\n\n"
        f"Chosen: {trained.choice.candidate}, threshold {trained.choice.threshold:.3f}\n"
        f"The model is {out}, and its card {outcome.card_path(out)}"
    )
    _show(result, summary, as_json)


@click.command()
@_labelled
@click.option("--filter-model", type=_MODEL, help="In place of the published filter.")
def evaluate(
    cases: list[Case], gait_model: Path | None, as_json: bool, filter_model: Path | None
) -> None:
    """Score a classifier on labelled recordings, given as files or folders."""
    task = cases[0].task
    if filter_model and task.stage == "gait":
        raise InputError("--filter-model is scored with --stage filter")
    path = gait_model if task.stage == "gait" else filter_model
    classifier = _load(path) or task.published
    result = evaluation.evaluate(cases, [classifier] * len(cases))
    result["model"] = Model(name=classifier.name, threshold=classifier.threshold)
    seen = outcome.seen_in_training(cases, path) if path else []
    if seen:
        result["warnings"].append(
            f"this model was fitted on {len(seen)} of these {len(cases)} people, so the scores "
            "are too good; its card has those on unseen people"
        )
    title = f"{task.stage.capitalize()} classifier {classifier.name} ({path or 'published'})"
    _show(result, f"{title}\n\n{report.evaluation_text(result)}", as_json)


def _show(result: Evaluation, text: str, as_json: bool) -> None:
    click.echo(json.dumps(result, indent=2, allow_nan=False) if as_json else text)
    for warning in result["warnings"]:
        click.echo(f"Warning: {warning}", err=True)
