"""Gait detection on the public labelled sets, published and retrained."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from armswing.models.classifiers.classifier import Classifier, load_classifier
from armswing.models.classifiers.model_file import model_bytes
from armswing.models.pipeline import Pipeline
from armswing.models.signal.placement import Placement
from armswing.offline.training import search
from armswing.offline.training.evaluation import evaluate
from armswing.offline.training.fitting import GRID
from armswing.offline.training.people import read_people
from armswing.offline.training.report import agreement_table, scores_table, table
from armswing.offline.training.task import Case, Task, prepare
from armswing.offline.training.thresholds import SPECIFICITY, at_specificity
from benchmarks.validation import parkinson

_SETS = {"forth": "FORTH-TRACE", "hifd": "HIFD", "weda": "WEDA-FALL"}
_GRID = [*GRID["logistic"], *GRID["forest"]]


def section(data: Path) -> str:
    """The page's section on the gait classifier. It trains many models, and takes minutes."""
    task = Task(stage="gait")
    cases = prepare(read_people([data / "labelled"], Placement("left")), task)
    trained = search.train(cases, _GRID, progress=True)
    published = evaluate(cases, [task.published] * len(cases))
    retrained = evaluate(cases, trained.unseen)
    elsewhere = evaluate(cases, _without_own_set(cases))
    lowest, raised = (evaluate(cases, forests) for forests in _papers_forests(cases))
    overall = {
        "Published": published,
        "Retrained, person unseen": retrained,
        "Retrained, data set unseen": elsewhere,
        "The paper's forest, lowest threshold": lowest,
        "The paper's forest, raised threshold": raised,
    }

    by_set = {}
    for key, title in _SETS.items():
        members = [index for index, case in enumerate(cases) if _set_of(case) == key]
        own = [cases[index] for index in members]
        by_set[f"{title}, published"] = evaluate(own, [task.published] * len(own))
        by_set[f"{title}, retrained"] = evaluate(own, [trained.unseen[i] for i in members])
    activities = [
        (
            name,
            found["negative_s"],
            found["specificity"],
            retrained["activities"][name]["specificity"],
        )
        for name, found in published["activities"].items()
        if found["negative_s"]
    ]
    activities.sort(key=lambda row: row[2])
    worst = [
        min(p["balanced_accuracy"] for p in r["people"].values()) for r in (published, retrained)
    ]
    usual = parkinson.summary(data)
    other = parkinson.summary(data, Pipeline.from_classifiers(load_classifier(trained.model)))
    return f"""## Gait detection

{len(cases)} volunteers, six of them aged 77 to 95, at about 50 Hz: FORTH-TRACE
(Karagiannaki et al. 2016), HIFD (KAIST 2020) and WEDA-FALL (Marques). Each second is scored, as
`armswing evaluate` does by default, leaving out {", ".join(published["labels"]["left_out"])}. Most
of the rest is scripted arm activity, and the labels of HIFD and WEDA-FALL cover whole trials.

{scores_table("Classifier", overall)}

The reference figures for the published classifier on these files are a sensitivity of 0.94 and a
specificity of 0.79. armswing adds a window at the end of each trial, which explains part of its
higher sensitivity; the rest of the difference is unexplained.

"Retrained" is `armswing train` with its defaults ([training](training.md)). On everyone it chooses
{trained.choice.candidate}. The target is a balanced accuracy of 0.92 on unseen people. The lowest
for one person is {worst[0]:.2f} published and {worst[1]:.2f} retrained. With a data set unseen, the
search has five folds and sees only the other two sets, and the target is
{"met" if elsewhere["balanced_accuracy"] >= 0.92 else "missed"}: check a model on your own watches.

The paper asks for at least 0.95 specificity on the training set. The last two rows apply that to a
forest of 100 trees and depth 10, and score it on unseen people: first with the lowest such
threshold, then with it raised halfway to the next walking window. The outcome depends on that
choice, so `train` sets the threshold on held-out people instead.

{scores_table("Data set, person unseen", by_set)}

Specificity by activity:

{table(("Activity", "Seconds", "Published", "Retrained"), activities)}

The published classifier stays the default, since only it has seen Parkinsonian gait. In the
Parkinson recording it finds {usual["gait_s"]:.0f} s of gait, and the retrained one
{other["gait_s"]:.0f} s.

Range of motion in the segments that the published gait classifier finds, before the filter,
against that in labelled walking:

{agreement_table(published["rom_agreement"])}"""


def _set_of(case: Case) -> str:
    return case.person.name.partition("_")[0]


def _without_own_set(cases: Sequence[Case]) -> list[Classifier]:
    models = {}
    for key in _SETS:
        others = [case for case in cases if _set_of(case) != key]
        models[key] = load_classifier(search.train(others, _GRID, folds=5).model)
    return [models[_set_of(case)] for case in cases]


def _papers_forests(cases: Sequence[Case]) -> tuple[list[Classifier], list[Classifier]]:
    """For each person, a forest of the others, with two thresholds from its training windows."""
    windows = search.windows_of(cases, range(len(cases)))
    names = cases[0].task.features
    unscaled = {"mean": np.zeros(len(names)), "scale": np.ones(len(names))}
    found: tuple[list[Classifier], list[Classifier]] = [], []
    for fold in range(len(cases)):
        rows = windows.outside([fold])
        features = windows.features[rows]
        labels = windows.labels[rows]
        forest = RandomForestClassifier(100, max_depth=10, random_state=0).fit(features, labels)
        own = forest.predict_proba(features)[:, 1]
        cuts = float(np.quantile(own[labels == 0], SPECIFICITY)), at_specificity(own, labels == 1)
        for classifiers, threshold in zip(found, cuts, strict=True):
            model = model_bytes(forest, features=names, threshold=threshold, **unscaled)
            classifiers.append(load_classifier(model))
    return found
