"""Milliseconds that lost their leading zeros, so that `10:00:00.19` stands for `10:00:00.019`."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

_FRACTION = re.compile(r"(:\d\d:\d\d)[.,:_](\d+)")


def unpadded_digits(texts: Sequence[str | None]) -> int | None:
    """How many digits each fraction should have, if these times count it without leading zeros.

    Dropping trailing zeros also gives fractions of several lengths, and is right. Only one of the
    two readings keeps the rows of a second in order.
    """
    found = [match.groups() for text in texts if text and (match := _FRACTION.search(text))]
    if any(fraction[0] == "0" and int(fraction) for _, fraction in found):
        return None
    steps = [(a, b) for (second, a), (same, b) in pairwise(found) if second == same]
    back_as_decimals = sum(float(f"0.{b}") < float(f"0.{a}") for a, b in steps)
    back_as_counts = sum(int(b) < int(a) for a, b in steps)
    if back_as_decimals <= 2 * back_as_counts:
        return None
    return max(3, *(len(fraction) for _, fraction in found))


def padded(cells: Any, digits: int) -> Any:
    """An Arrow array of such times, with the zeros put back."""
    import pyarrow.compute as pc  # slow to load

    for written in range(1, digits):
        short = rf"(:\d\d:\d\d[.,:_])(\d{{{written}}}(?:\D|$))"
        cells = pc.replace_substring_regex(cells, short, rf"\1{'0' * (digits - written)}\2")
    return cells
