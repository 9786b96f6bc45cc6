"""A worker without one safeguard, to show that the check can fail.

As a Faust agent does by default, it skips a record on which it met an error.
"""

from armswing.cli import main
from armswing.errors import UnavailableError
from armswing.streams.kafka.archiver import Archiver, log

_careful = Archiver._archive


def _careless(self: Archiver, name: str, record: object) -> None:
    try:
        _careful(self, name, record)
    except UnavailableError as error:
        log.warning("%s; skipped", error)
        self._next[name, record.partition] = record.offset + 1


if __name__ == "__main__":
    Archiver._archive = _careless
    main()
