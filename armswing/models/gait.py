"""Step 1 of Post 2025: find gait, from the accelerometer alone."""

from armswing.models.arrays import Floats, Ints, Spans, intersect_spans, join_spans, lengths
from armswing.models.classifiers.classifier import Classifier, published
from armswing.models.classifiers.features import ACC_FEATURES, acc_features
from armswing.models.classifiers.windows import vote, window_starts
from armswing.models.signal.clean import Signal

FEATURES = ACC_FEATURES
# In ticks.
WINDOW = 600
STEP = 100
MAX_PAUSE = 150
MIN_BOUT = 150


def gait_windows(signal: Signal) -> tuple[Ints, Floats]:
    """The start of each 6 s window, and its 34 features."""
    starts = window_starts(signal.recorded, origin=signal.start, length=WINDOW, step=STEP)
    return starts, acc_features(signal, starts, WINDOW)


def detect_gait(signal: Signal, *, classifier: Classifier | None = None) -> Spans:
    """Bouts of gait. A pause of up to 1.5 s does not end a bout; a gap in the data does.

    Args:
        signal: Only its accelerometer is read.
        classifier: The published one if left out.

    Returns:
        Spans of the signal's columns, each at least 1.5 s long.
    """
    classifier = classifier or published("gait")
    starts, features = gait_windows(signal)
    gait = vote(starts, WINDOW, classifier.probability(features), classifier.threshold)
    bouts = intersect_spans(join_spans(gait, MAX_PAUSE), signal.recorded)
    return bouts[lengths(bouts) >= MIN_BOUT]
