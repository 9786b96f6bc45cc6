"""Whether the predicted segments give the same range of motion as the labelled ones."""

from collections.abc import Sequence

import numpy as np

from armswing.models.arrays import Floats, Mask, intersect_spans, lengths, spans_of
from armswing.models.gait import MIN_BOUT
from armswing.models.range_of_motion import measure_both
from armswing.models.statistics.icc import icc
from armswing.offline.training.results import Agreement, Pair
from armswing.offline.training.task import Case

FEWEST_SWINGS = 10
FEWEST_PEOPLE = 3
MEASURES = {
    "rom_median_deg": ("rom_deg", 50),
    "rom_p95_deg": ("rom_deg", 95),
    "rom_calibrated_median_deg": ("rom_calibrated_deg", 50),
    "rom_calibrated_p95_deg": ("rom_calibrated_deg", 95),
}
"""Each measure's field of a swing, and its percentile."""


def rom_agreement(cases: Sequence[Case], predicted: Sequence[Mask]) -> dict[str, Agreement]:
    """For each of `MEASURES`, over the people with enough swings both ways.

    Args:
        cases: The people. Their left-out time is ignored.
        predicted: For each, (ticks,) what the classifier decided.
    """
    pairs: dict[str, dict[str, Pair]] = {measure: {} for measure in MEASURES}
    for case, mask in zip(cases, predicted, strict=True):
        found = _ranges(case, mask & (case.positive | case.negative))
        labelled = _ranges(case, case.positive)
        if min(map(len, (*found.values(), *labelled.values()))) < FEWEST_SWINGS:
            continue
        for measure, (field, percentile) in MEASURES.items():
            pairs[measure][case.person.name] = Pair(
                predicted=float(np.percentile(found[field], percentile)),
                labelled=float(np.percentile(labelled[field], percentile)),
            )
    results = {}
    for measure, people in pairs.items():
        values = [(pair["predicted"], pair["labelled"]) for pair in people.values()]
        results[measure] = agreement(np.reshape(values, (-1, 2)))
        results[measure]["pairs"] = people
    return results


def agreement(pairs: Floats) -> Agreement:
    """ICC, and Bland and Altman's bias and limits of first minus second, for (n, 2) degrees."""
    if len(pairs) < FEWEST_PEOPLE:
        return Agreement(people=len(pairs), icc=None, icc_ci=None, bias_deg=None, limits_deg=None)
    difference = pairs[:, 0] - pairs[:, 1]
    bias = float(difference.mean())
    half_width = 1.96 * float(difference.std(ddof=1))
    value, interval = icc(pairs)
    return Agreement(
        people=len(pairs),
        icc=value,
        icc_ci=interval,
        bias_deg=bias,
        limits_deg=[bias - half_width, bias + half_width],
    )


def _ranges(case: Case, mask: Mask) -> dict[str, Floats]:
    """Each kind of range, in degrees, over its own swings."""
    spans = intersect_spans(spans_of(mask), case.person.signal.with_gyro)
    spans = spans[lengths(spans) >= MIN_BOUT]
    swings = measure_both(case.person.signal, spans, spans)
    return {
        "rom_deg": swings.paper["rom_deg"],
        "rom_calibrated_deg": swings.calibrated["rom_calibrated_deg"],
    }
