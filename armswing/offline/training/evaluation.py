"""Score classifiers against labels, second by second."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

from armswing.models.arrays import Floats, Mask
from armswing.models.classifiers.classifier import Classifier
from armswing.offline.training.agreement import FEWEST_PEOPLE, FEWEST_SWINGS, rom_agreement
from armswing.offline.training.task import Case, warnings_about

FORMAT = 1
RATES = ("sensitivity", "specificity", "balanced_accuracy", "auc")
_BOUT_EDGES_S = (5, 10, 20)
_BOUT_NAMES = ("under 5 s", "5 to 10 s", "10 to 20 s", "20 s and more")

Scores = dict[str, Any]


def evaluate(cases: Sequence[Case], classifiers: Sequence[Classifier]) -> dict[str, Any]:
    """Score each case with its classifier. The result is ready for JSON; None is "not defined"."""
    task, pairs = cases[0].task, list(zip(cases, classifiers, strict=True))
    for classifier in classifiers:
        classifier.require(task.features, "gait" if task.stage == "gait" else "arm_activity")
    masks = [case.predicted(classifier) for case, classifier in pairs]
    decision = np.concatenate([m[case.seconds] for case, m in zip(cases, masks, strict=True)])
    probability = np.concatenate(
        [case.by_second(c.probability(case.features)) for case, c in pairs]
    )
    truth = np.concatenate([case.positive[case.seconds] for case in cases])
    person = np.repeat(np.arange(len(cases)), [len(case.seconds) for case in cases])
    bout = np.digitize(np.concatenate([case.bout_s() for case in cases]), _BOUT_EDGES_S)
    activity = np.concatenate(
        [np.array(case.person.activities)[case.person.activity[case.seconds]] for case in cases]
    )

    def of(rows: Mask) -> Scores:
        return scores(truth[rows], decision[rows], probability[rows])

    def of_activity(rows: Mask) -> Scores:
        """An activity has one class, so its AUC sets it against all of the other class."""
        return of(rows) | {"auc": of(rows | (truth != truth[rows][0]))["auc"]}

    people = {case.person.name: of(person == index) for index, case in enumerate(cases)}
    labels = sorted({name for case in cases for name in case.person.activities} - {""})
    rom = rom_agreement(cases, masks)
    warnings = [warning for case in cases for warning in warnings_about(case)]
    if rom["rom_median_deg"]["people"] < FEWEST_PEOPLE:
        warnings.append(
            f"agreement needs {FEWEST_PEOPLE} people with {FEWEST_SWINGS} swings in both their "
            "predicted and their labelled segments"
        )
    return {
        "format": FORMAT,
        "stage": task.stage,
        "labels": {
            role: [name for name in labels if task.role(name) == role]
            for role in ("positive", "negative", "left_out")
        },
        **scores(truth, decision, probability),
        "mean_of_people": {rate: _mean([own[rate] for own in people.values()]) for rate in RATES},
        "people": people,
        "activities": {str(name): of_activity(activity == name) for name in np.unique(activity)},
        "bout_lengths": {name: of(bout == index) for index, name in enumerate(_BOUT_NAMES)},
        "rom_agreement": rom,
        "warnings": warnings,
    }


def scores(truth: Mask, decision: Mask, probability: Floats) -> Scores:
    sensitivity, specificity = _mean(decision[truth].tolist()), _mean((~decision[~truth]).tolist())
    both = sensitivity is not None and specificity is not None
    return {
        "positive_s": int(truth.sum()),
        "negative_s": int((~truth).sum()),
        "sensitivity": sensitivity,
        "specificity": specificity,
        "balanced_accuracy": _mean([sensitivity, specificity]) if both else None,
        "auc": float(roc_auc_score(truth, probability)) if both else None,
    }


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None
