"""`armswing progression` and `armswing plan`, on a study or on files."""

import json
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import click

from armswing.cli.acting import FILE, Command, as_user, warn
from armswing.cli.deployment import data_option
from armswing.dashboards.progression.page import report
from armswing.models.progression.sample_size import Design
from armswing.registry import audit, settings
from armswing.registry.staff import access
from armswing.registry.staff.access import ForbiddenError
from armswing.store.database import Store
from armswing.trial.reports.progression import wording
from armswing.trial.reports.progression.answer import Answer, answer_for
from armswing.trial.reports.progression.followed import Followed, Scale, some
from armswing.trial.reports.progression.from_files import read_followed
from armswing.trial.reports.progression.from_study import chosen_endpoint, followed_in_study
from armswing.trial.reports.progression.planning import plan_from
from armswing.trial.reports.progression.reliability import Reliability, reliability_by_days

_SHARED = (
    click.argument("values", type=FILE, required=False),
    click.option("--events", type=FILE, help="For VALUES: participant, day, event. Each censors."),
    click.option("--endpoint", metavar="CODE", help="For a study: not its first, but this one."),
    click.option("--reference", metavar="ARM", help="The control arm, unless called placebo."),
    click.option("--scale", type=click.Choice(["log", "linear"]), default="log", show_default=True),
    click.option("--json", "as_json", is_flag=True, help="Print JSON."),
    data_option,
)


def _shared_options(command: Command) -> Command:
    for option in reversed(_SHARED):
        command = option(command)
    return command


@click.command()
@_shared_options
@click.option(
    "--report",
    "report_file",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write an HTML file with a picture of every person's course.",
)
def progression(scale: Scale, as_json: bool, report_file: Path | None, **source: Any) -> None:
    """Fit each arm's slope a year, and compare the arms. This is exploratory.

    It works on the study, or on VALUES: a table of participant, arm, day and value.
    """
    followed, _ = _read(**source)
    answer, fit = answer_for(followed, scale, source["reference"])
    if report_file:
        report_file.write_text(report(answer, followed, fit), "utf-8", "replace")
    warn(answer.warnings)
    if as_json:
        click.echo(json.dumps(asdict(answer), indent=2))
    else:
        _print_answer(answer)


@click.command()
@_shared_options
@click.option("--slowing-percent", type=float, required=True, help="The effect to be able to see.")
@click.option("--weeks", type=int, required=True, help="How long each person is followed.")
@click.option("--every-weeks", type=int, default=1, show_default=True, help="Between two values.")
@click.option("--power", default=0.8, show_default=True)
@click.option("--alpha", default=0.05, show_default=True, help="Two-sided.")
@click.option("--dropout-percent", default=0.0, help="Of those still followed, who leave a year.")
@click.option("--therapy-percent", default=0.0, help="Likewise, who start therapy a year.")
def plan(scale: Scale, as_json: bool, **given: Any) -> None:
    """Give the people that each of two arms needs, from a pilot.

    The pilot is the study, or VALUES: a table of participant, day, value and perhaps arm.
    """
    design = Design(**{each.name: given.pop(each.name) for each in fields(Design)})
    pilot, reliability = _read(**given, with_reliability=True)
    found = replace(plan_from(pilot, design, scale, given["reference"]), reliability=reliability)
    warn(found.warnings)
    if as_json:
        click.echo(json.dumps(asdict(found), indent=2))
        return
    _print_heading(found.source, found.simulated, wording.subject(found))
    click.echo("\n".join(wording.plan_sentences(found)))
    if reliability:
        _print_table("From week to week, by valid days", wording.reliability_rows(found))


def _read(
    *,
    values: Path | None,
    events: Path | None,
    data: Path | None,
    endpoint: str | None,
    reference: str | None,
    with_reliability: bool = False,
) -> tuple[Followed, list[Reliability]]:
    if values:
        if data or endpoint:
            raise click.UsageError("--data and --endpoint are for a study, not for VALUES")
        return read_followed(values, events), []
    if events:
        raise click.UsageError("--events is for VALUES. A study has `armswing events import`")
    with closing(Store.open(data)) as store, as_user(store, None) as user:
        user.require("review")
        with_arms = access.view_arms(store, user, "progression")
        if reference and not with_arms:
            raise ForbiddenError("--reference: only the statistician sees arms while it is blinded")
        with store.write() as db:
            chosen = chosen_endpoint(settings.current(db)[1], endpoint)
            audit.record(db, user.name, "export.progression", new=chosen, needs_reason=False)
        with store.read() as db:
            reliability = reliability_by_days(db, user, chosen) if with_reliability else []
            return followed_in_study(db, user, chosen), reliability


def _print_answer(answer: Answer) -> None:
    _print_heading(answer.source, answer.simulated, wording.subject(answer))
    _print_table("Slopes", wording.slope_rows(answer))
    if answer.differences:
        _print_table(f"Against {answer.reference}", wording.difference_rows(answer))
    click.echo()
    censored = defaultdict(list)
    for each in answer.censored:
        censored[each.event, each.arm].append(each.participant)
    for (event, arm), own in sorted(censored.items()):
        click.echo(f"Censored at {event} in {arm}: {len(own)} ({some(own)}).")
    if answer.without_values:
        click.echo(f"Without a value to use: {some(answer.without_values)}.")
    click.echo(f"{wording.model(answer)}\n{answer.note}")


def _print_heading(source: str, simulated: bool, subject: str) -> None:
    click.echo(f"{source}{' (simulated)' if simulated else ''}. {subject}")


def _print_table(title: str, rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    click.echo(f"\n{title}")
    for row in rows:
        click.echo("  " + "  ".join(map(str.ljust, row, widths)).rstrip())
