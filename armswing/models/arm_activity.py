"""Step 2 of Post 2025: keep the gait in which the arm does nothing else, here called free swing."""

import numpy as np

from armswing.models.arrays import Floats, Ints, Spans, lengths
from armswing.models.classifiers.classifier import Classifier, published
from armswing.models.classifiers.features import (
    ACC_FEATURES,
    GYRO_FEATURES,
    acc_features,
    gyro_features,
)
from armswing.models.classifiers.windows import vote, window_starts
from armswing.models.gait import MIN_BOUT
from armswing.models.signal.clean import Signal

FEATURES = ACC_FEATURES + GYRO_FEATURES
# In ticks.
WINDOW = 300
STEP = 75


def arm_activity_windows(signal: Signal, gait: Spans) -> tuple[Ints, Floats]:
    """The start of each 3 s window within gait, and its 46 features."""
    starts = window_starts(gait, origin=signal.start, length=WINDOW, step=STEP)
    features = acc_features(signal, starts, WINDOW), gyro_features(signal, starts, WINDOW)
    return starts, np.hstack(features)


def filter_gait(signal: Signal, gait: Spans, *, classifier: Classifier | None = None) -> Spans:
    """The parts of `gait` without other arm activity.

    Args:
        signal: Holds both sensors' data throughout `gait`.
        gait: Spans of the signal's columns.
        classifier: The published one if left out.

    Returns:
        Spans within `gait`, each at least 1.5 s long.
    """
    classifier = classifier or published("arm_activity")
    starts, features = arm_activity_windows(signal, gait)
    free = vote(starts, WINDOW, classifier.probability(features), classifier.threshold)
    return free[lengths(free) >= MIN_BOUT]
