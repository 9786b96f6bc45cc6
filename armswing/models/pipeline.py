"""The three steps of Post 2025, each of which can be replaced."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from armswing.models import arm_activity, gait, range_of_motion
from armswing.models.arrays import Spans
from armswing.models.classifiers.classifier import Classifier, published
from armswing.models.range_of_motion import MeasuredSwings, Swings
from armswing.models.signal.clean import Signal

ALGORITHM = 3
"""Rises with any change to the code that moves a result."""


@dataclass(frozen=True, kw_only=True)
class Pipeline:
    """Steps left out are the paper's, with its published classifiers."""

    detect_gait: Callable[[Signal], Spans] = gait.detect_gait
    filter_gait: Callable[[Signal, Spans], Spans] = arm_activity.filter_gait
    measure_swings: Callable[[Signal, Spans, Spans], Swings] = range_of_motion.measure_swings
    name: str = "custom"
    """Written beside every result, as `method`."""
    assumes_gait: bool = False
    """True if no classifier reads the accelerometer, whose faults then disqualify nothing."""

    def measure(self, signal: Signal, bouts: Spans, free: Spans) -> MeasuredSwings:
        """Step 3, with the swings that the calibrated values come from.

        A replaced `measure_swings` defines both kinds, since its rows carry a calibrated range.
        """
        if self.measure_swings is range_of_motion.measure_swings:
            return range_of_motion.measure_both(signal, bouts, free)
        swings = np.asarray(self.measure_swings(signal, bouts, free), range_of_motion.SWING)
        return MeasuredSwings(swings, range_of_motion.as_calibrated(swings))

    @classmethod
    def from_classifiers(
        cls, gait_model: Classifier | None = None, filter_model: Classifier | None = None
    ) -> Self:
        """The paper's steps with other classifiers. One left out is the published one.

        Raises:
            InputError: A classifier was trained for the other step.
        """
        gait_model = gait_model or published("gait")
        filter_model = filter_model or published("arm_activity")
        gait_model.require(gait.FEATURES, "gait")
        filter_model.require(arm_activity.FEATURES, "arm_activity")
        return cls(
            detect_gait=partial(gait.detect_gait, classifier=gait_model),
            filter_gait=partial(arm_activity.filter_gait, classifier=filter_model),
            name=f"v{ALGORITHM}-{gait_model.name}-{filter_model.name}",
        )

    @classmethod
    def assuming_gait(cls) -> Self:
        """For scripted walks: all that was recorded is free swing."""
        return cls(
            detect_gait=lambda signal: signal.recorded,
            filter_gait=lambda _, bouts: bouts,
            name=f"v{ALGORITHM}-assumed-gait",
            assumes_gait=True,
        )
