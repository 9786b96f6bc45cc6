"""Gait detection in people with Parkinson's, and at the ends of short walks."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from armswing.models.arrays import Mask, Spans, spans_of
from armswing.models.pipeline import Pipeline
from armswing.models.signal.placement import Placement
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.tremor import measure_tremor
from armswing.models.tremor_summary import tremor_may_hide_gait
from armswing.offline.training.people import Person, read_people
from armswing.offline.training.report import table

_PHASES = ("sit", "stand_up", "walk", "turn", "sit_down")


def section(data: Path) -> str:
    """The page's sections on `parkinson_walks` and `short_walks`."""
    return f"{_patients(data)}\n\n{_short_walks(data)}"


def _patients(data: Path) -> str:
    pipeline = Pipeline()
    rows = []
    freezing = []
    for person in read_people([data / "parkinson_walks"], Placement("left")):
        signal = person.signal
        gait = pipeline.detect_gait(signal)
        free = pipeline.filter_gait(signal, gait)
        tremor = measure_tremor(signal, gait, 0, len(person.activity))
        for label in "walk", "freeze":
            labelled = labelled_as(person, label)
            if not labelled.any():
                continue
            in_gait = _covered(person, gait)[labelled]
            in_free = _covered(person, free)[labelled]
            warned = "yes" if tremor_may_hide_gait(tremor) else "no"
            seconds = labelled.sum() / RATE_HZ
            rows.append(
                (person.name, label, f"{seconds:.0f}", _share(in_gait), _share(in_free), warned)
            )
            if label == "freeze" and len(gait):
                freezing.append(in_gait)
    header = "Person", "Label", "Seconds", "Counted as gait", "As free swing", "Tremor warning"
    return f"""## Gait in people with Parkinson's

Three people on a walking course, one wrist each at 128 Hz (O'Day et al. 2022, doi
10.1186/s12984-022-00992-x). The authors marked freezing; everything else is labelled `walk`.

{table(header, rows)}

Freezing is not told from walking: where gait is found at all, {_share(np.concatenate(freezing))} of
freezing is counted as gait. `pt5_right` shakes strongly at about 4.7 Hz, which looks like tremor
but is not labelled. The classifier misses that person's gait, and the
[tremor warning](tremor.md#when-tremor-hides-gait) says why."""


def _short_walks(data: Path) -> str:
    pipeline = Pipeline()
    people = read_people([data / "short_walks"], Placement("left"))
    in_gait = defaultdict(list)
    in_free = defaultdict(list)
    early_s: list[float] = []
    late_s: list[float] = []
    trials = 0
    for person in people:
        gait = pipeline.detect_gait(person.signal)
        is_gait = _covered(person, gait)
        is_free = _covered(person, pipeline.filter_gait(person.signal, gait))
        for phase in _PHASES:
            in_gait[phase].append(is_gait[labelled_as(person, phase)])
            in_free[phase].append(is_free[labelled_as(person, phase)])
        walking = labelled_as(person, "walk", "turn")
        for start, end in person.signal.recorded.tolist():
            walked = spans_of(walking[start:end])
            found = spans_of(is_gait[start:end])
            trials += bool(len(walked))
            if len(walked) and len(found):
                early_s.append((walked[0, 0] - found[0, 0]) / RATE_HZ)
                late_s.append((found[-1, 1] - walked[-1, 1]) / RATE_HZ)
    rows = []
    for phase in _PHASES:
        gait_ticks = np.concatenate(in_gait[phase])
        free_ticks = np.concatenate(in_free[phase])
        seconds = f"{len(gait_ticks) / RATE_HZ:.0f}"
        rows.append((phase, seconds, _share(gait_ticks), _share(free_ticks)))
    return f"""## The ends of short walks

{len(people)} volunteers stand up, walk, turn, walk back and sit down, in about 11 s a trial, with a
consumer smartwatch (Matey-Sanz et al. 2023, doi 10.1016/j.dib.2023.109809).

{table(("Label", "Seconds", "Counted as gait", "As free swing"), rows)}

Gait is found in {len(late_s)} of {trials} trials. At the median its bout begins
{np.median(early_s):.1f} s before the walk and ends {np.median(late_s):.1f} s after it; the most is
{max(early_s):.1f} s and {max(late_s):.1f} s. These are lower bounds, since a trial holds little
sitting and a bout cannot outlast its trial. The classifier's windows are 6 s long, so the gait time
of short bouts is overstated, and their swings include those of standing up and sitting down."""


def labelled_as(person: Person, *labels: str) -> Mask:
    return np.asarray(np.isin(person.activities, labels)[person.activity])


def _covered(person: Person, spans: Spans) -> Mask:
    covered = np.zeros(len(person.activity), bool)
    for start, end in spans.tolist():
        covered[start:end] = True
    return covered


def _share(ticks: Mask) -> str:
    return f"{100 * ticks.mean():.0f} %"
