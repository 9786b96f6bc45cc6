"""Recordings of several files: a folder, a zip, or one file with its partner beside it."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from armswing.errors import InputError
from armswing.recordings.formats.detection import read_source
from armswing.recordings.formats.file_names import (
    are_partners,
    is_named_by_time,
    is_sensor_folder,
    is_visible,
    sensor_letter,
    worth_reading,
)
from armswing.recordings.formats.parts import read_parts
from armswing.recordings.formats.sensor_logger import read_export
from armswing.recordings.options import ReadOptions
from armswing.recordings.reading import Reading, paired
from armswing.recordings.source import ZIP_MARK, Source
from armswing.recordings.unread import refuse_known_members

_MOST_FILES = 200
_SIGN_UNSTATED = "These files do not state their sign. For an Apple device, add --acc-sign apple"


def read_path(path: Path, options: ReadOptions) -> Reading:
    """Read a folder, a zip or a file. A file of one sensor is joined by its partner beside it.

    Raises:
        InputError: The path leads to no recording, or to several.
    """
    if path.is_dir():
        return _read_bundle(path.name or str(path), _in_folder(path), options)
    source = Source.of(path)
    with source.open_stored() as stored:
        is_zip = stored.read(len(ZIP_MARK)) == ZIP_MARK
    if is_zip:
        return _read_bundle(path.name, _in_zip(path), options)
    names_a_sensor = sensor_letter(path.name)
    if names_a_sensor and (path.parent / "Metadata.csv").is_file():
        export = read_export(_in_folder(path.parent), options, chosen=path.name)
        if export:
            return export
    beside = partial(_file_in, path.parent)
    if is_named_by_time(path.name) and is_sensor_folder(path.parent.name):
        return _read_bundle(path.name, _with_partner_in_next_folder(path), options)
    readings = {path.name: read_source(source, beside, options)}
    if names_a_sensor and not (readings[path.name].has_acc and readings[path.name].has_gyro):
        for other in sorted(path.parent.iterdir()):
            if are_partners(path.name, other.name) and other.is_file():
                readings[other.name] = read_source(Source.of(other), beside, options)
    return _one_of(path.name, readings)


def _file_in(folder: Path, name: str) -> Source:
    return Source.of(folder / PurePosixPath(name).name)


def _read_bundle(name: str, files: dict[str, Source], options: ReadOptions) -> Reading:
    refuse_known_members(name, files)
    export = read_export(files, options)
    if export:
        return export
    folders = _sensor_folders(files)
    if folders:
        return _read_sensor_folders(name, folders, options)
    if len(files) > _MOST_FILES:
        raise InputError(f"{name} holds more than {_MOST_FILES} files: name the recording's own")
    readings = {}
    errors = []
    for member in worth_reading(list(files)):
        try:
            readings[member] = read_source(files[member], partial(_member, files, member), options)
        except InputError as error:
            # Notes and other sensors may be passed over, but not a part of the recording.
            if sensor_letter(member):
                raise
            errors.append(str(error))
    if not readings:
        raise InputError(f"{name} holds no recording. {'. '.join(errors[:3])}".strip())
    reading = _one_of(name, readings)
    passed_over = tuple(f"Passed over: {error}" for error in errors[:5])
    return replace(reading, warnings=reading.warnings + passed_over)


def _sensor_folders(files: dict[str, Source]) -> dict[str, list[Source]]:
    """The parts of a recording with a folder for each sensor, in order. Empty for any other.

    A folder's parts are its files that are named by their time, or else its only file.
    """
    members: dict[str, list[str]] = {}
    for name in sorted(files):
        folder = PurePosixPath(name).parent
        if is_sensor_folder(folder.name) and files[name].size:
            members.setdefault(str(folder), []).append(name)
    folders = {}
    for own, names in members.items():
        parts = names if len(names) == 1 else list(filter(is_named_by_time, names))
        if parts:
            folders[own] = [files[name] for name in parts]
    has_accelerometer = any(sensor_letter(PurePosixPath(each).name) == "a" for each in folders)
    return folders if has_accelerometer else {}


def _read_sensor_folders(
    name: str, folders: dict[str, list[Source]], options: ReadOptions
) -> Reading:
    def read(source: Source) -> Reading:
        return read_source(source, partial(_member, {}, source.name), options)

    wanted = worth_reading(list(folders))
    reading = _one_of(name, {folder: read_parts(folders[folder], read) for folder in wanted})
    if options.acc_sign or reading.acc_unit == "m/s2":
        return reading
    return replace(reading, warnings=(*reading.warnings, _SIGN_UNSTATED))


def _with_partner_in_next_folder(file: Path) -> dict[str, Source]:
    """One hour of one sensor, and the same hour of the other."""
    root = file.parent.parent
    folders = [each for each in sorted(root.iterdir()) if is_sensor_folder(each.name)]
    return _named_within(root, [folder / file.name for folder in folders])


def _named_within(root: Path, paths: list[Path]) -> dict[str, Source]:
    names = {path: path.relative_to(root).as_posix() for path in paths if path.is_file()}
    return {name: Source.of(path, name) for path, name in names.items()}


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


def _in_folder(folder: Path) -> dict[str, Source]:
    """Its files and its sensors' folders. A lone folder, as in an unpacked zip, stands for it."""
    entries = [path for path in sorted(folder.iterdir()) if is_visible(path.name)]
    if len(entries) == 1 and entries[0].is_dir() and not entries[0].is_symlink():
        return _in_folder(entries[0])
    if is_sensor_folder(folder.name) and any(is_named_by_time(e.name) for e in entries):
        return _named_within(folder.parent, entries)
    sensors = [entry for entry in entries if entry.is_dir() and is_sensor_folder(entry.name)]
    parts = [path for each in sensors for path in each.iterdir() if is_visible(path.name)]
    in_folders = _named_within(folder, parts)
    return in_folders if _sensor_folders(in_folders) else _named_within(folder, entries)


def _in_zip(path: Path) -> dict[str, Source]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if not m.is_dir() and is_visible(m.filename)]
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise InputError(f"{path.name} is a damaged or unfinished zip: copy it again") from None
    return {
        m.filename: Source(m.filename, m.file_size, partial(_open_member, path, m.filename))
        for m in members
    }


@contextmanager
def _open_member(path: Path, name: str) -> Iterator[IO[bytes]]:
    try:
        with zipfile.ZipFile(path) as archive, archive.open(name) as stream:
            yield stream
    except (zipfile.BadZipFile, zlib.error, RuntimeError, OSError, UnicodeError) as error:
        raise InputError(f"{path.name} cannot be unpacked: {error}") from None
