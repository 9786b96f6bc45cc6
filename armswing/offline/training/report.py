"""Scores and model cards as Markdown, aligned so that it also reads in a terminal."""

import re
from collections.abc import Iterable, Mapping, Sequence

from armswing.offline.training.results import Agreement, Evaluation, Rates

_MEASURES = {
    "rom_median_deg": "RoM, median",
    "rom_p95_deg": "RoM, 95th percentile",
    "rom_calibrated_median_deg": "Calibrated RoM, median",
    "rom_calibrated_p95_deg": "Calibrated RoM, 95th percentile",
}
_SCORES = {
    "positive_s": "Positive s",
    "negative_s": "Negative s",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "balanced_accuracy": "Balanced accuracy",
    "auc": "AUC",
}
_RULES = {"gait": "0.95 specificity", "filter": "the best balanced accuracy"}


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Floats get three decimals, and None a dash."""
    cells = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def scores_table(title: str, rows: Mapping[str, Rates]) -> str:
    """One row for each name. `title` heads the names."""
    cells = ([_text(name), *map(scores.get, _SCORES)] for name, scores in rows.items())
    return table((title, *_SCORES.values()), cells)


def agreement_table(rom: Mapping[str, Agreement]) -> str:
    """One row for each measure of the range of motion."""
    header = "Predicted minus labelled", "People", "ICC", "95 % CI", "Bias", "Limits of agreement"
    return table(header, (_agreement_row(title, rom[key]) for key, title in _MEASURES.items()))


def overall_table(result: Evaluation) -> str:
    """The scores over all seconds, and with each person weighing the same."""
    return scores_table("", {"All seconds": result, "Mean of people": result["mean_of_people"]})


def label_list(result: Evaluation) -> str:
    """How the labels were sorted into the classes."""
    return "\n".join(
        f"- {role.replace('_', ' ').capitalize()}: {', '.join(map(_text, names)) or 'none'}"
        for role, names in result["labels"].items()
    )


def evaluation_text(result: Evaluation) -> str:
    """The labels, and every table of an evaluation."""
    return "\n\n".join(
        [
            label_list(result),
            overall_table(result),
            scores_table("Person", result["people"]),
            scores_table("Activity", result["activities"]),
            scores_table("Bout length", result["bout_lengths"]),
            agreement_table(result["rom_agreement"]),
        ]
    )


def model_card(result: Evaluation) -> str:
    """`result` is an evaluation on unseen people, with the `model` and `training` that it is of."""
    model = result["model"]
    training = result["training"]
    stage = result["stage"]
    within = ""
    if "gait_model" in result:
        within = f" It was fitted within the gait that classifier `{result['gait_model']}` found."
    parts = [
        f"# Model card: {stage} classifier `{model['name']}`",
        f"Fitted on {len(training['files'])} people: {model['description']}. Its threshold, "
        f"{model['threshold']:.4f}, is set for {_RULES[stage]}.{within} "
        "The name is the start of the file's SHA-256, and every result carries it. For research "
        "with people, activities and watches like those below; it is untested on any others.",
        f"Card format {result['format']}, armswing {training['armswing']}, scikit-learn "
        f"{training['scikit_learn']}, seed {training['seed']}.",
        "## Scores on unseen people",
        f"Each of {training['folds']} folds of people was scored by a classifier and a threshold "
        "from a whole search without that fold.",
        evaluation_text(result),
        "## Search",
        "These figures chose the model, so the best of them is a little too good.",
        table(
            ("Candidate", "Threshold", "Balanced accuracy"),
            ([t["candidate"], t["threshold"], t["balanced_accuracy"]] for t in training["search"]),
        ),
        "## Recordings",
        table(
            ("Person", "SHA-256 begins", "Wrist", "Axes"),
            (
                [_text(name), f["sha256"], f["wrist"], f["axes"]]
                for name, f in training["files"].items()
            ),
        ),
    ]
    if result["warnings"]:
        parts += ["## Warnings", "\n".join(f"- {_text(line)}" for line in result["warnings"])]
    return "\n\n".join(parts) + "\n"


def _agreement_row(title: str, found: Agreement) -> list[object]:
    interval = found["icc_ci"] and "{:.2f} to {:.2f}".format(*found["icc_ci"])
    limits = found["limits_deg"] and "{:+.1f}° to {:+.1f}°".format(*found["limits_deg"])
    bias = limits and f"{found['bias_deg']:+.1f}°"
    return [title, found["people"], found["icc"], interval, bias, limits]


def _cell(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.3f}" if isinstance(value, float) else str(value)


def _text(name: str) -> str:
    """A user's label or file name, which must not become markup or a terminal's command."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return re.sub(r"([\\|<>\[\]*`&]|\b_)", r"\\\1", printable)
