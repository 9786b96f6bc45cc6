"""What the study compares, and when."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from armswing.errors import InputError
from armswing.registry.documents import Document
from armswing.registry.people.participants import Label

BASELINE = "Baseline"
_LONGEST_WINDOW_DAYS = 92


class Endpoint(Document):
    measure: Literal["rom_deg", "rom_calibrated_deg"] = "rom_deg"
    gait: Literal["filtered", "unfiltered"] = "filtered"
    bouts: Literal["auto", "short", "long"] = "auto"
    """The class within which days are compared. "auto": the first to give a person a baseline."""

    def column(self, statistic: str) -> str:
        """The column of daily and weekly values that holds its "median" or "p95"."""
        return self.measure.replace("_deg", f"_{statistic}_deg")


def _window(days: tuple[int, int]) -> tuple[int, int]:
    first, last = days
    if 0 in days:
        raise InputError("there is no study day 0: day 1 is that of randomisation, after day -1")
    if not 0 <= last - first < _LONGEST_WINDOW_DAYS:
        raise InputError(f"give [first, last] study day, at most {_LONGEST_WINDOW_DAYS} days")
    return days


StudyDay = Annotated[int, Field(ge=-366, le=20_000)]
Window = Annotated[tuple[StudyDay, StudyDay], AfterValidator(_window)]
"""The first and last study day, both included."""


class Visits(Document):
    """With a baseline window, endpoints are by visit; without one, by week."""

    baseline: Window | None = None
    windows: dict[Label, Window] = Field(default_factory=dict, max_length=200)

    @model_validator(mode="after")
    def _windows_follow_the_baseline(self) -> Self:
        if self.windows and self.baseline is None:
            raise InputError("visit windows need a baseline window, such as baseline = [-14, -1]")
        if self.baseline and self.baseline[1] > 0:
            raise InputError("the baseline window must end before randomisation, by day -1")
        for name, (first, _) in self.windows.items():
            if first < 0 or name.casefold() == BASELINE.casefold():
                raise InputError(f"{name} must start on day 1 or later, and not be the baseline")
        for (name, earlier), (next_name, later) in pairwise(self.in_order()):
            if later[0] <= earlier[1]:
                raise InputError(f"the windows of {name} and {next_name} overlap")
        return self

    def in_order(self) -> list[tuple[str, tuple[int, int]]]:
        """Each name with its window, the baseline first. Empty if the study has no visits."""
        if self.baseline is None:
            return []
        return [(BASELINE, self.baseline), *sorted(self.windows.items(), key=lambda item: item[1])]
