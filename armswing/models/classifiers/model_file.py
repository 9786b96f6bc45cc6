"""Write fitted scikit-learn models in the array format of `armswing.models.classifiers.classifier`.

Needs only numpy, so that it also runs in the environment that holds the published classifiers.
"""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats

MAX_DEPTH = 14


def model_bytes(
    estimator: Any, *, features: Sequence[str], mean: Floats, scale: Floats, threshold: float
) -> bytes:
    """A two-class random forest or logistic regression, as the bytes of a model file.

    Args:
        estimator: Fitted on `(features - mean) / scale`.
        features: Their names, in the order of the columns.
        mean: One for each feature.
        scale: One for each feature.
        threshold: The least probability that counts as the second class.

    Raises:
        InputError: The trees are deeper than MAX_DEPTH.
    """
    if hasattr(estimator, "estimators_"):
        arrays = _forest([tree.tree_ for tree in estimator.estimators_])
    else:
        weights = np.ravel(estimator.coef_)
        intercept = np.ravel(estimator.intercept_)[0]
        arrays = {"kind": "logistic", "weights": weights, "intercept": intercept}
    file = io.BytesIO()
    np.savez_compressed(
        file,
        format=1,
        features=list(features),
        threshold=threshold,
        mean=mean,
        scale=scale,
        **arrays,
    )
    return file.getvalue()


def _forest(trees: Sequence[Any]) -> dict[str, Any]:
    depth = max(1, *(tree.max_depth for tree in trees))
    if depth > MAX_DEPTH:
        raise InputError(f"trees may be {MAX_DEPTH} levels deep, and these have {depth}")
    features, values, leaves = zip(*(_complete(tree, depth) for tree in trees), strict=True)
    exact = np.array(values)
    # Rounded down, a float32 split sends every float32 value the way the float64 one does.
    rounded = exact.astype(np.float32)
    rounded = np.where(rounded > exact, np.nextafter(rounded, np.float32(-np.inf)), rounded)
    return {
        "kind": "forest",
        "split_feature": np.array(features, np.uint8),
        "split_value": rounded,
        "leaf": np.array(leaves, np.float32),
    }


def _complete(tree: Any, depth: int) -> tuple[Any, Any, Any]:
    """Level by level; a leaf above the last level stands in for both of its children."""
    nodes = np.zeros(1, int)
    levels = []
    for _ in range(depth):
        levels.append(nodes)
        children = np.column_stack((tree.children_left[nodes], tree.children_right[nodes]))
        nodes = np.where(children < 0, nodes[:, None], children).ravel()
    inner = np.concatenate(levels)
    counts = tree.value[nodes, 0]
    return tree.feature[inner].clip(0), tree.threshold[inner], counts[:, 1] / counts.sum(axis=1)
