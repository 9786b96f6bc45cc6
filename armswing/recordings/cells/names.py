"""What a column's name says: its sensor, axis, unit and side."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from zoneinfo import available_timezones

# Spellings, as `_words` leaves them. Longer ones are tried first, so deg_s wins over s.
_SPELLINGS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millis millisecond milliseconds",
    "us": "us usec micros microsecond microseconds",
    "ns": "ns nsec nanos nanosecond nanoseconds",
    "min": "min mins minute minutes",
    "h": "h hour hours",
    "d": "days",
    "g": "g gs g_s",
    "mg": "mg milli_g",
    "m/s2": "m_s2 m_s_2 m_s_s ms2 ms_2 mps2 mss m_sec2 m_sec_2 m_per_s2",
    "deg/s": "dps d_s d_sec deg_s degs deg_sec deg_s_1 degps degree_s degrees_s degree_sec "
    "degrees_sec degrees_second deg_per_s deg_per_sec degrees_per_second",
    "rad/s": "rad_s rads rad_sec rad_s_1 radps radian_s radians_s radians_sec radians_second "
    "rad_per_s rad_per_sec radians_per_second",
    "mdeg/s": "mdps mdeg_s m_deg_s mdeg_sec millidegrees_s",
    "mrad/s": "mrad_s mrad_sec",
    "deg": "deg degrees",
    "rad": "rad radians",
    "mm": "mm",
    "cm": "cm",
    "m": "m",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_UNIT_SUFFIX = re.compile(rf"(.+?)(?:_in)?_({'|'.join(_UNITS)})")
_BRACKETS = re.compile(r"(.+?)\s*[(\[{](.*)[)\]}]")

_ACC = r"(?:user|linear|lin|free|total)?acc(?:el(?:eration|erometer|ero)?|l)?|g_?f(?:orce)?"
_GYRO = (
    r"gyr(?:o(?:scope|meter)?)?|rot(?:ation)?(?:_?rate)?|omega"
    r"|ang(?:ular)?_?(?:vel(?:ocity)?|rate|speed)"
)
_SENSOR = f"(?:(?P<acc>{_ACC})|(?P<gyro>{_GYRO})|(?P<gravity>grav(?:ity)?))"
_BEFORE = "(?:(?P<before>.+)_)?"
_BETWEEN = r"(?:_?(?P<number>\d)|_(?P<tag>.+)(?=_))??"
_AXIS = "(?P<axis>[xyz])"
_AFTER = "(?:_(?P<after>.+))?"
_SIGNALS = (
    re.compile(f"{_BEFORE}{_SENSOR}{_BETWEEN}_?{_AXIS}{_AFTER}"),  # left_acc2_x
    re.compile(f"{_BEFORE}{_AXIS}_?{_SENSOR}{_AFTER}"),  # x_acceleration
    re.compile(f"{_BEFORE}(?:(?P<acc>a)|(?P<gyro>[gw]))_?{_AXIS}"),  # ax
)
_TIME = re.compile(
    r"t|ts|(?:.*_)?(?:(?:date|unix|epoch|sample|utc|local)?time(?:stamps?|fine)?|epoch|elapsed|unix)"
    r"(?:_.*)?|(?:(?:utc|gmt|local)_)?date(?:_(?:utc|gmt|local))?|utc|gmt|times"
)
_NAMESPACE = re.compile(r"^(?:(?:values?|data|key)\.|(?:values?|data)_(?=[xyz]$))", re.IGNORECASE)
"""What is left of a nested record once a platform has flattened it, as in `value.x`."""
_UTC = re.compile(r"(?:^|_)(?:utc|gmt|zulu)(?:_|$)|^(?:utc|gmt)(?:date)?time")
_UTC_OFFSET = re.compile(r"(?:utc|gmt|[(\[])\s*([-+])\s*(\d\d?)(?::?([0-5]\d))?(?!\d)", re.I)
_PLACE = re.compile(r"\b[A-Z][a-z]+(?:/[A-Z][\w+-]+)+")
_MOTION = re.compile(r"(?:(?P<before>.+)_)?motion_(?P<axis>[xyz])")
_GRAVITY_IN = re.compile(r"(?:including|incl|with|plus)_(?:grav(?:ity)?|g)(?![a-z])")
_GRAVITY_OUT = re.compile(r"(?:excluding|excl|without|no|minus)_(?:grav(?:ity)?|g)(?![a-z])")
_WITHOUT_GRAVITY = re.compile("(?:^|_)(?:user|lin|free)")
_NOT_INERTIAL = {"vector", "angular", "angle", "bias", "quat", "matrix", "mag", "magnetometer"}
_OTHER_BODY_PARTS = re.compile(
    r"(?:^|_)(?:leg|thigh|knee|shank|shin|ankle|foot|hip|waist|pelvis|lumbar|back|trunk|chest"
    r"|sternum|torso|head|pocket|upper_?arm)(?:_|$)"
)

_zone_names = cache(available_timezones)


@dataclass(frozen=True)
class ColumnName:
    """`Left Wrist Acc X (m/s^2)` has key `left_wrist_acc_x`, unit `m/s2` and side `left`."""

    text: str
    """As written."""
    key: str
    """Lower case words joined by `_`, without the unit."""
    unit: str | None = None
    """In armswing's spelling, such as ms, m/s2 or deg/s; an unknown one as written."""
    sensor: str | None = None
    """time, acc, gyro, gravity, or linear (acceleration without gravity)."""
    axis: str | None = None
    side: str | None = None
    place: str = ""
    """The words that tell two like sensors apart, such as `left_wrist`."""
    stem: str = ""
    """What the names of a sensor's three axes share."""

    @property
    def zone(self) -> str | None:
        """The time zone that the name states: `UTC`, an offset as `UTC+05:30`, or an IANA name."""
        said = f"{self.text} ({self.unit})" if self.unit else self.text
        said = said.replace("\N{MINUS SIGN}", "-")
        if (place := _PLACE.search(said)) and place[0] in _zone_names():
            return place[0]
        if offset := _UTC_OFFSET.search(said):
            sign, hours, minutes = offset.groups("00")
            return f"UTC{sign}{hours:0>2}:{minutes}"
        return "UTC" if _UTC.search(_words(said)) or self.unit == "Z" else None

    def is_called(self, name: str) -> bool:
        """Whatever the case and punctuation. A name with a unit matches only that unit."""
        if _letters(self.text) == _letters(name):
            return True
        other = column_name(name)
        return _letters(self.key) == _letters(other.key) and other.unit in (None, self.unit)

    def is_off_wrist(self, wrist: str | None) -> bool:
        """Whether it names another part of the body, or the side opposite to `wrist`."""
        is_opposite = wrist is not None and self.side not in (None, wrist)
        return is_opposite or bool(_OTHER_BODY_PARTS.search(self.key))


def unit_of(text: str) -> str | None:
    """The unit that `text` spells, if armswing knows it."""
    return _UNITS.get(_words(text.lower()))


def sensor_called(text: str) -> str | None:
    """acc, gyro, gravity or linear, for a text such as `TYPE_GYROSCOPE`."""
    name = column_name(f"{_words(text)}_x")
    return name.sensor if name.axis else None


@lru_cache(maxsize=1024)
def column_name(text: str, unit: str = "") -> ColumnName:
    """Recognise a header cell. `unit` is the cell below it, where a table has a units row."""
    text = text.strip()
    key, own_unit = _split_unit(_NAMESPACE.sub("", text[:200]))
    stated = unit_of(unit) or own_unit or unit.strip(" ()[]") or None
    words = key.split("_")
    side = _side(words)
    bare = "_".join(word for word in words if word != "axis")
    bare = _GRAVITY_OUT.sub("linear", _GRAVITY_IN.sub("total", bare))
    found = _match_signal(bare)
    if found:
        stem = bare[: found.start("axis")] + bare[found.end("axis") :]
        return ColumnName(
            text, key, stated, _sensor(found), found["axis"], side, _place(found), stem
        )
    if motion := _MOTION.fullmatch(bare):  # what is left of the acceleration beside gravity
        place = motion["before"] or ""
        return ColumnName(text, key, stated, "linear", motion["axis"], side, place, bare[:-1])
    if bare in ("x", "y", "z"):
        return ColumnName(text, key, stated, axis=bare)
    if _UNITS.get(key) in ("s", "ms", "us", "ns"):
        return ColumnName(text, "time", _UNITS[key], "time")
    if _TIME.fullmatch(key) and not {"zone", "offset"} & set(words):
        inner = next((_UNITS[word] for word in words if len(word) > 1 and word in _UNITS), None)
        return ColumnName(text, key, stated or inner, "time", side=side)
    return ColumnName(text, key, stated, side=side)


def _side(words: list[str]) -> str | None:
    for side in ("left", "right"):
        if side in words or side[0] in (words[0], words[-1]):
            return side
    return None


def _match_signal(key: str) -> re.Match[str] | None:
    for pattern in _SIGNALS:
        found = pattern.fullmatch(key)
        if found and _NOT_INERTIAL.isdisjoint(_other_words(found)):
            return found
    return None


def _sensor(found: re.Match[str]) -> str:
    if found["acc"]:
        return "linear" if _WITHOUT_GRAVITY.search(found.string) else "acc"
    return "gyro" if found["gyro"] else "gravity"


def _place(found: re.Match[str]) -> str:
    return "_".join(_other_words(found)) or found.groupdict().get("number") or ""


def _other_words(found: re.Match[str]) -> list[str]:
    parts = [found.groupdict().get(group) for group in ("before", "tag", "after")]
    return [word for part in parts if part for word in part.split("_")]


def _split_unit(text: str) -> tuple[str, str | None]:
    brackets = _BRACKETS.fullmatch(text)
    if brackets and brackets[2].lower() not in ("x", "y", "z"):
        key, inner = _split_unit(brackets[1])
        return key, unit_of(brackets[2]) or inner or brackets[2].strip() or None
    key = _words(text)
    suffixed = _UNIT_SUFFIX.fullmatch(key)
    if suffixed:
        return suffixed[1], _UNITS[suffixed[2]]
    return key, None


def _words(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("°", " deg "))
    text = re.sub("(?<=[a-z])(?=[A-Z])", "_", text).lower()
    text = text.replace("\N{GREEK SMALL LETTER MU}", "u")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def _letters(text: str) -> str:
    return _words(text).replace("_", "")
