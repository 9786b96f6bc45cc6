"""Formats that armswing knows but does not read, and what to export instead."""

import re
from collections.abc import Collection
from pathlib import PurePosixPath

from armswing.errors import InputError

_AS_CSV = "export the time, the acceleration with gravity and the gyroscope as CSV"
_ACTILIFE = "in ActiLife, export the raw data as CSV, and the IMU data for a gyroscope"
_NO_GYROSCOPE = "The device has no gyroscope, so it gives gait but no range of motion"

# The start of a file, what that makes it, and what to do.
_BY_CONTENT = (
    (
        rb"Device Identity\s",
        "a GENEActiv .bin file",
        "convert it to CSV with the GENEActiv software, and read that with --time-column 1 "
        f"--acc-columns 2,3,4. {_NO_GYROSCOPE}",
    ),
    (rb"Obj\x01", "an Avro file, but none of Empatica's recordings", _AS_CSV),
    (
        rb"\s*\[\s*\{.*userAcceleration",
        "Core Motion JSON, as mPower and ResearchKit write it",
        "convert it to CSV with the columns timestamp, userAcceleration.x, gravity.x, "
        "rotationRate.x and their y and z, and read that with --gyro-unit rad/s",
    ),
    (rb"\s*(\[\s*[\[{]|\{\s*\")", "JSON, but no TSDF description", "convert it to CSV"),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB .mat file", "save a table as CSV with writetable"),
    (rb"\x89HDF\r\n", "an HDF5 file, as APDM Opal sensors write", _AS_CSV),
    (rb"(0 {7}|\xffBIOSEMI).{160}\d\d\.\d\d\.\d\d", "an EDF or BDF file", _AS_CSV),
    (rb"[\x0c\x0e].{7}\.FIT", "a Garmin FIT file", _AS_CSV),
    (rb"RIFF.{4}WAVE", "a WAV file", "for an Axivity sensor give the .cwa, or export CSV"),
    (
        rb"SQLite format 3\0",
        "an SQLite database, such as ActiGraph's .agd of counts",
        "export the raw samples as CSV",
    ),
    (rb"\x93NUMPY", "a NumPy array", "save it as CSV or Parquet, with named columns"),
    (rb"\x80[\x04\x05]\x95", "a Python pickle", "save the table as CSV or Parquet"),
    (rb"ARROW1\0|FEA1", "an Arrow or Feather file", "save the table as Parquet"),
    (
        rb"\s*<\?xml.*HealthData",
        "an Apple Health export, which holds no raw samples",
        "record with an app such as Sensor Logger",
    ),
    (rb"(?i:\s*<(\?xml|!doctype|html))", "an XML or HTML document", "save the table as CSV"),
    (rb"%PDF-", "a PDF document", "save the table as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an old .xls workbook, or one with a password", "save it as CSV"),
    (rb"PK\x03\x04", "a workbook or an archive", "save the table as CSV"),
    (
        rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar[ \0]",
        "packed with another tool than zip or gzip",
        "unpack it first",
    ),
)
# The files in a zip or a folder, likewise.
_BY_MEMBERS = (
    ({"log.bin", "info.txt"}, "an ActiGraph .gt3x file", _ACTILIFE),
    ({"activity.bin", "info.txt"}, "an ActiGraph .gt3x file", _ACTILIFE),
    (
        {"acc.csv", "bvp.csv", "eda.csv"},
        "an Empatica E4 session",
        "it has 32 Hz and no gyroscope, so record with another device",
    ),
    ({"workbook.xml"}, "a workbook", "save the recording as CSV"),
    ({"content.xml", "mimetype"}, "an OpenDocument file", "save the table as CSV"),
)


def refuse_known_content(name: str, head: bytes) -> None:
    """Raise InputError if the file `name`, which begins with `head`, has such a format."""
    start = head[:4096].removeprefix(b"\xef\xbb\xbf")
    for pattern, what, remedy in _BY_CONTENT:
        if re.match(pattern, start, re.DOTALL):
            raise _refusal(name, what, remedy)


def refuse_known_members(name: str, members: Collection[str]) -> None:
    """Raise InputError if the zip or folder `name`, with these paths in it, has such a format."""
    names = {PurePosixPath(member).name.lower() for member in members}
    for needed, what, remedy in _BY_MEMBERS:
        if needed <= names:
            raise _refusal(name, what, remedy)


def _refusal(name: str, what: str, remedy: str) -> InputError:
    return InputError(f"{name} is {what}. armswing does not read that: {remedy}")
