"""A Sensor Logger export: one CSV for each sensor, of the watch and of the phone."""

from dataclasses import replace
from pathlib import PurePosixPath

from armswing.errors import InputError
from armswing.recordings.formats.columns import find_triple
from armswing.recordings.formats.detection import open_sheet
from armswing.recordings.formats.devices import read_device_table
from armswing.recordings.formats.signals import SensorColumns
from armswing.recordings.formats.tabular import NO_COLUMNS, no_accelerometer, read_sheet
from armswing.recordings.formats.two_parts import with_gravity_added
from armswing.recordings.options import ReadOptions
from armswing.recordings.reading import Reading, paired
from armswing.recordings.source import Source
from armswing.recordings.tables.small_table import read_table

_PHONE = "These are the phone's own sensors, not a watch's: the results hold only on a wrist"


def read_export(
    files: dict[str, Source], options: ReadOptions, chosen: str | None = None
) -> Reading | None:
    """Read the watch if it recorded, else the phone. None: the files are not this app's.

    Args:
        files: The export's files, by their paths in it.
        options: What they do not say about themselves.
        chosen: The name of the file that the user gave, which decides between watch and phone.

    Raises:
        InputError: There are several exports, or this one lacks gravity.
    """
    stems = [PurePosixPath(name).name.lower().partition(".")[0] for name in files]
    if stems.count("wristmotion") > 1 or stems.count("metadata") > 1:
        raise InputError("there are several Sensor Logger recordings here: give one of them")
    tables = {stem: file for stem, file in zip(stems, files.values(), strict=True) if file.size}
    if "wristmotion" in tables and not chosen:
        return read_device_table(open_sheet(tables["wristmotion"], options), options)
    wants_phone = chosen is not None and "watch" not in chosen.lower()
    for prefix in ("",) if wants_phone else ("watch", ""):
        acc = tables.get(f"{prefix}totalacceleration") or tables.get(f"{prefix}accelerometer")
        if acc and open_sheet(acc, options).position("seconds_elapsed") is not None:
            reading = _separate_files(tables, prefix, options)
            return replace(reading, format="sensor_logger", warnings=() if prefix else (_PHONE,))
    return None


def _separate_files(tables: dict[str, Source], prefix: str, options: ReadOptions) -> Reading:
    if f"{prefix}totalacceleration" in tables:  # Only Android writes it.
        reading = _read_file(tables[f"{prefix}totalacceleration"], "m/s2", options)
    elif f"{prefix}gravity" in tables:
        linear = _read_file(tables[f"{prefix}accelerometer"], "m/s2", options)
        gravity = _read_file(tables[f"{prefix}gravity"], "m/s2", options)
        sign = options.acc_sign or ("android" if prefix else _phone_sign(tables.get("metadata")))
        reading = replace(with_gravity_added(linear, gravity), acc_sign=sign)
    else:
        raise InputError(
            "Sensor Logger's Accelerometer.csv leaves gravity out: record Gravity or "
            "Total Acceleration too"
        )
    gyro = tables.get(f"{prefix}gyroscope")
    return paired(reading, _read_file(gyro, "rad/s", options)) if gyro else reading


def _read_file(source: Source, unit: str, options: ReadOptions) -> Reading:
    sheet = open_sheet(source, options)
    columns = SensorColumns(find_triple(sheet, None), unit)
    if not columns.positions:
        raise no_accelerometer(sheet)
    if unit == "rad/s":
        return read_sheet(sheet, options, acc=NO_COLUMNS, gyro=columns)
    return read_sheet(sheet, options, acc=columns, gyro=NO_COLUMNS)


def _phone_sign(metadata: Source | None) -> str:
    """An iPhone has Apple's sign, unless the app was set to standardise."""
    if metadata is not None:
        table = read_table(metadata.head(1 << 20), expect=["platform"], name=metadata.name)
        if table.find("platform") and len(table):
            setting = table.find("standardisation")
            standardised = setting and table.text(setting)[0].lower() == "true"
            is_iphone = table.text("platform")[0].lower() == "ios"
            return "apple" if is_iphone and not standardised else "android"
    raise InputError(
        "the sign of a phone's acceleration is in Metadata.csv: keep it in the folder, "
        "or add --acc-sign"
    )
