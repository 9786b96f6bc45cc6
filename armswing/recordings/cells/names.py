"""What a column's name says: its sensor, axis, unit and side."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

# Spellings, as `_words` leaves them. Longer ones are tried first, so deg_s wins over s.
_SPELLINGS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millis millisecond milliseconds",
    "us": "us usec micros microsecond microseconds",
    "ns": "ns nsec nanos nanosecond nanoseconds",
    "min": "min mins minute minutes",
    "h": "h hour hours",
    "g": "g gs g_s",
    "mg": "mg milli_g",
    "m/s2": "m_s2 m_s_2 m_s_s ms2 ms_2 mps2 mss m_sec2 m_sec_2 m_per_s2",
    "deg/s": "dps deg_s degs deg_sec deg_s_1 degps degree_s degrees_s degrees_sec deg_per_s "
    "deg_per_sec degrees_per_second",
    "rad/s": "rad_s rads rad_sec rad_s_1 radps radian_s radians_s radians_sec rad_per_s "
    "rad_per_sec radians_per_second",
    "deg": "deg degrees",
    "rad": "rad radians",
    "mm": "mm",
    "cm": "cm",
    "m": "m",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_UNIT_SUFFIX = re.compile(rf"(.+?)(?:_in)?_({'|'.join(_UNITS)})")
_BRACKETS = re.compile(r"(.+?)\s*[(\[{](.*)[)\]}]")

_SENSOR = (
    "(?P<sensor>(?P<acc>(?:user|linear|lin|free|total)?acc(?:el(?:eration|erometer|ero)?|l)?)"
    "|(?P<gyro>gyr(?:o(?:scope|meter)?)?|rot(?:ation)?(?:_?rate)?|omega"
    "|ang(?:ular)?_?(?:vel(?:ocity)?|rate|speed))|(?P<gravity>grav(?:ity)?))"
)
_BEFORE, _AFTER = "(?:(?P<before>.+)_)?", "(?:_(?P<after>.+))?"
_SIGNALS = (
    re.compile(
        rf"{_BEFORE}{_SENSOR}(?:_?(?P<mid>\d)|_(?P<tag>.+)(?=_))??_?(?P<axis>[xyz]){_AFTER}"
    ),
    re.compile(rf"{_BEFORE}(?P<axis>[xyz])_?{_SENSOR}{_AFTER}"),
    re.compile(rf"{_BEFORE}(?P<sensor>(?P<acc>a)|(?P<gyro>[gw]))_?(?P<axis>[xyz])"),
)
_TIME = re.compile(
    r"t|ts|(?:.*_)?(?:(?:date|unix|epoch|sample|utc|local)?time(?:stamps?|fine)?|epoch|elapsed|unix)"
    r"(?:_.*)?|date|utc|times"
)
_WITHOUT_GRAVITY = re.compile("user|lin|free")
_NOT_INERTIAL = {"vector", "angular", "angle", "bias", "quat", "matrix", "mag", "magnetometer"}


@dataclass(frozen=True)
class ColumnName:
    """`Left Wrist Acc X (m/s^2)` has key `left_wrist_acc_x`, unit `m/s2` and side `left`."""

    text: str
    """As written."""
    key: str
    """Lower case words joined by `_`, without the unit."""
    unit: str | None = None
    """s, ms, us, ns, min, h, g, mg, m/s2, deg/s, rad/s, deg, rad, mm, cm, m, or as written."""
    sensor: str | None = None
    """time, acc, gyro, gravity, or linear (acceleration without gravity)."""
    axis: str | None = None
    side: str | None = None
    place: str = ""
    """The words that tell two like sensors apart, such as `left_wrist`."""

    def is_called(self, name: str) -> bool:
        """Whatever the case and punctuation. A name with a unit matches only that unit."""
        other = column_name(name)
        if _letters(self.text) == _letters(name):
            return True
        return _letters(self.key) == _letters(other.key) and other.unit in (None, self.unit)


def unit_of(text: str) -> str | None:
    """The unit that `text` spells, if armswing knows it."""
    return _UNITS.get(_words(text.lower()))


@lru_cache(maxsize=1024)
def column_name(text: str, unit: str = "") -> ColumnName:
    """Recognise a header cell. `unit` is the cell below it, where a table has a units row."""
    text = text.strip()
    key, stated = _split_unit(text[:200])
    stated = unit_of(unit) or stated or unit.strip(" ()[]") or None
    words = key.split("_")
    side = next((s for s in ("left", "right") if s in words or s[0] in (words[0], words[-1])), None)
    bare = "_".join(word for word in words if word != "axis")
    for pattern in _SIGNALS:
        if (found := pattern.fullmatch(bare)) and not _NOT_INERTIAL & _extras(found):
            sensor = next(s for s in ("acc", "gyro", "gravity") if found.groupdict().get(s))
            if sensor == "acc" and any(map(_WITHOUT_GRAVITY.match, words)):
                sensor = "linear"
            place = "_".join(word for word in words if word in _extras(found)) or (
                found.groupdict().get("mid") or ""
            )
            return ColumnName(text, key, stated, sensor, found["axis"], side, place)
    if bare in ("x", "y", "z"):
        return ColumnName(text, key, stated, None, bare)
    if key in _UNITS and _UNITS[key] in ("s", "ms", "us", "ns"):
        return ColumnName(text, "time", _UNITS[key], "time")
    if _TIME.fullmatch(key) and "zone" not in words:
        inner = next((_UNITS[word] for word in words if len(word) > 1 and word in _UNITS), None)
        return ColumnName(text, key, stated or inner, "time", None, side)
    return ColumnName(text, key, stated, None, None, side)


def _extras(found: re.Match[str]) -> set[str]:
    groups = found.groupdict()
    return {w for g in ("before", "tag", "after") for w in (groups.get(g) or "").split("_") if w}


def _split_unit(text: str) -> tuple[str, str | None]:
    if (found := _BRACKETS.fullmatch(text)) and found[2].lower() not in ("x", "y", "z"):
        key, inner = _split_unit(found[1])
        return key, unit_of(found[2]) or inner or found[2].strip() or None
    key = _words(text)
    if found := _UNIT_SUFFIX.fullmatch(key):
        return found[1], _UNITS[found[2]]
    return key, None


def _words(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("°", " deg "))
    text = (
        re.sub("(?<=[a-z])(?=[A-Z])", "_", text).lower().replace("\N{GREEK SMALL LETTER MU}", "u")
    )
    return re.sub(r"[\W_]+", "_", text).strip("_")


def _letters(text: str) -> str:
    return _words(text).replace("_", "")
