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
    """A candidate with its threshold."""

    candidate: Candidate
    threshold: float
    balanced_accuracy: float
    """On the predictions that it was chosen by, so a little too good."""


@dataclass(frozen=True)
class Trained:
    """The outcome of a search."""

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
    """Choose a candidate and fit it, and repeat that whole search without each fold.

    Args:
        cases: The people.
        candidates: The models to choose from, simplest first.
        folds: Deal the people out to so many, in turn. By default each is a fold.
        seed: For the fits.
        jobs: How many processes to use; -1 for one on each core.
        progress: Draw a progress bar, if standard error is a terminal.

    Raises:
        InputError: Fewer than three folds have each class.
    """
    count = min(folds or len(cases), len(cases))
    fold_of = [index % count for index in range(len(cases))]
    windows = windows_of(cases, fold_of)
    _require_enough(windows, len(cases))

    # The fit without folds a and b serves a's inner loop and b's, which halves the work.
    held = [*combinations(range(count), 1), *combinations(range(count), 2)]
    work = (delayed(predict_unseen)(windows, each, candidates, seed) for each in held)
    done = Parallel(jobs, return_as="generator")(work)
    bar = tqdm(
        done, total=len(held), unit=" fits", mininterval=1, disable=None if progress else True
    )
    predicted = dict(zip(map(frozenset, held), bar, strict=True))
    search = _Search(cases, fold_of, windows, candidates, predicted, seed)

    unseen = []
    for fold in range(count):
        best = _best(search.choices(without=[fold]))
        unseen.append(load_classifier(search.fit(best, without=[fold])))
    tried = search.choices(without=[])
    return Trained(
        model=search.fit(_best(tried), without=[]),
        choice=_best(tried),
        tried=tried,
        folds=count,
        unseen=[unseen[fold] for fold in fold_of],
    )


def windows_of(cases: Sequence[Case], fold_of: Sequence[int]) -> Windows:
    """Everyone's windows, given each case's fold."""
    return Windows(
        np.concatenate([case.features for case in cases]),
        np.concatenate([case.window_labels() for case in cases]),
        np.repeat(fold_of, [len(case.starts) for case in cases]),
    )


@dataclass(frozen=True)
class _Search:
    """The inner loop, over predictions that are already made."""

    cases: Sequence[Case]
    fold_of: Sequence[int]
    windows: Windows
    candidates: Sequence[Candidate]
    predicted: Mapping[frozenset[int], Mapping[int, Floats]]
    """The result of `predict_unseen`, by the folds that it left out."""
    seed: int

    def choices(self, without: list[int]) -> list[Choice]:
        folds = sorted(set(self.fold_of) - set(without))
        inner = {fold: self.predicted[frozenset([fold, *without])][fold] for fold in folds}
        return _score(self.cases, self.fold_of, inner, self.candidates)

    def fit(self, choice: Choice, without: list[int]) -> bytes:
        return fit_model(
            self.windows,
            without,
            choice.candidate,
            features=self.cases[0].task.features,
            threshold=choice.threshold,
            seed=self.seed,
        )


def _best(choices: list[Choice]) -> Choice:
    return max(choices, key=lambda choice: choice.balanced_accuracy)


def _score(
    cases: Sequence[Case],
    fold_of: Sequence[int],
    predicted: Mapping[int, Floats],
    candidates: Sequence[Candidate],
) -> list[Choice]:
    """Each candidate's threshold and balanced accuracy, over the seconds of the given folds."""
    seconds = []
    truths = []
    for fold, probability in predicted.items():
        members = [case for case, own in zip(cases, fold_of, strict=True) if own == fold]
        ends = np.cumsum([len(case.starts) for case in members])
        for case, part in zip(members, np.split(probability, ends[:-1], axis=1), strict=True):
            seconds.append([case.by_second(row) for row in part])
            truths.append(case.positive[case.seconds])
    truth = np.concatenate(truths)
    is_gait = cases[0].task.stage == "gait"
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
            f"training needs at least {FEWEST_FOLDS} people, and got {people}: "
            "a classifier is chosen and scored on people whom it has not seen"
        )
    for label, role in ((1, "positive"), (0, "negative")):
        count = len(np.unique(windows.fold[windows.labels == label]))
        if count < FEWEST_FOLDS:
            who = "people" if windows.fold.max(initial=0) == people - 1 else "folds"
            raise InputError(
                f"training needs {role} windows from at least {FEWEST_FOLDS} {who}, and has them "
                f"from {count}: add recordings, or check --positive and --leave-out"
            )
