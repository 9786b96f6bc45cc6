"""Recordings of several files: a folder, a zip, or one file with its partner beside it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from armswing.errors import InputError
from armswing.recordings.formats.detection import read_source
from armswing.recordings.options import ReadOptions
from armswing.recordings.reading import Reading, paired
from armswing.recordings.source import Source

_MOST_FILES = 200
_SENSOR_WORD = re.compile(
    r"(?<![a-z])(acc(?:el(?:erometer|eration)?)?|gyr(?:o(?:scope)?)?)(?![a-z])"
)
_DETAILS = re.compile(r"[\d.]+ ?hz")


def read_path(path: Path, options: ReadOptions) -> Reading:
    if path.is_dir():
        return _read_bundle(path.name or str(path), _in_folder(path), options)
    source = Source.of(path)
    with source.open_stored() as stored:
        is_zip = stored.read(4) == b"PK\x03\x04"
    if is_zip:
        return _read_bundle(path.name, _in_zip(path), options)

    def beside(name: str) -> Source:
        return Source.of(path.parent / PurePosixPath(name).name)

    if (path.parent / "Metadata.csv").is_file() and _SENSOR_WORD.search(_spaced(path.name)):
        from armswing.recordings.formats.sensor_logger import read_export

        if export := read_export(_in_folder(path.parent), options, chosen=path.name):
            return export
    reading = read_source(source, beside, options)
    if reading.has_acc and reading.has_gyro:
        return reading
    partners = {
        other.name: read_source(Source.of(other), beside, options)
        for other in sorted(path.parent.iterdir() if _family(path.name) else ())
        if _is_partner(path.name, other.name) and other.is_file()
    }
    return _one_of(path.name, {path.name: reading} | partners)


def _family(name: str) -> tuple[str, str] | None:
    """A file's sensor, and the rest of its name, which its partner shares."""
    name = _spaced(name)
    if not (found := _SENSOR_WORD.search(name)):
        return None
    return found[1][0], name[: found.start()] + "|" + _DETAILS.sub("", name[found.end() :])


def _spaced(name: str) -> str:
    return re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower()


def _is_partner(name: str, other: str) -> bool:
    ours, theirs = _family(name), _family(other)
    return bool(ours and theirs and ours[0] != theirs[0] and ours[1] == theirs[1])


def _read_bundle(name: str, files: dict[str, Source], options: ReadOptions) -> Reading:
    from armswing.recordings.formats.sensor_logger import read_export

    if export := read_export(files, options):
        return export
    if len(files) > _MOST_FILES:
        raise InputError(f"{name} holds more than {_MOST_FILES} files: name the recording's own")
    if "[Content_Types].xml" in files:
        raise InputError(f"{name} is a workbook: save the table as CSV")
    readings, errors = {}, []
    for member, source in files.items():
        if member.endswith(".bin") and any(other.endswith(".json") for other in files):
            continue
        try:
            readings[member] = read_source(source, partial(_member, files, member), options)
        except InputError as error:
            errors.append(str(error))
            # Notes and other sensors may be passed over, but not a part of the recording.
            if _family(member):
                raise
    if not readings:
        raise InputError(f"{name} holds no recording. {'. '.join(errors[:3])}".strip())
    reading = _one_of(name, readings)
    passed_over = tuple(f"Passed over: {error}" for error in errors[:5])
    return replace(reading, warnings=reading.warnings + passed_over)


def _one_of(name: str, readings: dict[str, Reading]) -> Reading:
    accs = [member for member, reading in readings.items() if reading.has_acc]
    gyros = [member for member, reading in readings.items() if not reading.has_acc]
    if not accs:
        raise InputError(
            f"{name} holds a gyroscope but no accelerometer: put the accelerometer's file in "
            "the same folder, and give that folder; or name the columns with --acc-columns X,Y,Z"
        )
    if len(accs) > 1 or len(gyros) > 1:
        found = ", ".join([*accs, *gyros][:8])
        raise InputError(f"{name} leads to several recordings ({found}): give one file of one")
    acc = readings[accs[0]]
    return paired(acc, readings[gyros[0]]) if gyros and not acc.has_gyro else acc


def _member(files: dict[str, Source], description: str, name: str) -> Source:
    member = str(PurePosixPath(description).parent / PurePosixPath(name).name)
    if member not in files:
        raise InputError(f"{description} names {name}, which is not beside it")
    return files[member]


def _is_visible(member: str) -> bool:
    return not any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(member).parts)


def _in_folder(folder: Path) -> dict[str, Source]:
    """Its files or, if it holds just one folder, as an unpacked zip may, that folder's."""
    entries = [path for path in sorted(folder.iterdir()) if _is_visible(path.name)]
    if len(entries) == 1 and entries[0].is_dir() and not entries[0].is_symlink():
        return _in_folder(entries[0])
    return {path.name: Source.of(path) for path in entries if path.is_file()}


def _in_zip(path: Path) -> dict[str, Source]:
    import zipfile
    import zlib

    @contextmanager
    def open_member(name: str) -> Iterator[IO[bytes]]:
        try:
            with zipfile.ZipFile(path) as archive, archive.open(name) as stream:
                yield stream
        except (zipfile.BadZipFile, zlib.error, RuntimeError, OSError, UnicodeError) as error:
            raise InputError(f"{path.name} cannot be unpacked: {error}") from None

    try:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if not m.is_dir() and _is_visible(m.filename)]
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise InputError(f"{path.name} is a damaged or unfinished zip: copy it again") from None
    return {
        m.filename: Source(m.filename, m.file_size, partial(open_member, m.filename))
        for m in members
    }
