"""What `evaluate` and `train` find, in the shape that --json prints. None is "not defined"."""

from collections.abc import Sequence
from typing import NotRequired, TypedDict

FORMAT = 1


class Rates(TypedDict):
    """How well a classifier tells the two classes apart, each from 0 to 1."""

    sensitivity: float | None
    specificity: float | None
    balanced_accuracy: float | None
    auc: float | None


class Counts(TypedDict):
    """The labelled seconds of each class."""

    positive_s: int
    negative_s: int


class Scores(Counts, Rates):
    """The rates over some seconds, and how many those are."""


class Pair(TypedDict):
    """One person's range of motion in degrees, over either kind of segment."""

    predicted: float
    labelled: float


class Agreement(TypedDict):
    """Predicted against labelled segments, for one measure of the range of motion."""

    people: int
    icc: float | None
    """ICC(2,1), absolute agreement."""
    icc_ci: Sequence[float] | None
    bias_deg: float | None
    limits_deg: Sequence[float] | None
    """Bland and Altman's 95 % limits of agreement."""
    pairs: NotRequired[dict[str, Pair]]


class Model(TypedDict):
    """The classifier that was scored."""

    name: str
    description: NotRequired[str]
    threshold: float


class Evaluation(Scores):
    """The scores over all seconds, and over each part of them."""

    format: int
    stage: str
    labels: dict[str, list[str]]
    """The labels that counted as `positive`, `negative` and `left_out`."""
    mean_of_people: Rates
    people: dict[str, Scores]
    activities: dict[str, Scores]
    bout_lengths: dict[str, Scores]
    rom_agreement: dict[str, Agreement]
    warnings: list[str]
    gait_model: NotRequired[str]
    """For the filter: the name of the classifier that found the gait."""
    model: NotRequired[Model]
    training: NotRequired["Training"]


class Tried(TypedDict):
    """One candidate of the search."""

    candidate: str
    threshold: float
    balanced_accuracy: float


class TrainingFile(TypedDict):
    """One person's recording."""

    sha256: str
    """The first 12 digits."""
    wrist: str
    axes: str


class Training(TypedDict):
    """How a model came about."""

    armswing: str
    scikit_learn: str
    seed: int
    folds: int
    search: list[Tried]
    files: dict[str, TrainingFile]
