"""A worker without one safeguard, to show that the check can fail.

As a Faust agent does by default, it skips a record on which it met an error.
"""

from armswing.cli import main
from armswing.errors import UnavailableError
from armswing.streams.kafka.archiver import Archiver, log
from armswing.streams.kafka.topics import Record

_careful = Archiver._archive_or_park


def _careless(self: Archiver, record: Record) -> None:
    try:
        _careful(self, record)
    except UnavailableError as error:
        log.warning("%s; skipped", error)
        self._expected[record.topic, record.partition] = record.offset + 1


if __name__ == "__main__":
    Archiver._archive_or_park = _careless
    main()
