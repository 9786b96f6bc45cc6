"""The two rules of Post 2025 for where to cut a probability. At the threshold is positive."""

import math

import numpy as np

from armswing.models.arrays import Floats, Mask

SPECIFICITY = 0.95


def at_specificity(probability: Floats, truth: Mask) -> float:
    """The most sensitive threshold that keeps 95 % of the negatives below it."""
    negatives = np.sort(probability[~truth])
    return _above(negatives[math.ceil(SPECIFICITY * len(negatives)) - 1], probability[truth])


def at_best_balanced_accuracy(probability: Floats, truth: Mask) -> float:
    """The threshold with the highest mean of sensitivity and specificity, over (n,) seconds."""
    negatives = np.sort(probability[~truth])
    positives = np.sort(probability[truth])
    specificity = np.searchsorted(negatives, negatives, "right") / len(negatives)
    missed = np.searchsorted(positives, negatives, "right") / len(positives)
    return _above(negatives[np.argmax(specificity - missed)], positives)


def _above(negative: float, positives: Floats) -> float:
    """Halfway to the next positive: no sensitivity is lost, and rounding cannot tip a tie."""
    return min(1.0, float(negative + positives[positives > negative].min(initial=1.0)) / 2)
