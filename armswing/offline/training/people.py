"""Labelled recordings: tables with an activity on every row, and the people in them."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Ints, lengths
from armswing.models.signal.clean import Signal, whole_signal
from armswing.models.signal.clock import MIN_RATE_HZ
from armswing.models.signal.placement import WRISTS, Placement
from armswing.models.signal.resampling import TICK_US
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings import ColumnName, ReadOptions, Table, open_recording, read_table
from armswing.recordings.tables.labels import LabelKind, labels_of, place_called
from armswing.recordings.tables.selection import chosen_rows

_SUFFIXES = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".parquet")
_GRID_US = 12 * US_PER_S  # whole steps of both kinds of window, and of the clock's knots
_DIGEST_LENGTH = 12


@dataclass(frozen=True)
class Person:
    """One person's signal and labels."""

    name: str
    """The file's name or, in a table of several people, what the table calls them."""
    digest: str
    """The start of the file's SHA-256; in a table of several people, of that and the name."""
    placement: Placement
    signal: Signal
    """With long gaps shortened, so its clock is not the file's."""
    activities: tuple[str, ...]
    """In lower case. The first is '', for no label."""
    activity: Ints
    """(n,) an index into `activities` for each tick of the signal."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Rows:
    """One person's part of a file."""

    file: Path
    name: str
    digest: str
    pseudonym: str | None
    """What a column of the table calls them."""
    table: Table
    options: ReadOptions
    """With the selection that gives these rows."""


def read_people(
    paths: Sequence[Path],
    placement: Placement,
    *,
    label_column: str = "activity",
    options: ReadOptions | None = None,
) -> list[Person]:
    """The people in these files and folders, by name.

    Args:
        paths: Each table holds one person, or several with a column that tells them apart.
        placement: The axes, and the wrist of a table that does not say which.
        label_column: The column that names each row's activity.
        options: What the files do not say about themselves.

    Raises:
        InputError: A table cannot be read or has no labels, or someone occurs twice.
    """
    people: list[Person] = []
    files_by_pseudonym: dict[str, Path] = {}
    for file in _tables_in(paths):
        for rows in _by_person(file, label_column, options or ReadOptions()):
            person = _read(rows, placement, label_column)
            _require_new(person, file, people)
            if rows.pseudonym and files_by_pseudonym.setdefault(rows.pseudonym, file) != file:
                warning = (
                    f"{files_by_pseudonym[rows.pseudonym].name} also has rows of {rows.pseudonym}. "
                    "If that is one person, the scores are too good: put the rows in one file"
                )
                person = replace(person, warnings=(*person.warnings, warning))
            people.append(person)
    return sorted(people, key=lambda person: person.name)


def _tables_in(paths: Sequence[Path]) -> list[Path]:
    files: dict[Path, Path] = {}
    for path in paths:
        found = sorted(filter(_is_table, path.iterdir())) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path} holds no table ({', '.join(_SUFFIXES)})")
        files.update((file.resolve(), file) for file in found)
    return list(files.values())


def _is_table(path: Path) -> bool:
    return path.name.lower().endswith(_SUFFIXES) and not path.name.startswith(".")


def _require_new(person: Person, file: Path, people: list[Person]) -> None:
    """Someone counted twice would be scored by a model that knows them."""
    for other in people:
        if other.name == person.name or other.digest == person.digest:
            same = "name" if other.name == person.name else "content"
            raise InputError(
                f"{file} has the same {same} as {other.name}: give each person one file"
            )


def _by_person(file: Path, label_column: str, options: ReadOptions) -> Iterator[_Rows]:
    table = read_table(file, expect=[label_column], encoding=options.encoding)
    if not table.find(label_column):
        raise InputError(
            f"{file.name} has no labels: add a column {label_column} that names the activity on "
            "each row, or name another with --label-column"
        )
    with file.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    person_columns = _label_columns(table, "person")
    pseudonyms = {}
    if person_columns:
        selected = chosen_rows(table, options, using=table.columns)
        pseudonyms = {text.casefold(): text for text in selected.text(person_columns[0]) if text}
    if len(pseudonyms) < 2:
        name = Path(file.name.removesuffix(".gz")).stem
        pseudonym = next(iter(pseudonyms.values()), None)
        yield _Rows(file, name, digest, pseudonym, chosen_rows(table, options), options)
        return
    column = person_columns[0]
    others = [each for each in options.select if not column.is_called(each.partition("=")[0])]
    for name in pseudonyms.values():
        own = replace(options, select=(*others, f"{column.text}={name}"))
        own_digest = hashlib.sha256(f"{digest} {name}".encode()).hexdigest()
        yield _Rows(file, name, own_digest, name, chosen_rows(table, own), own)


def _label_columns(table: Table, kind: LabelKind) -> list[ColumnName]:
    return [label.column for label in labels_of(table) if label.kind == kind]


def _read(rows: _Rows, placement: Placement, label_column: str) -> Person:
    table = rows.table
    labels = np.strings.lower(["", *table.text(label_column)])
    activities, codes = np.unique(labels, return_inverse=True)
    if len(activities) == 1:
        raise InputError(f"{table.name} has no labels: its column {label_column} is empty")
    placement = _worn(table, placement)
    recording = open_recording(rows.file, replace(rows.options, wrist=placement.wrist))
    samples = Samples.concat(list(recording.chunks()))
    if len(samples) != len(table):
        cause = " ".join(recording.warnings) or "Each row needs a time and both sensors' values."
        raise InputError(
            f"{table.name} has {len(table)} rows but gives {len(samples)} samples, so its labels "
            f"cannot be matched to them. {cause}"
        )
    order = np.argsort(samples.time_us, kind="stable")
    samples = _without_long_gaps(samples[order])
    signal = whole_signal(samples, placement)
    if not lengths(signal.recorded).sum():
        raise InputError(f"{table.name} holds no stretch sampled at {MIN_RATE_HZ} Hz or more")
    return Person(
        name=rows.name,
        digest=rows.digest[:_DIGEST_LENGTH],
        placement=placement,
        signal=signal,
        activities=tuple(activities.tolist()),
        activity=_at_each_tick(signal, samples.time_us, codes[1:][order]),
        warnings=(*table.warnings, *recording.warnings),
    )


def _worn(table: Table, placement: Placement) -> Placement:
    """The table's own side overrides the flag, since a cohort wears its watches on both."""
    sides = {column.side for column in table.columns if column.sensor and column.axis}
    for column in _label_columns(table, "source"):
        named = {place_called(text).side for text in set(table.text(column)) if text}
        if column.is_called("wrist") and (len(named) > 1 or None in named):
            raise InputError(f"{table.name}: the column wrist must say left throughout, or right")
        sides |= named
    own = [wrist for wrist in WRISTS if wrist in sides]
    return replace(placement, wrist=own[0]) if len(own) == 1 else placement


def _at_each_tick(signal: Signal, time_us: Ints, codes: Ints) -> Ints:
    """The code of the latest row at each tick of the signal; 0 in its gaps."""
    activity = np.zeros(signal.acc_g.shape[1], np.int64)
    for start, end in signal.recorded:
        ticks_us = (signal.start + np.arange(start, end)) * TICK_US
        activity[start:end] = codes[np.searchsorted(time_us, ticks_us, "right").clip(1) - 1]
    return activity


def _without_long_gaps(samples: Samples) -> Samples:
    """Visits months apart then fit in one signal, and every window still falls where it did."""
    step_us = np.diff(samples.time_us, prepend=samples.time_us[0])
    spare_grids = (step_us // _GRID_US - 1).clip(0)
    return replace(samples, time_us=samples.time_us - np.cumsum(spare_grids) * _GRID_US)
