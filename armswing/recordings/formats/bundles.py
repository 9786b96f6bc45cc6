"""Recordings of several files: a folder, a zip, or one file with its partner beside it."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import IO

from armswing.errors import InputError
from armswing.recordings.formats.detection import read_source
from armswing.recordings.formats.parts import read_parts
from armswing.recordings.formats.sensor_logger import read_export
from armswing.recordings.options import ReadOptions
from armswing.recordings.reading import Reading, paired
from armswing.recordings.source import ZIP_MARK, Source
from armswing.recordings.unread import refuse_known_members

_MOST_FILES = 200
_SENSOR_WORD = re.compile(
    r"(?<![a-z])(acc(?:el(?:erometer|eration)?)?|gyr(?:o(?:scope)?)?)(?![a-z])"
)
_RATE = re.compile(r"[\d.]+ ?hz")
_SECOND_CHOICE = re.compile(r"(?<![a-z])(?:linear|user acc|uncal)")
_NAMED_BY_TIME = re.compile(r"\d[\dTZ _:+-]*(?:\.[a-z]+)*")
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
    names_a_sensor = _SENSOR_WORD.search(_spaced(path.name))
    if names_a_sensor and (path.parent / "Metadata.csv").is_file():
        export = read_export(_in_folder(path.parent), options, chosen=path.name)
        if export:
            return export
    beside = partial(_file_in, path.parent)
    if _is_named_by_time(path) and _is_sensor_folder(path.parent.name):
        return _read_bundle(path.name, _with_partner_in_next_folder(path), options)
    readings = {path.name: read_source(source, beside, options)}
    if names_a_sensor and not (readings[path.name].has_acc and readings[path.name].has_gyro):
        for other in sorted(path.parent.iterdir()):
            if _are_partners(path.name, other.name) and other.is_file():
                readings[other.name] = read_source(Source.of(other), beside, options)
    return _one_of(path.name, readings)


def _file_in(folder: Path, name: str) -> Source:
    return Source.of(folder / PurePosixPath(name).name)


def _spaced(name: str) -> str:
    return re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower()


def _sensor_letter(name: str) -> str | None:
    """`a` or `g`, for a file that is named after a sensor."""
    found = _SENSOR_WORD.search(_spaced(name))
    return found[1][0] if found else None


def _rest_of_name(name: str) -> tuple[str, str]:
    before, _, after = _SENSOR_WORD.split(_spaced(name), maxsplit=1)
    return before, _RATE.sub("", after)


def pairing_of(path: str) -> tuple[str, ...] | None:
    """What the paths of one recording's two sensors share. None if its name has no sensor."""
    folder, _, name = path.rpartition("/")
    return (folder, *_rest_of_name(name)) if _sensor_letter(name) else None


def _are_partners(name: str, other: str) -> bool:
    """Whether two files' names differ only in the sensor, and in its rate."""
    if {_sensor_letter(name), _sensor_letter(other)} != {"a", "g"}:
        return False
    return _rest_of_name(name) == _rest_of_name(other)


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
    for member in _worth_reading(list(files)):
        try:
            readings[member] = read_source(files[member], partial(_member, files, member), options)
        except InputError as error:
            # Notes and other sensors may be passed over, but not a part of the recording.
            if _sensor_letter(member):
                raise
            errors.append(str(error))
    if not readings:
        raise InputError(f"{name} holds no recording. {'. '.join(errors[:3])}".strip())
    reading = _one_of(name, readings)
    passed_over = tuple(f"Passed over: {error}" for error in errors[:5])
    return replace(reading, warnings=reading.warnings + passed_over)


def _is_sensor_folder(name: str) -> bool:
    """Its name ends in the sensor, as `gyro` and `android_phone_acceleration` do."""
    found = _SENSOR_WORD.search(_spaced(name))
    return found is not None and found.end() == len(_spaced(name))


def _sensor_folders(files: dict[str, Source]) -> dict[str, list[Source]]:
    """Folders named after a sensor, whose files are named only by their time, in that order."""
    folders: dict[str, list[Source]] = {}
    for member, source in sorted(files.items()):
        path = PurePosixPath(member)
        is_a_part = _is_named_by_time(path) and source.size
        if is_a_part and _is_sensor_folder(path.parent.name):
            folders.setdefault(str(path.parent), []).append(source)
    return folders


def _read_sensor_folders(
    name: str, folders: dict[str, list[Source]], options: ReadOptions
) -> Reading:
    def read(source: Source) -> Reading:
        return read_source(source, partial(_member, {}, source.name), options)

    wanted = _worth_reading(list(folders))
    reading = _one_of(name, {folder: read_parts(folders[folder], read) for folder in wanted})
    if options.acc_sign or reading.acc_unit == "m/s2":
        return reading
    return replace(reading, warnings=(*reading.warnings, _SIGN_UNSTATED))


def _with_partner_in_next_folder(file: Path) -> dict[str, Source]:
    """One hour of one sensor, and the same hour of the other."""
    root = file.parent.parent
    folders = [each for each in sorted(root.iterdir()) if _is_sensor_folder(each.name)]
    return _named_within(root, [folder / file.name for folder in folders])


def _named_within(root: Path, paths: list[Path]) -> dict[str, Source]:
    names = {path: path.relative_to(root).as_posix() for path in paths if path.is_file()}
    return {name: Source.of(path, name) for path, name in names.items()}


def _worth_reading(members: list[str]) -> list[str]:
    """Not TSDF's binary files, phyphox's `meta`, or a second form of a sensor that is there."""
    has_description = any(member.endswith(".json") for member in members)
    first_choices = {_sensor_letter(m) for m in members if not _SECOND_CHOICE.search(_spaced(m))}
    kept = []
    for member in members:
        is_described = has_description and member.endswith(".bin")
        is_second = (
            _SECOND_CHOICE.search(_spaced(member)) and _sensor_letter(member) in first_choices
        )
        if not (is_described or is_second or PurePosixPath(member).parent.name == "meta"):
            kept.append(member)
    return kept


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
    """Its files and its sensors' folders. A lone folder, as in an unpacked zip, stands for it."""
    entries = [path for path in sorted(folder.iterdir()) if _is_visible(path.name)]
    if len(entries) == 1 and entries[0].is_dir() and not entries[0].is_symlink():
        return _in_folder(entries[0])
    if _is_sensor_folder(folder.name) and any(map(_is_named_by_time, entries)):
        return _named_within(folder.parent, entries)
    for entry in entries.copy():
        if entry.is_dir() and _is_sensor_folder(entry.name):
            entries += filter(_is_named_by_time, sorted(entry.iterdir()))
    return _named_within(folder, entries)


def _is_named_by_time(path: PurePath) -> bool:
    return bool(_NAMED_BY_TIME.fullmatch(path.name))


def _in_zip(path: Path) -> dict[str, Source]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if not m.is_dir() and _is_visible(m.filename)]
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
