"""What a training run leaves behind: its description, the model file and the card beside it."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from armswing.models.classifiers.classifier import load_classifier
from armswing.offline.training.evaluation import evaluate
from armswing.offline.training.report import model_card
from armswing.offline.training.search import Trained
from armswing.offline.training.task import Case


def describe(cases: Sequence[Case], trained: Trained, *, seed: int) -> dict[str, Any]:
    """The evaluation on unseen people, and how the model came about."""
    return evaluate(cases, trained.unseen) | {
        "model": {
            "name": load_classifier(trained.model).name,
            "description": str(trained.choice.candidate),
            "threshold": trained.choice.threshold,
        },
        "training": {
            "armswing": version("armswing"),
            "scikit_learn": version("scikit-learn"),
            "seed": seed,
            "folds": trained.folds,
            "search": [
                vars(tried) | {"candidate": str(tried.candidate)} for tried in trained.tried
            ],
            "files": {
                case.person.name: {"sha256": case.person.digest, **vars(case.person.placement)}
                for case in cases
            },
        },
    }


def card_path(model: Path) -> Path:
    return model.with_name(f"{model.name.removesuffix('.npz')}.card.md")


def save(path: Path, model: bytes, description: dict[str, Any]) -> None:
    """Both files are written in full before either replaces an older one."""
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
