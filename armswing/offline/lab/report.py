"""What a method found, as JSON or as text."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from armswing.models.lab.signals import SIDES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Report:
    method: str
    values: dict[str, Any]
    """`left` and `right` (a dict each, or None), then the values of the whole body."""
    settings: dict[str, Any]
    notes: list[str]
    draw: Callable[["Figure"], None]

    def as_dict(self) -> dict[str, Any]:
        """Ready for JSON: None stands for not measured."""
        head = {"format_version": FORMAT_VERSION, "method": self.method}
        notes = list(dict.fromkeys(self.notes))
        return {**head, **_plain(self.values), "settings": _plain(self.settings), "notes": notes}

    def as_json(self) -> str:
        return json.dumps(self.as_dict(), indent=2, allow_nan=False)

    def as_text(self) -> str:
        values = _plain(self.values)
        sides = {side: found for side in SIDES if (found := values.pop(side))}
        rows = [("", *sides)]
        for name in next(iter(sides.values())):
            rows.append((name, *(_cell(found[name]) for found in sides.values())))
        for group in (values, _plain(self.settings)):
            rows += [("",)] * bool(group) + [(name, _cell(value)) for name, value in group.items()]
        width = max(len(row[0]) for row in rows)
        lines = (name.ljust(width) + "".join(c.rjust(11) for c in cells) for name, *cells in rows)
        return "\n".join(line.rstrip() for line in lines)


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, float):
            return round(float(value), 6) + 0.0 if math.isfinite(value) else None
        return _plain(value) if isinstance(value, dict) else value

    return {name: plain(value) for name, value in values.items()}


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.{1 if abs(value) >= 10 else 2}f}"
    return "-" if value is None else str(value)
