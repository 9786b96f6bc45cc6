"""What a file may not say about itself, and the units that armswing knows."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from armswing.errors import InputError
from armswing.models.signal.samples import G_M_S2

US_PER_TIME_UNIT = {
    "s": 1e6,
    "ms": 1e3,
    "100us": 100.0,
    "us": 1.0,
    "ns": 1e-3,
    "min": 6e7,
    "h": 3.6e9,
    "d": 8.64e10,
}
G_PER_ACC_UNIT = {"g": 1.0, "m/s2": 1 / G_M_S2, "mg": 1e-3}
DPS_PER_GYRO_UNIT = {
    "deg/s": 1.0,
    "rad/s": 180 / math.pi,
    "mdeg/s": 1e-3,
    "mrad/s": 0.18 / math.pi,
}
DATE_ORDERS = ("dmy", "mdy")
ACC_SIGNS = ("android", "apple")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field overrides the file, and has a flag of the same name."""

    time_column: str | None = None
    acc_columns: tuple[str, ...] | None = None
    """The names of x, y and z."""
    gyro_columns: tuple[str, ...] | None = None
    time_unit: str | None = None
    acc_unit: str | None = None
    gyro_unit: str | None = None
    acc_sign: str | None = None
    """The file's convention: an axis that points up reads +1 g on Android, -1 g on Apple."""
    rate_hz: float | None = None
    """Times the rows by their position, for a table with no usable time column."""
    start: str | None = None
    """ISO 8601 time of the first row. The file's clock is moved to it."""
    timezone: str | None = None
    """IANA name of the zone of times that carry no offset."""
    date_order: str | None = None
    """`dmy` or `mdy`, for dates such as 01/02/2025."""
    encoding: str | None = None
    """The code page of a text file that is not Unicode, such as cp1250."""
    select: tuple[str, ...] = ()
    """Each is `column=value`, and keeps only those rows. One column twice keeps both values."""
    wrist: str | None = None
    """`left` or `right`: which to read from a table whose rows or columns name their side."""

    def __post_init__(self) -> None:
        _check_choice("--wrist", self.wrist, ("left", "right"))
        for choice in self.select:
            column, _, value = choice.partition("=")
            if not (column.strip() and value.strip()):
                raise InputError(f"--select takes COLUMN=VALUE, as in wrist=left, not {choice!r}")
        _check_choice("--time-unit", self.time_unit, US_PER_TIME_UNIT)
        _check_choice("--acc-unit", self.acc_unit, G_PER_ACC_UNIT)
        _check_choice("--gyro-unit", self.gyro_unit, DPS_PER_GYRO_UNIT)
        _check_choice("--acc-sign", self.acc_sign, ACC_SIGNS)
        _check_choice("--date-order", self.date_order, DATE_ORDERS)
        _check_triple("--acc-columns", self.acc_columns)
        _check_triple("--gyro-columns", self.gyro_columns)
        if self.rate_hz is not None and not 0.001 <= self.rate_hz <= 1e6:
            raise InputError(f"--rate-hz must be a positive sampling rate, not {self.rate_hz}")


@dataclass(frozen=True, kw_only=True)
class ListOptions:
    """What a diary or another list may not say about itself. An empty text counts as not given."""

    date_order: str | None = None
    """`dmy` or `mdy`, for dates such as 01/02/2025."""
    encoding: str | None = None
    """The code page of a text file that is not Unicode, such as cp1250."""

    def __post_init__(self) -> None:
        _check_choice("--date-order", self.date_order or None, DATE_ORDERS)


@dataclass(frozen=True, kw_only=True)
class DiaryOptions(ListOptions):
    """Which columns of a diary are meant, where their names leave a choice."""

    time_column: str | None = None
    """When each dose was taken. To name it also says that every row is a dose."""
    drug_column: str | None = None
    """`none` reads no column as the drug."""


def _check_choice(flag: str, value: str | None, allowed: Collection[str]) -> None:
    if value is not None and value not in allowed:
        raise InputError(f"{flag} must be one of {', '.join(allowed)}, not {value!r}")


def _check_triple(flag: str, names: tuple[str, ...] | None) -> None:
    if names is not None and not len(names) == len(set(names)) == 3:
        raise InputError(f"{flag} takes three different names, as in X,Y,Z")
