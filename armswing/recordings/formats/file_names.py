"""What the names of a recording's files and folders say."""

import re
from pathlib import PurePosixPath

_SENSOR_WORD = re.compile(
    r"(?<![a-z])(acc(?:el(?:erometer|eration)?)?|gyr(?:o(?:scope)?)?)(?![a-z])"
)
_RATE = re.compile(r"[\d.]+ ?hz")
_SECOND_CHOICE = re.compile(r"(?<![a-z])(?:linear|user acc|uncal)")
_NAMED_BY_TIME = re.compile(r"\d[\dTZ _:+-]*(?:\.[a-z]+)*")


def sensor_letter(name: str) -> str | None:
    """`a` or `g`, for a file that is named after a sensor."""
    found = _SENSOR_WORD.search(_spaced(name))
    return found[1][0] if found else None


def pairing_of(path: str) -> tuple[str, ...] | None:
    """What the paths of one recording's two sensors share. None if its name has no sensor."""
    folder, _, name = path.rpartition("/")
    return (folder, *_rest_of_name(name)) if sensor_letter(name) else None


def are_partners(name: str, other: str) -> bool:
    """Whether two files' names differ only in the sensor, and in its rate."""
    if {sensor_letter(name), sensor_letter(other)} != {"a", "g"}:
        return False
    return _rest_of_name(name) == _rest_of_name(other)


def is_sensor_folder(name: str) -> bool:
    """Its name ends in the sensor, as `gyro` and `android_phone_acceleration` do."""
    found = _SENSOR_WORD.search(_spaced(name))
    return found is not None and found.end() == len(_spaced(name))


def is_named_by_time(member: str) -> bool:
    """Its name is a date or a number, and nothing else that could tell people apart."""
    return bool(_NAMED_BY_TIME.fullmatch(PurePosixPath(member).name))


def worth_reading(members: list[str]) -> list[str]:
    """Not TSDF's binary files, phyphox's `meta`, or a second form of a sensor that is there."""
    has_description = any(member.endswith(".json") for member in members)
    first_choices = {sensor_letter(m) for m in members if not _SECOND_CHOICE.search(_spaced(m))}
    kept = []
    for member in members:
        is_described = has_description and member.endswith(".bin")
        is_second = (
            _SECOND_CHOICE.search(_spaced(member)) and sensor_letter(member) in first_choices
        )
        if not (is_described or is_second or PurePosixPath(member).parent.name == "meta"):
            kept.append(member)
    return kept


def is_visible(member: str) -> bool:
    """Not a hidden file, or what macOS adds to a zip."""
    return not any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(member).parts)


def _spaced(name: str) -> str:
    return re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower()


def _rest_of_name(name: str) -> tuple[str, str]:
    before, _, after = _SENSOR_WORD.split(_spaced(name), maxsplit=1)
    return before, _RATE.sub("", after)
