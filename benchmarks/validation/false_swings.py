"""The swings that activities other than walking leave after the filter."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from armswing.models.pipeline import Pipeline
from armswing.models.signal.placement import Placement
from armswing.models.signal.resampling import RATE_HZ
from armswing.offline.training.evaluation import evaluate
from armswing.offline.training.people import Person, read_people
from armswing.offline.training.report import agreement_table, table
from armswing.offline.training.task import Task, prepare


class _Counts:
    """By activity, where a swing belongs to the label at its middle."""

    def __init__(self, people: list[Person]) -> None:
        self.minutes: dict[str, float] = defaultdict(float)
        self.before: dict[str, list[float]] = defaultdict(list)
        self.after: dict[str, list[float]] = defaultdict(list)
        pipeline = Pipeline()
        for person in people:
            for name, ticks in zip(person.activities, np.bincount(person.activity), strict=True):
                self.minutes[name] += ticks / RATE_HZ / 60
            gait = pipeline.detect_gait(person.signal)
            free = pipeline.filter_gait(person.signal, gait)
            for roms, spans in ((self.before, gait), (self.after, free)):
                for swing in pipeline.measure_swings(person.signal, spans, free):
                    code = person.activity[(swing["start"] + swing["end"]) // 2]
                    roms[person.activities[code]].append(float(swing["rom_deg"]))

    def row(self, title: str, names: list[str]) -> tuple[str, str, int, int, str, str | None]:
        minutes = sum(self.minutes[name] for name in names)
        before = sum(len(self.before[name]) for name in names)
        after = [rom for name in names for rom in self.after[name]]
        median = f"{np.median(after):.1f}°" if after else None
        return title, f"{minutes:.1f}", before, len(after), f"{len(after) / minutes:.1f}", median


def section(data: Path) -> str:
    """The page's section on the filter."""
    people = read_people([data / "labelled"], Placement("left"))
    task = Task(stage="filter")
    counts = _Counts(people)
    names = sorted(set(counts.minutes) - {""})
    false = [name for name in names if task.role(name) == "negative"]
    rows = [counts.row(name, [name]) for name in false]
    rows.sort(key=lambda row: -float(row[4]))
    total = counts.row("**Not walking**", false)
    walking = counts.row("**Walking**", ["walk"])
    unscored = [counts.row(f"{n} (not scored)", [n]) for n in names if task.role(n) == "left_out"]
    header = "Activity", "Minutes", "Swings before", "After the filter", "Per minute", "Median RoM"
    scored = evaluate(prepare(people, task), [task.published] * len(people))
    return f"""## False swings after the filter

The same recordings through both published classifiers. The filter removes
{1 - total[3] / total[2]:.0%} of the swings that other activities give, and
{1 - walking[3] / walking[2]:.0%} of those of walking. What it leaves is
{total[3] / (total[3] + walking[3]):.1%} of the two together; at home that share depends on how a
person spends the day. Stairs and jogging are counted as swings wherever they pass both classifiers.

{table(header, (*rows, total, walking, *unscored))}

Range of motion in filtered gait against that in labelled walking, from
`armswing evaluate --stage filter`. These labels do not say what the arm did during a walk.

{agreement_table(scored["rom_agreement"])}"""
