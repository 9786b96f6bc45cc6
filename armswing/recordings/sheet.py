"""A large table, read a few columns and some rows at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from armswing.recordings.names import ColumnName

CHUNK_ROWS = 1 << 17


@dataclass
class Notes:
    """What one pass over a file has to report. A message's `{}` stands for its count."""

    counts: dict[str, float] = field(default_factory=dict)

    def add(self, message: str, count: float = 1) -> None:
        if count:
            self.counts[message] = self.counts.get(message, 0) + count

    def messages(self) -> list[str]:
        return [
            message.replace("{}", f"{count:,.1f}".removesuffix(".0"), 1)
            for message, count in sorted(self.counts.items())
        ]


@dataclass(frozen=True)
class Batch:
    cells: Sequence[Any]
    """One Arrow array for each column asked for."""
    where: Callable[[int], str]
    """Names a row's place in the file, such as `line 12`."""


@dataclass(frozen=True)
class Sheet:
    name: str
    format: str
    columns: tuple[ColumnName, ...]
    rows: int
    """Estimated, for text."""
    batches: Callable[[Sequence[int], Notes], Iterator[Batch]]
    """Reads the columns at these positions, from the top."""
    decimal_marks: tuple[str | None, ...]
    title: tuple[tuple[str, ...], ...] = ()
