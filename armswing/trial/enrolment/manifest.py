"""A manifest: a table with a row for each recording, which also says whom to enrol.

A row that cannot be used is named and stops no other participant's.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.recordings import ReadOptions, Table
from armswing.registry import lists
from armswing.registry.people import participants
from armswing.registry.people.sites import Spellings
from armswing.registry.staff.access import User
from armswing.registry.study_lock import LockedError
from armswing.store.database import Store
from armswing.trial.enrolment import enrolling, enrolment_list
from armswing.trial.enrolment.new_watch import NewWatch
from armswing.trial.enrolment.randomisation_list import warn_of_similar_arms

_FILE = ("file", "path", "filename", "file_name", "recording")
_READING = ("start", "select", "acc_unit", "gyro_unit", "time_unit", "acc_sign", "time_column")
"""Options of `ReadOptions` that a column can give for one file."""
_NAMES = {**enrolment_list.NAMES, "file": _FILE, **{name: (name,) for name in _READING}}
_OF_THE_WATCH = ("axes",)
_OF_THE_ROW = ("participant", "wrist")

_Cells = dict[str, str | date]


@dataclass(frozen=True)
class Entry:
    """A row that can be used."""

    label: str
    """Its line and its file, to begin a message with."""
    watch: NewWatch
    path: Path
    options: ReadOptions


@dataclass(frozen=True)
class Manifest:
    entries: list[Entry]
    failures: list[str]
    """Each row that cannot be used, with the cause."""
    warnings: list[str]
    enrolled: int = 0
    """How many watches `enrol_missing` enrolled."""


def read_manifest(file: Path, options: ReadOptions) -> Manifest:
    """Paths are relative to the manifest. An enrolment column need be filled on one row only.

    Args:
        options: For every recording, unless its row says otherwise.

    Raises:
        InputError: The table cannot be read, lacks a column, or has no row.
    """
    of_the_list = lists.ListOptions(date_order=options.date_order, encoding=options.encoding)
    table, warnings = lists.read_list(file, _NAMES, of_the_list)
    for name in (*enrolment_list.REQUIRED, "file"):
        table.require(*_NAMES[name])
    if not len(table):
        raise InputError(f"{table.name} lists no file")
    rows = enrolment_list.read_cells(table)
    of_participant = defaultdict(list)
    for cells in rows:
        of_participant[cells.get("participant")].append(cells)

    names = lists.texts(table, _FILE)
    entries = []
    failures = []
    for row, stated in enumerate(_stated_options(table)):
        label = f"{table.where(row)} ({names[row]})" if names[row] else table.where(row)
        try:
            cells = _completed(rows[row], of_participant[rows[row].get("participant")])
            watch = NewWatch.checked(**cells)
            own_options = replace(options, timezone=options.timezone or watch.timezone, **stated)
            entries.append(Entry(label, watch, _located(file.parent, names[row]), own_options))
        except InputError as error:
            failures.append(f"{label}: {error}")
    warnings += warn_of_similar_arms(entry.watch.arm for entry in entries)
    return Manifest(entries, failures, warnings)


def enrol_missing(store: Store, user: User, manifest: Manifest) -> Manifest:
    """Enrol the watches that the study lacks. Rows that contradict the record become failures.

    Raises:
        ForbiddenError: The user may not enrol.
        LockedError: The study is locked, and somebody is missing.
    """
    user.require("care")
    with store.read() as db:
        before = {person.id: person for person in participants.everyone(db)}
    spellings = Spellings(before.values())
    enrolled = 0
    refused = {}
    for watch in dict.fromkeys(entry.watch for entry in manifest.entries):
        try:
            with store.write() as db:
                enrolled += _enrol_if_new(db, user, watch, spellings)
        except LockedError:
            raise
        except InputError as error:
            refused[watch] = error

    entries = [entry for entry in manifest.entries if entry.watch not in refused]
    failures = [
        f"{entry.label}: {refused[entry.watch]}"
        for entry in manifest.entries
        if entry.watch in refused
    ]
    with store.read() as db:
        watches = list(dict.fromkeys(entry.watch for entry in entries))
        ignored = enrolment_list.warn_of_ignored(db, user, watches, before)
    return Manifest(entries, manifest.failures + failures, manifest.warnings + ignored, enrolled)


def _stated_options(table: Table) -> list[dict[str, Any]]:
    """For each row, the options for reading that it fills in."""
    rows: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for name in _READING:
        for stated, cell in zip(rows, lists.texts(table, (name,)), strict=True):
            if cell:
                stated[name] = tuple(cell.split(";")) if name == "select" else cell
    return rows


def _completed(cells: _Cells, same_participant: Sequence[_Cells]) -> _Cells:
    """The row, with what the participant's other rows say. Raises InputError if two differ."""
    completed = dict(cells)
    for other in same_participant:
        for name, cell in other.items():
            is_of_other_watch = name in _OF_THE_WATCH and other.get("wrist") != cells.get("wrist")
            if name in _OF_THE_ROW or is_of_other_watch:
                continue
            if str(completed.setdefault(name, cell)).casefold() != str(cell).casefold():
                raise InputError(f"the rows of {cells.get('participant')} differ in {name}")
    return completed


def _located(folder: Path, name: str) -> Path:
    """A manifest that was written on Windows has backslashes."""
    if not name:
        raise InputError("the row names no file")
    for path in (folder / name, folder / name.replace("\\", "/")):
        if path.exists():
            return path
    raise InputError(f"there is no such file: {folder / name}")


def _enrol_if_new(db: Connection, user: User, watch: NewWatch, spellings: Spellings) -> bool:
    participants.lock_several(db, [watch.participant])
    old = participants.find(db, watch.participant)
    worn = [placement for history in old.watches for _, placement in history] if old else []
    on_that_wrist = [placement for placement in worn if placement.wrist == watch.wrist]
    if on_that_wrist and "axes" not in watch.model_fields_set:
        watch = watch.changed(axes=on_that_wrist[-1].axes)
    # A manifest of later files need not list the other wrist again to add this one.
    listed = 1 if on_that_wrist else 2
    if not enrolment_list.is_new(db, user, watch, listed, spellings):
        return False
    enrolling.enrol(db, user, watch, spellings)
    return True
