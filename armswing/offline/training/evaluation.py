"""Score classifiers against labels, second by second."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import roc_auc_score

from armswing.models.arrays import Floats, Ints, Mask
from armswing.models.classifiers.classifier import Classifier, published
from armswing.offline.training.agreement import FEWEST_PEOPLE, FEWEST_SWINGS, rom_agreement
from armswing.offline.training.results import FORMAT, Evaluation, Rates, Scores
from armswing.offline.training.task import Case, warnings_about

_BOUT_EDGES_S = (5, 10, 20)
_BOUT_NAMES = ("under 5 s", "5 to 10 s", "10 to 20 s", "20 s and more")


@dataclass(frozen=True)
class _Seconds:
    """Every scored second of every person, one person after another."""

    truth: Mask
    decision: Mask
    probability: Floats
    person: Ints
    bout_class: Ints
    activity: NDArray[np.str_]

    def scores(self, rows: Mask) -> Scores:
        return scores(self.truth[rows], self.decision[rows], self.probability[rows])

    def scores_of_activity(self, name: str) -> Scores:
        """An activity has one class, so its AUC sets it against all of the other class."""
        rows = self.activity == name
        other_class = self.truth != self.truth[rows][0]
        found = self.scores(rows)
        found["auc"] = self.scores(rows | other_class)["auc"]
        return found


def evaluate(cases: Sequence[Case], classifiers: Sequence[Classifier]) -> Evaluation:
    """Score each case with its own classifier.

    Raises:
        InputError: A classifier is for the other stage.
    """
    task = cases[0].task
    for classifier in classifiers:
        classifier.require(task.features, "gait" if task.stage == "gait" else "arm_activity")
    predicted = list(map(Case.predicted, cases, classifiers))
    seconds = _seconds(cases, classifiers, predicted)
    people = {case.person.name: seconds.scores(seconds.person == n) for n, case in enumerate(cases)}
    labels = sorted({name for case in cases for name in case.person.activities} - {""})
    rom = rom_agreement(cases, predicted)
    warnings = [warning for case in cases for warning in warnings_about(case)]
    if rom["rom_median_deg"]["people"] < FEWEST_PEOPLE:
        warnings.append(
            f"agreement needs {FEWEST_PEOPLE} people with {FEWEST_SWINGS} swings in both their "
            "predicted and their labelled segments"
        )
    overall = scores(seconds.truth, seconds.decision, seconds.probability)
    result: Evaluation = {
        "format": FORMAT,
        "stage": task.stage,
        "labels": {
            role: [name for name in labels if task.role(name) == role]
            for role in ("positive", "negative", "left_out")
        },
        "positive_s": overall["positive_s"],
        "negative_s": overall["negative_s"],
        "sensitivity": overall["sensitivity"],
        "specificity": overall["specificity"],
        "balanced_accuracy": overall["balanced_accuracy"],
        "auc": overall["auc"],
        "mean_of_people": _mean_rates(list(people.values())),
        "people": people,
        "activities": {
            name: seconds.scores_of_activity(name) for name in np.unique(seconds.activity).tolist()
        },
        "bout_lengths": {
            name: seconds.scores(seconds.bout_class == n) for n, name in enumerate(_BOUT_NAMES)
        },
        "rom_agreement": rom,
        "warnings": warnings,
    }
    if task.stage == "filter":
        result["gait_model"] = (task.gait_model or published("gait")).name
    return result


def scores(truth: Mask, decision: Mask, probability: Floats) -> Scores:
    """The scores of (n,) seconds, from their labels and the classifier's answers."""
    sensitivity = _mean(decision[truth].tolist())
    specificity = _mean((~decision[~truth]).tolist())
    has_both = sensitivity is not None and specificity is not None
    return Scores(
        positive_s=int(truth.sum()),
        negative_s=int((~truth).sum()),
        sensitivity=sensitivity,
        specificity=specificity,
        balanced_accuracy=_mean([sensitivity, specificity]) if has_both else None,
        auc=float(roc_auc_score(truth, probability)) if has_both else None,
    )


def _seconds(
    cases: Sequence[Case], classifiers: Sequence[Classifier], predicted: Sequence[Mask]
) -> _Seconds:
    decisions = []
    probabilities = []
    activities = []
    for case, classifier, mask in zip(cases, classifiers, predicted, strict=True):
        decisions.append(mask[case.seconds])
        probabilities.append(case.by_second(classifier.probability(case.features)))
        activities.append(np.array(case.person.activities)[case.person.activity[case.seconds]])
    return _Seconds(
        truth=np.concatenate([case.positive[case.seconds] for case in cases]),
        decision=np.concatenate(decisions),
        probability=np.concatenate(probabilities),
        person=np.repeat(np.arange(len(cases)), [len(case.seconds) for case in cases]),
        bout_class=np.digitize(np.concatenate([case.bout_s() for case in cases]), _BOUT_EDGES_S),
        activity=np.concatenate(activities),
    )


def _mean_rates(people: Sequence[Rates]) -> Rates:
    return Rates(
        sensitivity=_mean([own["sensitivity"] for own in people]),
        specificity=_mean([own["specificity"] for own in people]),
        balanced_accuracy=_mean([own["balanced_accuracy"] for own in people]),
        auc=_mean([own["auc"] for own in people]),
    )


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None
