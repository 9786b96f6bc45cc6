"""The `[inbox]` section of the settings: how a delivered file names its watch."""

import re
from datetime import date
from functools import lru_cache
from itertools import combinations
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from armswing.errors import InputError
from armswing.models.signal.placement import Wrist
from armswing.registry.documents import Document
from armswing.registry.people.participants import Day, Label, Zone

_PARTS = re.compile(r"(\*\*/|\*+|\{[^{}]*\})")
_WILDCARDS = {"**/": "(?:[^/]+/)*", "*": "[^/]*"}
_FIELDS = {
    "participant": "[^/]+?",
    "wrist": "(?i:left|right|l|r)",
    "serial": "[^/]+?",
    "site": "[^/]+?",
}


@lru_cache(maxsize=4096)
def path_regex(pattern: str, participant: str | None = None) -> re.Pattern[str]:
    """What a pattern matches, with a group for each field. `participant` fixes that field."""
    fields = _FIELDS | ({"participant": re.escape(participant)} if participant else {})
    pieces = []
    for part in _PARTS.split(pattern):
        name = part.strip("{}")
        if part in _WILDCARDS:
            pieces.append(_WILDCARDS[part])
        elif part == f"{{{name}}}":
            pieces.append(f"(?P<{name}>{fields[name]})")
        else:
            pieces.append(f"(?i:{re.escape(part)})")
    return re.compile("".join(pieces), re.DOTALL)


def _checked_pattern(pattern: str) -> str:
    names = re.findall(r"\{([^{}]*)\}", pattern)
    if not set(names) <= set(_FIELDS) or len(set(names)) < len(names):
        raise InputError("may hold {participant}, {wrist}, {serial} and {site}, each once")
    if re.search(r"\*\{|\}\*|\}\{", pattern):
        raise InputError("needs a sign such as _ or / beside each field, or P1 would match P10")
    if pattern.startswith("/") or "**" in pattern.replace("**/", ""):
        raise InputError("must lie within the inbox, and write any number of folders as **/")
    return pattern


def _as_text(serial: object) -> object:
    return str(serial) if isinstance(serial, int) else serial


Pattern = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_checked_pattern)]


class PathRule(Document):
    """Where some recordings lie, and what those files do not say about themselves."""

    pattern: Pattern
    """One that ends in `/` matches a folder, which is then one recording."""
    wrist: Wrist | None = None
    site: Label | None = None
    """Who is shown a file that names nobody."""
    timezone: Zone | None = None
    """Of the device's clock, if that is not the participant's zone."""
    acc_sign: Literal["android", "apple"] | None = None
    gyro_unit: Literal["deg/s", "rad/s", "mdeg/s", "mrad/s"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None


class Loan(Document):
    """Who had a device. Its dates are local, and both count."""

    serial: Annotated[Label, BeforeValidator(_as_text)]
    participant: Label
    wrist: Wrist | None = None
    first: Day | None = None
    last: Day | None = None

    def is_of(self, serial: str) -> bool:
        """Whatever the letter case, and the zeros that a file's name puts before a number."""
        return self.serial.casefold().lstrip("0") == serial.casefold().lstrip("0")

    @property
    def days(self) -> tuple[date, date]:
        return self.first or date.min, self.last or date.max


class Inbox(Document):
    settle_minutes: float = Field(10, ge=0, le=10_080)
    """A file is taken once it has not changed for this long."""
    paths: tuple[PathRule, ...] = Field(
        (PathRule(pattern="{participant}/{wrist}/**/*"), PathRule(pattern="**/*")), max_length=100
    )
    """The first that matches a file counts."""
    ignore: tuple[Pattern, ...] = Field((), max_length=100)
    """Patterns of files that are no recordings."""
    devices: tuple[Loan, ...] = Field((), max_length=20_000)

    @model_validator(mode="after")
    def _one_wearer_at_a_time(self) -> Self:
        by_serial: dict[str, list[Loan]] = {}
        for loan in self.devices:
            if loan.days[1] < loan.days[0]:
                raise InputError(f"devices: {loan.serial} has its last date before its first")
            by_serial.setdefault(loan.serial.casefold().lstrip("0"), []).append(loan)
        for loans in by_serial.values():
            for one, other in combinations(loans, 2):
                if one.days[0] <= other.days[1] and other.days[0] <= one.days[1]:
                    raise InputError(
                        f"devices: {one.serial} is with {one.participant} and {other.participant} "
                        "on the same day: give each its first and last date"
                    )
        return self
