"""The models that the search chooses from, fitted with scikit-learn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from armswing.models.arrays import Floats, Ints, Mask
from armswing.models.classifiers.model_file import model_bytes

Kind = Literal["logistic", "forest"]


@dataclass(frozen=True)
class Logistic:
    """A logistic regression on standardised features."""

    c: float
    """The inverse of the L1 penalty."""

    def __str__(self) -> str:
        return f"L1 logistic regression, C = {self.c:g}"


@dataclass(frozen=True)
class Forest:
    """A random forest."""

    depth: int
    trees: int

    def __str__(self) -> str:
        return f"random forest, {self.trees} trees of depth {self.depth}"


Candidate = Logistic | Forest
GRID: dict[Kind, tuple[Candidate, ...]] = {
    "logistic": tuple(Logistic(c) for c in (0.01, 0.1, 1)),
    "forest": tuple(Forest(depth, trees) for depth in (5, 10) for trees in (25, 50)),
}
"""Simplest first, which is the one that wins a tie."""


@dataclass(frozen=True)
class Windows:
    """Everyone's windows, one person after another."""

    features: Floats
    labels: Ints
    """1, 0, or -1 for a window that is predicted but not learnt from."""
    fold: Ints

    def outside(self, folds: Sequence[int]) -> Mask:
        """(windows,) which may be learnt from when these folds are held out."""
        return ~np.isin(self.fold, folds) & (self.labels >= 0)


def predict_unseen(
    windows: Windows, folds: Sequence[int], candidates: Sequence[Candidate], seed: int
) -> dict[int, Floats]:
    """For each of `folds`, (candidates, its windows) from fits that saw none of those folds."""
    unseen = np.isin(windows.fold, folds)
    if not unseen.any():
        return {fold: np.empty((len(candidates), 0)) for fold in folds}
    probability = np.array(
        [
            model.predict_proba(scaler.transform(windows.features[unseen]))[:, 1]
            for scaler, model in _fits(windows, folds, candidates, seed)
        ]
    )
    return {fold: probability[:, windows.fold[unseen] == fold] for fold in folds}


def fit_model(
    windows: Windows,
    without: Sequence[int],
    candidate: Candidate,
    *,
    features: Sequence[str],
    threshold: float,
    seed: int,
) -> bytes:
    """The model file of one fit.

    Args:
        windows: Everyone's windows.
        without: The folds to hold out.
        candidate: The model to fit.
        features: The names of the windows' features, for the file.
        threshold: The probability from which a window is positive, for the file.
        seed: For the fit.
    """
    scaler, model = next(_fits(windows, without, [candidate], seed))
    return model_bytes(
        model, features=features, mean=scaler.mean_, scale=scaler.scale_, threshold=threshold
    )


def _fits(
    windows: Windows, without: Sequence[int], candidates: Sequence[Candidate], seed: int
) -> Iterator[tuple[Any, Any]]:
    """Use each before taking the next: a larger forest grows out of the smaller one."""
    rows = windows.outside(without)
    scaler = StandardScaler()
    scaled = scaler.fit_transform(windows.features[rows])
    labels = windows.labels[rows]
    forests: dict[int, Any] = {}
    for candidate in candidates:
        if isinstance(candidate, Logistic):
            model = LogisticRegression(
                C=candidate.c, l1_ratio=1, solver="liblinear", max_iter=1000, random_state=seed
            )
        else:
            # Neighbouring windows share most of their samples, so a tree draws only a third.
            new = RandomForestClassifier(
                max_depth=candidate.depth,
                max_samples=max(len(labels) // 3, min(len(labels), 100)),
                warm_start=True,
                random_state=seed,
            )
            model = forests.setdefault(candidate.depth, new)
            model.set_params(n_estimators=candidate.trees)
        yield scaler, model.fit(scaled, labels)
