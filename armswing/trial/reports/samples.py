"""A participant's raw samples out of the archive, half an hour at a time."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import IO, Any, NamedTuple

import pyarrow as pa
from pyarrow import csv, parquet
from sqlalchemy import Connection, func, select

from armswing.errors import InputError
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples
from armswing.registry import audit, settings
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S, BLOCK_US
from armswing.streams.work.archiving.reading import reaches
from armswing.trial.reports.export_tables import Selection
from armswing.trial.reports.table_files import Format

FORMAT = 1
_SCHEMA = pa.schema(
    {
        "time_us": pa.int64(),
        **{f"acc_{axis}_g": pa.float32() for axis in "xyz"},
        **{f"gyro_{axis}_dps": pa.float32() for axis in "xyz"},
        "wrist": pa.string(),
        "axes": pa.string(),
    }
)
_BLOCKS_A_GROUP = 10  # of a Parquet file, whose writer holds some memory for each group


@dataclass
class Written:
    """The samples of one way of wearing a watch."""

    placement: Placement
    zone: str
    first: date
    last: date
    samples: int = 0


class _Place(NamedTuple):
    day: date
    watch: int
    block: int


def export_samples(
    store: Store, user: User, chosen: Selection, form: Format, file: IO[bytes]
) -> list[Written]:
    """Write the samples in use, in the watch's own axes, by local date, watch and time.

    The export is on record before its first row leaves.

    Raises:
        ForbiddenError: The user's role may not export samples.
        InputError: No participant is chosen, there are no samples, or the format is another.
    """
    with store.read() as db:
        access.require_samples(db, user)
        simulated = settings.current(db)[1].simulated
    if chosen.participant is None:
        raise InputError("samples are exported for one participant: give --participant")
    if form not in ("csv", "parquet"):
        raise InputError("samples are exported as CSV or Parquet")
    with store.write() as db:
        person = access.locked(db, user, chosen.participant, "read")
        places = _places(db, person, chosen)
        if not places:
            raise InputError(f"{person.id} has no samples in use on those dates")
        asked = {"format": form, "first": places[0].day, "last": places[-1].day}
        audit.record(
            db, user.name, "export.samples", participant=person.id, new=asked, needs_reason=False
        )

    written: dict[tuple[Placement, str], Written] = {}
    with _writer(file, form, {"format": FORMAT, "simulated": simulated}) as writer:
        for day, placement, samples in _read(store, person, places):
            writer.write_table(_as_table(samples, placement))
            zone = person.calendar.zone_on(day).key
            own = written.setdefault((placement, zone), Written(placement, zone, day, day))
            own.last = day
            own.samples += len(samples)
    return list(written.values())


def _places(db: Connection, person: Participant, chosen: Selection) -> list[_Place]:
    query = select(*blocks.c["watch", "block"]).where(
        blocks.c.participant == person.id, func.length(blocks.c.extents) > 0
    )
    places = (
        _Place(person.calendar.date_of(block * BLOCK_S), watch, block)
        for watch, block in db.execute(query)
    )
    return sorted(place for place in places if chosen.first <= place.day <= chosen.last)


def _read(
    store: Store, person: Participant, places: list[_Place]
) -> Iterator[tuple[date, Placement, Samples]]:
    def group_of(place: _Place) -> tuple[date, int, int]:
        return place.day, place.watch, place.block // _BLOCKS_A_GROUP

    for (day, watch, _), group in groupby(places, group_of):
        numbers = [place.block for place in group]
        with store.read() as db:
            parts = [
                in_reach.between(block * BLOCK_US, (block + 1) * BLOCK_US)
                for block, in_reach in reaches(db, store.archive, person.id, watch, numbers)
            ]
        yield day, person.placements(day)[watch], Samples.concat(parts)


def _writer(file: IO[bytes], form: Format, about: dict[str, object]) -> Any:
    if form == "csv":
        return csv.CSVWriter(file, _SCHEMA)
    schema = _SCHEMA.with_metadata({"armswing": json.dumps(about)})
    return parquet.ParquetWriter(
        file,
        schema,
        compression="zstd",
        use_dictionary=_SCHEMA.names[1:],
        column_encoding={"time_us": "DELTA_BINARY_PACKED"},
    )


def _as_table(samples: Samples, placement: Placement) -> pa.Table:
    """A reading that was lost is an empty cell."""
    readings = [
        pa.array(axis, from_pandas=True) for axis in (*samples.acc_g.T, *samples.gyro_dps.T)
    ]
    worn = [pa.repeat(text, len(samples)) for text in (placement.wrist, placement.axes)]
    return pa.table([pa.array(samples.time_us), *readings, *worn], schema=_SCHEMA)
