"""Classifiers as plain arrays in an .npz file: nothing is unpickled.

Format 1 holds `format`, `kind` ("forest" or "logistic"), `features` (names), `threshold`, and
`mean` and `scale`, which standardise the features. A logistic model adds `weights` and
`intercept`. A forest adds complete binary trees in heap order: `split_feature` and `split_value`
(trees, 2^depth - 1), where a value above the split goes right, and `leaf` (trees, 2^depth).
"""

import hashlib
import io
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.kernels.compiled import compiled, inlined

FORMAT = 1
Stage = Literal["gait", "arm_activity"]
_CROWN = 15
"""The splits of the first four levels: so few that vector code tries each on every window."""


@dataclass(frozen=True, eq=False)
class Classifier:
    """A fitted two-class model. `load_classifier` makes one."""

    name: str
    """The start of the file's SHA-256, which results carry."""
    features: tuple[str, ...]
    threshold: float
    arrays: Mapping[str, NDArray[Any]]

    def probability(self, features: Floats) -> Floats:
        """(windows,) from (windows, features)."""
        arrays = self.arrays
        scaled = features - arrays["mean"]
        scaled /= arrays["scale"]
        if "leaf" in arrays:  # scikit-learn's trees compare float32 values
            trees = arrays["split_feature"], arrays["split_value"], arrays["leaf"]
            return _forest(np.ascontiguousarray(scaled, np.float32), *trees)
        log_odds = scaled @ arrays["weights"] + arrays["intercept"]
        logistic: Floats = 0.5 + 0.5 * np.tanh(log_odds / 2)
        return logistic

    def require(self, features: Sequence[str], stage: Stage) -> None:
        """Raise InputError unless this reads exactly the features that the stage gives."""
        if self.features != tuple(features):
            raise InputError(
                f"this classifier does not fit the {stage} stage: it reads {len(self.features)} "
                f"features, where the stage gives {len(features)} in a fixed order"
            )


@cache
def published(stage: Stage | Literal["tremor"]) -> Classifier:
    """ParaDigMa's classifier for a stage of Post 2025, or for tremor."""
    return load_classifier(files(__package__).joinpath("published", f"{stage}.npz").read_bytes())


def load_classifier(content: bytes) -> Classifier:
    """Read and check the bytes of a model file.

    Raises:
        InputError: They are no model of format 1, with the reason.
    """
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            version = int(file["format"])
            if version != FORMAT:
                raise ValueError(f"its format is {version}, and this release reads {FORMAT}")
            features = tuple(map(str, file["features"]))
            threshold = float(file["threshold"])
            arrays = _checked(file, len(features))
        if not 0 <= threshold <= 1:
            raise ValueError("its threshold is not a probability")
    except (KeyError, ValueError, TypeError, OSError, EOFError, zipfile.BadZipFile) as error:
        cause = error if zipfile.is_zipfile(io.BytesIO(content)) else "it is not an .npz file"
        raise InputError(f"not a usable armswing model: {cause}") from error
    return Classifier(hashlib.sha256(content).hexdigest()[:12], features, threshold, arrays)


def _checked(file: Mapping[str, NDArray[Any]], count: int) -> dict[str, NDArray[Any]]:
    shapes: dict[str, tuple[int, ...]] = {"mean": (count,), "scale": (count,)}
    kind = str(file["kind"])
    if kind == "logistic":
        shapes |= {"weights": (count,), "intercept": ()}
    elif kind == "forest":
        trees, leaves = file["leaf"].shape
        if not trees or leaves.bit_count() != 1:
            raise ValueError("its trees are not complete")
        splits = (trees, leaves - 1)
        shapes |= {"split_feature": splits, "split_value": splits, "leaf": (trees, leaves)}
    else:
        raise ValueError(f"its kind is {kind!r}")
    arrays = {name: file[name] for name in shapes}
    for name, array in arrays.items():
        if array.shape != shapes[name] or not np.isfinite(array).all():
            raise ValueError(f"{name} must be finite and of shape {shapes[name]}")
    if (arrays["scale"] <= 0).any():
        raise ValueError("a scale is not positive")
    if kind == "forest":
        if ((arrays["split_feature"] < 0) | (arrays["split_feature"] >= count)).any():
            raise ValueError("a tree reads a feature that does not exist")
        for name, dtype in ("split_feature", "u1"), ("split_value", "f4"), ("leaf", "f4"):
            arrays[name] = np.ascontiguousarray(arrays[name], dtype)
    return arrays


@compiled
def _forest(
    rows: Floats, split_feature: NDArray[np.uint8], split_value: Floats, leaf: Floats
) -> Floats:
    """All windows descend one level at a time, so no step waits for the one before."""
    columns = rows.T.copy()
    splits = split_value.shape[1]
    crown = min(splits, _CROWN)
    total = np.zeros(len(rows))
    nodes = np.empty(len(rows), np.uint32)
    for tree in range(len(leaf)):
        feature = split_feature[tree]
        value = split_value[tree]
        nodes[:] = 0
        for split in range(crown):
            _pass_split(nodes, split, columns[feature[split]], value[split])
        passed = crown
        while passed < splits:
            for w in range(len(rows)):
                node = nodes[w]
                nodes[w] = 2 * node + 1 + (rows[w, feature[node]] > value[node])
            passed = 2 * passed + 1
        for w in range(len(rows)):
            total[w] += leaf[tree, np.uint64(nodes[w] - splits)]
    for w in range(len(rows)):
        total[w] /= len(leaf)
    return total


@inlined
def _pass_split(nodes: NDArray[np.uint32], split: int, column: Floats, value: float) -> None:
    """Move the windows that stand at one split to its children."""
    for w in range(len(nodes)):
        is_here = nodes[w] == np.uint32(split)
        nodes[w] += is_here * (split + 1 + (column[w] > value))  # a branch would be slower
