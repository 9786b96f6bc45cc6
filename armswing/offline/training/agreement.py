"""Whether the predicted segments give the same range of motion as the labelled ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from armswing.models.arrays import Floats, Mask, intersect_spans, lengths, spans_of
from armswing.models.gait import MIN_BOUT
from armswing.models.range_of_motion import Swings, measure_swings
from armswing.models.statistics.icc import icc
from armswing.offline.training.task import Case

FEWEST_SWINGS, FEWEST_PEOPLE = 10, 3
MEASURES = {
    "rom_median_deg": ("rom_deg", 50),
    "rom_p95_deg": ("rom_deg", 95),
    "rom_calibrated_median_deg": ("rom_calibrated_deg", 50),
    "rom_calibrated_p95_deg": ("rom_calibrated_deg", 95),
}


def rom_agreement(cases: Sequence[Case], predicted: Sequence[Mask]) -> dict[str, dict[str, Any]]:
    """For each measure, over the people with enough swings both ways. Left-out time is ignored."""
    people = {}
    for case, mask in zip(cases, predicted, strict=True):
        pair = _swings(case, mask & (case.positive | case.negative)), _swings(case, case.positive)
        if min(map(len, pair)) >= FEWEST_SWINGS:
            people[case.person.name] = pair
    found = {}
    for measure, (field, rank) in MEASURES.items():
        values = [[float(np.percentile(s[field], rank)) for s in pair] for pair in people.values()]
        found[measure] = agreement(np.reshape(values, (-1, 2))) | {
            "pairs": {
                name: {"predicted": ours, "labelled": theirs}
                for name, (ours, theirs) in zip(people, values, strict=True)
            }
        }
    return found


def agreement(pairs: Floats) -> dict[str, Any]:
    """ICC, and Bland and Altman's bias and 95 % limits of first less second, for (n, 2) values."""
    if len(pairs) < FEWEST_PEOPLE:
        return {"people": len(pairs)} | dict.fromkeys(("icc", "icc_ci", "bias_deg", "limits_deg"))
    difference = pairs[:, 0] - pairs[:, 1]
    bias, reach = float(difference.mean()), 1.96 * float(difference.std(ddof=1))
    value, interval = icc(pairs)
    return {
        "people": len(pairs),
        "icc": value,
        "icc_ci": interval,
        "bias_deg": bias,
        "limits_deg": [bias - reach, bias + reach],
    }


def _swings(case: Case, mask: Mask) -> Swings:
    spans = intersect_spans(spans_of(mask), case.person.signal.with_gyro)
    spans = spans[lengths(spans) >= MIN_BOUT]
    return measure_swings(case.person.signal, spans, spans)
