"""Name all the bad rows of a list at once, so that it is mended in one go."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from armswing.errors import InputError
from armswing.recordings import Table
from armswing.registry.staff.refusals import why_denied
from armswing.registry.study_lock import LockedError

_MOST_NAMED = 50


@dataclass
class BadRows:
    table: Table
    causes: dict[int, str] = field(default_factory=dict)
    """By row, the first that was found."""
    denial: InputError | None = None
    """The first error of a row that the user may not touch, which the audit trail is told of."""

    @contextmanager
    def at(self, row: int) -> Iterator[None]:
        """Note an InputError that is raised inside, and go on after the block."""
        try:
            yield
        except LockedError:
            raise  # No row is at fault.
        except InputError as error:
            self.causes.setdefault(row, str(error))
            if self.denial is None and why_denied(error):
                self.denial = error

    def refuse(self) -> None:
        """Raises an InputError with a line for each bad row, if there is any."""
        if not self.causes:
            return
        named = sorted(self.causes)[:_MOST_NAMED]
        lines = [f"{self.table.where(row)}: {self.causes[row]}." for row in named]
        if more := len(self.causes) - len(named):
            lines.append(f"{more:,} more rows cannot be used.")
        between = "\n" if len(lines) > 1 else " "
        raise InputError(between.join([*lines, "Nothing was imported"])) from self.denial
