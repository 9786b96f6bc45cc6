"""Labelled recordings: one table for each person, with an activity on every row."""

import hashlib
from collections.abc import Sequence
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
from armswing.recordings import ReadOptions, Table, open_recording, read_table

_SUFFIXES = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".parquet")
_GRID_US = 12 * US_PER_S  # whole steps of both kinds of window, and of the clock's knots


@dataclass(frozen=True)
class Person:
    name: str
    digest: str
    """The start of the file's SHA-256."""
    placement: Placement
    signal: Signal
    """With long gaps shortened, so its clock is not the file's."""
    activities: tuple[str, ...]
    """In lower case. The first is '', for no label."""
    activity: Ints
    """(n,) an index into `activities` for each tick of the signal."""
    warnings: tuple[str, ...]


def read_people(
    paths: Sequence[Path],
    placement: Placement,
    *,
    label_column: str = "activity",
    options: ReadOptions | None = None,
) -> list[Person]:
    """The people in these files and folders, by name."""
    people: list[Person] = []
    for file in tables_in(paths):
        person = _read(file, placement, label_column, options or ReadOptions())
        for other in people:  # someone counted twice would be scored by a model that knows them
            if other.name == person.name or other.digest == person.digest:
                same = "name" if other.name == person.name else "content"
                raise InputError(
                    f"{file} has the same {same} as {other.name}: give each person one file"
                )
        people.append(person)
    return sorted(people, key=lambda person: person.name)


def tables_in(paths: Sequence[Path]) -> list[Path]:
    files: dict[Path, Path] = {}
    for path in paths:
        found = sorted(filter(_is_table, path.iterdir())) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path} holds no table ({', '.join(_SUFFIXES)})")
        files |= {file.resolve(): file for file in found}
    return list(files.values())


def _is_table(path: Path) -> bool:
    return path.name.lower().endswith(_SUFFIXES) and not path.name.startswith(".")


def _read(file: Path, placement: Placement, label_column: str, options: ReadOptions) -> Person:
    table = read_table(file, expect=[label_column], encoding=options.encoding)
    if not table.find(label_column):
        raise InputError(
            f"{file.name} has no labels: add a column {label_column} that names the activity on "
            "each row, or name another with --label-column"
        )
    names, codes = np.unique(np.strings.lower(["", *table.text(label_column)]), return_inverse=True)
    if len(names) == 1:
        raise InputError(f"{file.name} has no labels: its column {label_column} is empty")
    recording = open_recording(file, options)
    samples = Samples.concat(list(recording.chunks()))
    if len(samples) != len(table):
        cause = " ".join(recording.warnings) or "Each row needs a time and both sensors' values."
        raise InputError(
            f"{file.name} has {len(table)} rows but gives {len(samples)} samples, so its labels "
            f"cannot be matched to them. {cause}"
        )
    order = np.argsort(samples.time_us, kind="stable")
    samples, codes = _without_long_gaps(samples[order]), codes[1:][order]

    placement = _worn(table, placement)
    signal = whole_signal(samples, placement)
    if not lengths(signal.recorded).sum():
        raise InputError(f"{file.name} holds no stretch sampled at {MIN_RATE_HZ} Hz or more")
    activity = np.zeros(signal.acc_g.shape[1], np.int64)
    for start, end in signal.recorded:
        ticks_us = (signal.start + np.arange(start, end)) * TICK_US
        activity[start:end] = codes[np.searchsorted(samples.time_us, ticks_us, "right").clip(1) - 1]
    with file.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()[:12]
    name = Path(file.name.removesuffix(".gz")).stem
    warnings = (*table.warnings, *recording.warnings)
    return Person(name, digest, placement, signal, tuple(names.tolist()), activity, warnings)


def _worn(table: Table, placement: Placement) -> Placement:
    """A `wrist` column overrides the flag, since a cohort wears its watches on both sides."""
    if not table.find("wrist"):
        return placement
    said = {text.lower() for text in table.text("wrist")} - {""}
    for wrist in WRISTS:
        if said == {wrist}:
            return replace(placement, wrist=wrist)
    raise InputError(f"{table.name}: the column wrist must say left throughout, or right")


def _without_long_gaps(samples: Samples) -> Samples:
    """Visits months apart then fit in one signal, and every window still falls where it did."""
    excess_us = (np.diff(samples.time_us, prepend=samples.time_us[0]) // _GRID_US - 1).clip(0)
    return replace(samples, time_us=samples.time_us - np.cumsum(excess_us) * _GRID_US)
