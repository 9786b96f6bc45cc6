"""What a method found, as JSON or as text."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from armswing.models.lab.signals import SIDES

if TYPE_CHECKING:
    from _typeshed import DataclassInstance
    from matplotlib.figure import Figure

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Report:
    """One method's result for one file."""

    method: str
    result: "DataclassInstance"
    """Its fields are `left` and `right` (a record each, or None), then the whole body's values."""
    settings: Mapping[str, str | float]
    notes: list[str]
    draw: Callable[["Figure"], None]

    @property
    def distinct_notes(self) -> list[str]:
        """Each note once, in order."""
        return list(dict.fromkeys(self.notes))

    def as_dict(self) -> dict[str, Any]:
        """Ready for JSON: None stands for not measured."""
        return {
            "format_version": FORMAT_VERSION,
            "method": self.method,
            **_plain(asdict(self.result)),
            "settings": _plain(self.settings),
            "notes": self.distinct_notes,
        }

    def as_json(self) -> str:
        """What --json prints."""
        return json.dumps(self.as_dict(), indent=2, allow_nan=False)

    def as_text(self) -> str:
        """A table with a column for each measured side, without the notes."""
        values = _plain(asdict(self.result))
        sides = {side: values[side] for side in SIDES if values[side]}
        whole_body = {name: value for name, value in values.items() if name not in SIDES}
        rows = [["", *sides]]
        for name in next(iter(sides.values())):
            rows.append([name, *(_cell(found[name]) for found in sides.values())])
        for group in filter(None, (whole_body, _plain(self.settings))):
            rows.append([""])
            rows += [[name, _cell(value)] for name, value in group.items()]
        width = max(len(row[0]) for row in rows)
        lines = (name.ljust(width) + "".join(c.rjust(11) for c in cells) for name, *cells in rows)
        return "\n".join(line.rstrip() for line in lines)


def _plain(value: Any) -> Any:
    """With six decimals, None for NaN, and no negative zero."""
    if isinstance(value, Mapping):
        return {name: _plain(inner) for name, inner in value.items()}
    if isinstance(value, float):
        return round(float(value), 6) + 0.0 if math.isfinite(value) else None
    return value


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.{1 if abs(value) >= 10 else 2}f}"
    return "-" if value is None else str(value)
