"""Export tables, within what the user may see, and on record."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

from sqlalchemy import Connection

from armswing.columns import ColumnEntry, cells_of
from armswing.errors import ArmswingError, InputError
from armswing.registry import audit, cautions, settings
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.registry.study_lock import current_lock, record_time
from armswing.store.database import Store
from armswing.trial.reports.export_tables import (
    ALL_TABLES,
    COHORT_TABLES,
    DICTIONARY,
    TABLES,
    ExportTable,
    Selection,
    dictionary_rows,
)
from armswing.trial.reports.table_files import Cells, Format, write_table

FORMAT = 1
"""Rises if a column is ever removed, or changes its meaning."""
_ARM_COLUMNS = ("arm", "TRT01P")
_GROUPING_COLUMN = "by"


@dataclass(frozen=True)
class Versions:
    """What an export was made under."""

    format: int
    armswing: str
    settings_version: int
    study: str
    simulated: bool
    exported_at: str
    """In UTC. Of a locked study it is the time of the lock, so that its export can be repeated."""


def tables_for(db: Connection, user: User) -> dict[str, ExportTable]:
    """The tables that the user may export, by name."""
    sees_values = access.sees_values(db, user)
    return {
        name: table
        for name, table in ALL_TABLES.items()
        if user.may(table.right) and (sees_values or not table.holds_values)
    }


def export(
    store: Store, user: User, name: str, chosen: Selection, form: Format, file: IO[bytes]
) -> Versions:
    """Write one table. The export is on record before its first row leaves.

    Raises:
        NotFoundError: There is no such table or participant.
        ForbiddenError: The user may not see that table.
        InputError: The dates are out of order.
        DoubtError: The dates do not apply to that table, and the caller is strict.
    """
    table = ALL_TABLES.get(name)
    user.require(table.right if table else "read")
    if table is None:
        raise NotFoundError(f"there is no table {name[:64]!r}: choose from {', '.join(ALL_TABLES)}")
    with store.read() as db:
        if table.holds_values:
            access.require_values(db, user)
        versions = _versions(db)
    _check_dates(name, chosen)
    if name == DICTIONARY:
        write_table(file, form, table.columns, map(cells_of, dictionary_rows()), {})
        return versions
    people = _put_on_record(store, user, name, chosen, form)
    columns = _visible_columns(store, user, name, chosen)
    with store.read() as db:
        if name in COHORT_TABLES:
            figures = COHORT_TABLES[name].read(db, user)
            if figures.computed_at is None:
                cautions.warn(f"{name} is empty, since its job has not run yet")
            records = COHORT_TABLES[name].rows(figures)
        else:
            records = (row for person in people for row in TABLES[name].rows(db, person, chosen))
        write_table(file, form, columns, _within_dates(records, table, chosen), asdict(versions))
    return versions


def export_all(store: Store, user: User, chosen: Selection, form: Format, folder: Path) -> None:
    """Write the participants' tables that the user may see, the dictionary, and last a manifest.

    Raises:
        InputError: The folder is not empty, or the dates are out of order.
        ArmswingError: The study was locked or unlocked meanwhile.
    """
    user.require("read")
    _require_order(chosen)
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty: give a new folder")
    with store.read() as db:
        access.visible(db, user, chosen.participant)
        names = [name for name in tables_for(db, user) if name not in COHORT_TABLES]
        lock = current_lock(db)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    checksums = {}
    for name in names:
        path = folder / f"{name}.{form}"
        with path.open("w+b") as file:
            own = chosen if ALL_TABLES[name].dating else _without_dates(chosen)
            versions = export(store, user, name, own, form, file)
            file.seek(0)
            checksums[path.name] = hashlib.file_digest(file, "sha256").hexdigest()
    with store.read() as db:
        if current_lock(db) != lock:
            raise ArmswingError("the study was locked or unlocked during the export: run it again")
        study = settings.current(db)[1]
    undated = [name for name in names if _has_dates(chosen) and not ALL_TABLES[name].dating]
    if undated:
        cautions.warn(f"dates do not apply to {', '.join(undated)}: these tables are whole")
    manifest = {
        **asdict(versions),
        "locked": bool(lock and lock.settled),
        "selection": chosen.model_dump(mode="json", exclude_defaults=True),
        "dates_not_applied_to": undated,
        "settings": study.model_dump(mode="json", exclude={"delivery"}),
        "sha256": checksums,
    }
    (folder / "manifest.json").write_text(json.dumps(manifest, indent=2) + "\n")


def _versions(db: Connection) -> Versions:
    settings_version, study = settings.current(db)
    return Versions(
        format=FORMAT,
        armswing=version("armswing"),
        settings_version=settings_version,
        study=study.name,
        simulated=study.simulated,
        exported_at=record_time(db).isoformat(timespec="seconds"),
    )


def _put_on_record(
    store: Store, user: User, name: str, chosen: Selection, form: Format
) -> list[Participant]:
    """Returns the people that the export is about."""
    with store.write() as db:
        people = []
        if name in TABLES:
            if chosen.participant is not None:
                access.locked(db, user, chosen.participant, "read")
            people = access.visible(db, user, chosen.participant)
        elif chosen.participant is not None:
            raise InputError(f"the table {name} is about groups, not about a participant")
        asked = {
            "table": name,
            "format": form,
            "participants": len(people),
            "unblinded": access.sees_arms(db, user),
            **chosen.model_dump(exclude={"participant"}, exclude_defaults=True),
        }
        audit.record(
            db, user.name, "export", participant=chosen.participant, new=asked, needs_reason=False
        )
    return people


def _visible_columns(
    store: Store, user: User, name: str, chosen: Selection
) -> Sequence[ColumnEntry]:
    columns = ALL_TABLES[name].columns
    blinded = [column for column in columns if column.name not in _ARM_COLUMNS]
    has_groups = name in COHORT_TABLES and columns[0].name == _GROUPING_COLUMN
    if len(blinded) == len(columns) and not has_groups:
        return columns
    with_arms = access.view_arms(store, user, f"export of {name}", participant=chosen.participant)
    return columns if with_arms else blinded


def _has_dates(chosen: Selection) -> bool:
    return chosen != _without_dates(chosen)


def _without_dates(chosen: Selection) -> Selection:
    return chosen.changed(first=date.min, last=date.max)


def _require_order(chosen: Selection) -> None:
    if chosen.last < chosen.first:
        raise InputError(f"last: {chosen.last} is before the first date, {chosen.first}")


def _check_dates(name: str, chosen: Selection) -> None:
    _require_order(chosen)
    if _has_dates(chosen) and not ALL_TABLES[name].dating:
        cautions.doubt(f"dates do not apply to {name}, so the file holds the whole table")


def _within_dates(records: Iterable[Any], table: ExportTable, chosen: Selection) -> Iterator[Cells]:
    rows = map(cells_of, records)
    dating = table.dating
    if dating is None or not _has_dates(chosen):
        return rows
    return (row for row in rows if dating.selects(row, chosen.first, chosen.last))
