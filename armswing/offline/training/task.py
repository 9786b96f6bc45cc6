"""What a stage is to tell apart, and each person's windows and seconds for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from armswing.errors import InputError
from armswing.models import arm_activity, gait
from armswing.models.arrays import (
    Floats,
    Ints,
    Mask,
    Spans,
    intersect_spans,
    join_spans,
    lengths,
    spans_of,
)
from armswing.models.checks.orientation import fitting_placements, walking_posture
from armswing.models.classifiers.classifier import Classifier, published
from armswing.models.classifiers.windows import mean_probability
from armswing.models.signal.resampling import RATE_HZ
from armswing.offline.training.people import Person

Stage = Literal["gait", "filter"]
POSITIVE = {"gait": ("walk", "other_arm_activity"), "filter": ("walk",)}
LEFT_OUT = ("stairs", "transition", "door", "jog")
"""Neither clearly walking nor clearly not."""


@dataclass(frozen=True, kw_only=True)
class Task:
    """Labels that are neither positive nor left out are negative. None is the default."""

    stage: Stage
    positive: Sequence[str] | None = None
    left_out: Sequence[str] | None = None
    gait_model: Classifier | None = None
    """Finds the gait that the filter works within."""

    @property
    def features(self) -> tuple[str, ...]:
        """The names of the stage's features."""
        return gait.FEATURES if self.stage == "gait" else arm_activity.FEATURES

    @property
    def window(self) -> int:
        """The length of the stage's window, in ticks."""
        return gait.WINDOW if self.stage == "gait" else arm_activity.WINDOW

    @property
    def published(self) -> Classifier:
        """The stage's classifier from Post 2025."""
        return published("gait" if self.stage == "gait" else "arm_activity")

    def role(self, activity: str) -> str:
        """`positive`, `negative` or `left_out`. What the user names wins over a default."""
        if not activity or activity in (self.left_out or ()):
            return "left_out"
        if activity in (POSITIVE[self.stage] if self.positive is None else self.positive):
            return "positive"
        return "left_out" if self.left_out is None and activity in LEFT_OUT else "negative"


@dataclass(frozen=True)
class Case:
    """One person for one task. Ticks index the person's signal."""

    task: Task
    person: Person
    within: Spans
    """What the stage judges: all that was recorded, or for the filter the gait that was found."""
    positive: Mask
    """(ticks,)"""
    negative: Mask
    starts: Ints
    """(windows,)"""
    features: Floats
    """(windows, features)"""
    seconds: Ints
    """The tick in the middle of each second that is scored."""

    def window_labels(self) -> Ints:
        """(windows,) 1 or 0 by the majority of a window's ticks, and -1 where neither has it."""
        return np.select([self._mostly(self.positive), self._mostly(self.negative)], [1, 0], -1)

    def _mostly(self, ticks: Mask) -> Mask:
        length = self.task.window
        total = np.concatenate(([0], np.cumsum(ticks)))
        return np.asarray(total[self.starts + length] - total[self.starts] > length / 2)

    def by_second(self, probability: Floats) -> Floats:
        """(seconds,) the mean over the covering windows, and zero where no window fits."""
        edges, mean = mean_probability(self.starts, self.task.window, probability)
        padded = np.concatenate(([0.0], np.nan_to_num(mean), [0.0]))
        return padded[np.searchsorted(edges, self.seconds, "right")]

    def predicted(self, classifier: Classifier) -> Mask:
        """(ticks,) what the stream decides with this classifier."""
        if self.task.stage == "gait":
            spans = gait.detect_gait(self.person.signal, classifier=classifier)
        else:
            spans = arm_activity.filter_gait(self.person.signal, self.within, classifier=classifier)
        return _per_tick(spans, np.ones(len(spans)), len(self.positive)) > 0

    def bout_s(self) -> Floats:
        """(seconds,) the length of the labelled stretch, or for the filter the detected bout."""
        spans = self.within
        if self.task.stage == "gait":
            walking = join_spans(spans_of(self.positive), gait.MAX_PAUSE)
            spans = np.concatenate((spans_of(self.negative), walking))
        return _per_tick(spans, lengths(spans) / RATE_HZ, len(self.positive))[self.seconds]


def prepare(people: Sequence[Person], task: Task) -> list[Case]:
    """Each person's windows and seconds for the task.

    Raises:
        InputError: The task names an unknown label, the labels do not give both classes, or the
            filter's people lack a gyroscope.
    """
    found = sorted({name for person in people for name in person.activities} - {""})
    listed = ", ".join(found[:30]) + (", …" if len(found) > 30 else "")
    for flag, names in (("--positive", task.positive), ("--leave-out", task.left_out)):
        for name in names or ():
            if name not in found:
                raise InputError(f"{flag}: nothing is labelled {name}; the labels are {listed}")
    both = set(task.positive or ()) & set(task.left_out or ())
    if both:
        raise InputError(f"{min(both)} cannot be both positive and left out")
    if task.gait_model:
        task.gait_model.require(gait.FEATURES, "gait")
    cases = [_case(person, task) for person in people]
    for role in ("positive", "negative"):
        if not any(getattr(case, role)[case.seconds].any() for case in cases):
            where = "" if task.stage == "gait" else " within the gait that was detected"
            raise InputError(
                f"both classes are needed, and nothing{where} is {role}. The labels are {listed}: "
                "sort them with --positive and --leave-out"
            )
    return cases


def warnings_about(case: Case) -> list[str]:
    """The reader's warnings and doubts about the placement, each with the person's name."""
    person = case.person
    found = list(person.warnings)
    posture = walking_posture(person.signal, spans_of(case.positive))
    better = fitting_placements(posture, person.placement)
    if better:
        found.append(
            "the watch does not seem to be worn as declared; "
            f"--wrist {better[0].wrist} --axes={better[0].axes} fits its walking better"
        )
    if not len(case.seconds):
        found.append("nothing in this recording can be scored")
    return [f"{person.name}: {warning}" for warning in found]


def _case(person: Person, task: Task) -> Case:
    signal = person.signal
    if task.stage == "gait":
        within = signal.recorded
        starts, features = gait.gait_windows(signal)
    elif not len(signal.with_gyro):
        raise InputError(f"{person.name} has no gyroscope, which the filter needs")
    else:
        bouts = gait.detect_gait(signal, classifier=task.gait_model)
        within = intersect_spans(bouts, signal.with_gyro)
        starts, features = arm_activity.arm_activity_windows(signal, within)
    roles = np.array([task.role(name) for name in person.activities])
    positive = (roles == "positive")[person.activity]
    negative = (roles == "negative")[person.activity]
    judged = _per_tick(within, np.ones(len(within)), len(positive)) > 0
    seconds = np.arange((RATE_HZ // 2 - signal.start) % RATE_HZ, len(positive), RATE_HZ)
    seconds = seconds[(judged & (positive | negative))[seconds]]
    return Case(task, person, within, positive, negative, starts, features, seconds)


def _per_tick(spans: Spans, values: Floats, ticks: int) -> Floats:
    result = np.zeros(ticks)
    for (start, end), value in zip(spans, values, strict=True):
        result[start:end] = value
    return result
