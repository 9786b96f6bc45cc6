"""Times on a 12-hour clock, whose half of the day stands in the cell or in another column."""

import re
from collections.abc import Sequence

from armswing.recordings.cells.names import ColumnName
from armswing.recordings.cells.numbers import CellError

_FIRST_HOURS = {
    "am": 0,
    "pm": 12,
    "morning": 1,
    "midday": 6,
    "noon": 6,
    "afternoon": 11,
    "evening": 15,
    "night": 18,
    "bedtime": 18,
}
"""Each word stands for the twelve hours from this one on."""
_HEADERS = ("am_pm", "ampm", "a_m_p_m", "am_or_pm", "meridiem", "meridian")
_HOUR = re.compile(r"(?<![\d:])(\d\d?)(?=:\d\d)")
_MARKED = re.compile(r"\d\s*[ap]\.?\s?m\b", re.IGNORECASE)


def tells_half(column: ColumnName, cells: Sequence[str]) -> bool:
    """Whether a column says in which half of the day each time lies, by its name or its cells."""
    words = [_word(cell) for cell in cells if cell]
    known = sum(word in _FIRST_HOURS for word in words)
    return bool(words) and (column.key in _HEADERS or 2 * known > len(words))


def is_am_or_pm(cells: Sequence[str | None]) -> bool:
    """Whether these cells hold AM or PM, and nothing else."""
    words = {_word(cell) for cell in cells if cell}
    return bool(words) and words <= {"am", "pm"}


def is_marked(text: str) -> bool:
    """Whether a time carries its own AM or PM."""
    return bool(_MARKED.search(text))


def _needs_half(text: str) -> bool:
    """Whether a time could lie in either half of the day: `8:00` could, `08:00` hardly."""
    hour = _HOUR.search(text)
    return hour is not None and not is_marked(text) and hour[1][0] != "0" and int(hour[1]) <= 12


def on_24_hours(texts: Sequence[str | None], halves: Sequence[str | None]) -> list[str]:
    """Each `1:00` beside a `PM` as `13:00`. A date before the time stays as it is.

    Raises:
        CellError: A time contradicts its half, or the half does not settle it.
    """
    converted = []
    for row, (text, half) in enumerate(zip(texts, halves, strict=True)):
        try:
            converted.append(_on_24_hours(text or "", half or ""))
        except ValueError as problem:
            raise CellError(row, text, str(problem)) from None
    return converted


def _on_24_hours(text: str, half: str) -> str:
    found = _HOUR.search(text)
    if found is None or is_marked(text):
        return text
    hour = int(found[1])
    word = {"a": "am", "p": "pm"}.get(_word(half), _word(half))
    is_12_hour = 1 <= hour <= 12
    if word not in _FIRST_HOURS:
        if _needs_half(text):
            raise ValueError(
                f"needs AM or PM beside it, not {half!r}" if half else "lacks AM or PM"
            )
        return text
    if not is_12_hour:
        if word == ("am" if hour > 12 else "pm"):
            raise ValueError(f"is not {half}: correct one of the two")
        return text
    first = _FIRST_HOURS[word]
    hour = (first + (hour - first) % 12) % 24
    return f"{text[: found.start()]}{hour:02}{text[found.end() :]}"


def _word(cell: str) -> str:
    return re.sub(r"[\s.]", "", cell.lower())
