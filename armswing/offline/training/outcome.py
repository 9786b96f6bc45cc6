"""What a training run leaves behind: its description, the model file and the card beside it."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from armswing.models.classifiers.classifier import load_classifier
from armswing.offline.training.evaluation import evaluate
from armswing.offline.training.people import Person
from armswing.offline.training.report import model_card
from armswing.offline.training.results import Evaluation, Model, Training, TrainingFile, Tried
from armswing.offline.training.search import Choice, Trained
from armswing.offline.training.task import Case


def describe(cases: Sequence[Case], trained: Trained, *, seed: int) -> Evaluation:
    """The evaluation on unseen people, with the `model` and the `training` that it is of."""
    result = evaluate(cases, trained.unseen)
    result["model"] = Model(
        name=load_classifier(trained.model).name,
        description=str(trained.choice.candidate),
        threshold=trained.choice.threshold,
    )
    result["training"] = Training(
        armswing=version("armswing"),
        scikit_learn=version("scikit-learn"),
        seed=seed,
        folds=trained.folds,
        search=[_tried(choice) for choice in trained.tried],
        files={case.person.name: _file(case.person) for case in cases},
    )
    return result


def card_path(model: Path) -> Path:
    """Where the card of this model file lies."""
    return model.with_name(f"{model.name.removesuffix('.npz')}.card.md")


def save(path: Path, model: bytes, description: Evaluation) -> None:
    """Write the model and its card, both in full before either replaces an older one."""
    files = {path: model, card_path(path): model_card(description).encode()}
    drafts = {target: target.with_name(f".{target.name}.part") for target in files}
    try:
        for target, content in files.items():
            drafts[target].write_bytes(content)
        for target, draft in drafts.items():
            draft.replace(target)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def seen_in_training(cases: Sequence[Case], model: Path) -> list[str]:
    """The people whose very files the card beside this model lists."""
    card = card_path(model)
    text = card.read_text("utf-8", "replace") if card.is_file() else ""
    return [case.person.name for case in cases if case.person.digest in text]


def _tried(choice: Choice) -> Tried:
    return Tried(
        candidate=str(choice.candidate),
        threshold=choice.threshold,
        balanced_accuracy=choice.balanced_accuracy,
    )


def _file(person: Person) -> TrainingFile:
    placement = person.placement
    return TrainingFile(sha256=person.digest, wrist=placement.wrist, axes=placement.axes)
