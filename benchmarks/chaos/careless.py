"""A worker without one safeguard, to show that the check can fail.

As a Faust agent does by default, it skips a record on which it met an error.
"""

from armswing.cli import main
from armswing.errors import UnavailableError
from armswing.streams.kafka.archiver import Archiver, log
from armswing.streams.kafka.topics import Record

_careful = Archiver.archive


def _careless(self: Archiver, records: list[Record]) -> None:
    try:
        _careful(self, records)
    except UnavailableError as error:
        log.warning("%s; skipped", error)
        for record in records:
            self._expected[record.topic, record.partition] = record.offset + 1


if __name__ == "__main__":
    Archiver.archive = _careless
    main()
