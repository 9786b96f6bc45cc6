"""Nested leave-one-subject-out search, as in Post 2025.

Departure from the paper: the threshold is set on the inner loop's predictions for people whom the
fit did not see. A forest all but memorises its own training windows, so 0.95 specificity on
those says little about anyone else.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.classifiers.classifier import Classifier, load_classifier
from armswing.offline.training import thresholds
from armswing.offline.training.fitting import Candidate, Windows, fit_model, predict_unseen
from armswing.offline.training.task import Case

FEWEST_FOLDS = 3  # one to test, one to choose on, one to fit


@dataclass(frozen=True)
class Choice:
    candidate: Candidate
    threshold: float
    balanced_accuracy: float
    """On the predictions that it was chosen by, so a little too good."""


@dataclass(frozen=True)
class Trained:
    model: bytes
    """The file of the chosen candidate, fitted on everyone."""
    choice: Choice
    tried: list[Choice]
    folds: int
    unseen: list[Classifier]
    """For each case, the classifier from a whole search without that person's fold."""


def train(
    cases: Sequence[Case],
    candidates: Sequence[Candidate],
    *,
    folds: int | None = None,
    seed: int = 0,
    jobs: int = -1,
    progress: bool = False,
) -> Trained:
    """Each person is a fold, unless `folds` deals them out in turn to fewer."""
    count = min(folds or len(cases), len(cases))
    fold_of = [index % count for index in range(len(cases))]
    windows = windows_of(cases, fold_of)
    _require_enough(windows, len(cases))

    # The fit without folds a and b serves a's inner loop and b's, which halves the work.
    held = [*combinations(range(count), 1), *combinations(range(count), 2)]
    work = (delayed(predict_unseen)(windows, each, candidates, seed) for each in held)
    done = Parallel(jobs, return_as="generator")(work)
    bar = tqdm(done, total=len(held), unit=" fits", mininterval=1, disable=not progress)
    predicted = dict(zip(map(frozenset, held), bar, strict=True))

    def search(without: list[int]) -> tuple[bytes, Choice, list[Choice]]:
        inner = {
            f: predicted[frozenset([f, *without])][f] for f in range(count) if f not in without
        }
        tried = _score(cases, fold_of, inner, candidates)
        best = max(tried, key=lambda choice: choice.balanced_accuracy)
        names, cut = cases[0].task.features, best.threshold
        model = fit_model(
            windows, without, best.candidate, features=names, threshold=cut, seed=seed
        )
        return model, best, tried

    unseen = [load_classifier(search([fold])[0]) for fold in range(count)]
    return Trained(*search([]), count, [unseen[fold] for fold in fold_of])


def windows_of(cases: Sequence[Case], fold_of: Sequence[int]) -> Windows:
    return Windows(
        np.concatenate([case.features for case in cases]),
        np.concatenate([case.window_labels() for case in cases]),
        np.repeat(fold_of, [len(case.starts) for case in cases]),
    )


def _score(
    cases: Sequence[Case],
    fold_of: Sequence[int],
    predicted: Mapping[int, Floats],
    candidates: Sequence[Candidate],
) -> list[Choice]:
    """Each candidate's threshold and balanced accuracy, over the seconds of the given folds."""
    seconds, truths = [], []
    for fold, probability in predicted.items():
        members = [case for case, own in zip(cases, fold_of, strict=True) if own == fold]
        ends = np.cumsum([len(case.starts) for case in members])
        for case, part in zip(members, np.split(probability, ends[:-1], axis=1), strict=True):
            seconds.append([case.by_second(row) for row in part])
            truths.append(case.positive[case.seconds])
    truth, is_gait = np.concatenate(truths), cases[0].task.stage == "gait"
    rule = thresholds.at_specificity if is_gait else thresholds.at_best_balanced_accuracy
    choices = []
    for candidate, probability in zip(candidates, np.hstack(seconds), strict=True):
        threshold = rule(probability, truth)
        right = (probability >= threshold) == truth
        accuracy = float(right[truth].mean() + right[~truth].mean()) / 2
        choices.append(Choice(candidate, threshold, accuracy))
    return choices


def _require_enough(windows: Windows, people: int) -> None:
    if people < FEWEST_FOLDS:
        raise InputError(
            f"training needs at least {FEWEST_FOLDS} people, one file each, and got {people}: "
            "a classifier is chosen and scored on people whom it has not seen"
        )
    for label, role in ((1, "positive"), (0, "negative")):
        if (count := len(np.unique(windows.fold[windows.labels == label]))) < FEWEST_FOLDS:
            who = "people" if windows.fold.max(initial=0) == people - 1 else "folds"
            raise InputError(
                f"training needs {role} windows from at least {FEWEST_FOLDS} {who}, and has them "
                f"from {count}: add recordings, or check --positive and --leave-out"
            )
