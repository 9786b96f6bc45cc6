"""What the study compares, and when."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from armswing.errors import InputError
from armswing.models.period_values import BoutClass, Gait
from armswing.models.response.evidence import Measure
from armswing.registry.documents import Document
from armswing.registry.people.participants import Label

BASELINE = "Baseline"
_LONGEST_WINDOW_DAYS = 92


Statistic = Literal["median", "p95", "variation"]

_ENDINGS: dict[Statistic, str] = {
    "median": "median_deg",
    "p95": "p95_deg",
    "variation": "cv_percent",
}
_STATISTIC_WORDS: dict[Statistic, str] = {
    "median": "Median",
    "p95": "95th percentile",
    "variation": "Variation within bouts",
}
_DEFAULT_CODES: dict[Statistic, str] = {"median": "ROMMED", "p95": "ROMP95"}
_OTHER_CODES = ("ROMRESP", "ESTTRGH", "ESTRESP", "ESTONSET", "ESTWEAR", "TREMREST")
PRESETS: dict[str, dict[str, Any]] = {
    # Strides have no floor, and no tremor or cadence in them. One class of bouts keeps out the
    # day's mix of walks, and valid days keep out the days on which only a morning was recorded.
    "progression": {
        "code": "PROGRESS",
        "measure": "stride_rom_deg",
        "statistic": "median",
        "bouts": "long",
        "valid_days_only": True,
    },
}


class Prespecified(Document):
    """One number for each week or visit. `preset = NAME` fills in the fields that are not given."""

    code: str = Field(pattern=r"^[A-Z][A-Z0-9_]{0,7}$")
    """Its PARAMCD in the table `endpoints`."""
    measure: Measure
    statistic: Statistic = "median"
    bouts: BoutClass = "all"
    gait: Gait = "filtered"
    valid_days_only: bool = False
    """Leave out the days with too little wear or walking, which a week otherwise pools too."""

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "preset" not in given:
            return given
        if str(given["preset"]) not in PRESETS:
            raise InputError(f"preset must be one of {', '.join(PRESETS)}")
        own = {name: value for name, value in given.items() if name != "preset"}
        return PRESETS[given["preset"]] | own

    @property
    def column(self) -> str:
        """The column of daily and weekly values that holds it."""
        return self.measure.removesuffix("deg") + _ENDINGS[self.statistic]

    @property
    def unit(self) -> str:
        return "%" if self.statistic == "variation" else "deg"

    @property
    def title(self) -> str:
        parts = [f"{_STATISTIC_WORDS[self.statistic]} of {self.measure}"]
        if self.measure != "stride_rom_deg":  # whose rules are their own, and the same in both
            parts.append(f"{self.gait} gait")
        if self.bouts != "all":
            parts.append(f"{self.bouts} bouts")
        if self.valid_days_only:
            parts.append("valid days")
        return ", ".join(parts)


def _codes_are_their_own(listed: tuple[Prespecified, ...]) -> tuple[Prespecified, ...]:
    taken = {*_DEFAULT_CODES.values(), *_OTHER_CODES}
    for endpoint in listed:
        if endpoint.code in taken:
            raise InputError(f"another endpoint has the code {endpoint.code}")
        taken.add(endpoint.code)
    return listed


Endpoints = Annotated[
    tuple[Prespecified, ...], Field(max_length=20), AfterValidator(_codes_are_their_own)
]
"""The first is the primary one."""


class Endpoint(Document):
    measure: Measure = "rom_deg"
    gait: Gait = "filtered"
    bouts: Literal["auto", "short", "long"] = "auto"
    """The class of ROMMED and ROMP95, and within which days are compared.

    With "auto", those two are of all bouts, and days are compared within the first class to give
    a person a baseline.
    """

    def of(self, statistic: Statistic) -> Prespecified:
        """ROMMED for "median", or ROMP95 for "p95"."""
        return Prespecified(
            code=_DEFAULT_CODES[statistic],
            measure=self.measure,
            statistic=statistic,
            bouts="all" if self.bouts == "auto" else self.bouts,
            gait=self.gait,
        )

    def column(self, statistic: Statistic) -> str:
        """The column of daily and weekly values that holds its "median" or "p95"."""
        return self.of(statistic).column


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
