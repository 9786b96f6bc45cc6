"""A Sensor Logger export: one CSV for each sensor, of the watch and of the phone."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from armswing.errors import InputError
from armswing.models.signal.samples import Samples
from armswing.recordings.clocks.two_clocks import on_one_clock
from armswing.recordings.formats.columns import find_triple
from armswing.recordings.formats.detection import open_sheet
from armswing.recordings.formats.devices import read_device_table
from armswing.recordings.formats.tabular import Signal, no_accelerometer, read_sheet
from armswing.recordings.options import ReadOptions
from armswing.recordings.reading import Notes, Reading, paired
from armswing.recordings.source import Source
from armswing.recordings.tables.small_table import read_table

_PHONE = "These are the phone's own sensors, not a watch's: the results hold only on a wrist"


def read_export(
    files: dict[str, Source], options: ReadOptions, chosen: str | None = None
) -> Reading | None:
    """The watch if it recorded, unless a file of the phone was `chosen`. None: not this app's."""
    stems = [PurePosixPath(name).name.lower().partition(".")[0] for name in files]
    tables = {stem: s for stem, s in zip(stems, files.values(), strict=True) if s.size}
    if stems.count("wristmotion") > 1 or stems.count("metadata") > 1:
        raise InputError("there are several Sensor Logger recordings here: give one of them")
    if "wristmotion" in tables and not chosen:
        return read_device_table(open_sheet(tables["wristmotion"], options), options)
    for device in ("watch", "") if not chosen or "watch" in chosen.lower() else ("",):
        acc = tables.get(f"{device}totalacceleration") or tables.get(f"{device}accelerometer")
        if acc and open_sheet(acc, options).position("seconds_elapsed") is not None:
            reading = _separate_files(tables, device, options)
            return replace(reading, format="sensor_logger", warnings=() if device else (_PHONE,))
    return None


def _separate_files(tables: dict[str, Source], device: str, options: ReadOptions) -> Reading:
    def read(name: str, unit: str, as_acc: bool) -> Reading:
        sheet = open_sheet(tables[device + name], options)
        if not (triple := find_triple(sheet, None)):
            raise no_accelerometer(sheet)
        signals = (Signal(triple, unit), Signal())
        return read_sheet(sheet, options, *(signals if as_acc else signals[::-1]))

    if f"{device}totalacceleration" in tables:  # Only Android writes it.
        reading = read("totalacceleration", "m/s2", True)
    elif f"{device}gravity" in tables:
        reading = read("accelerometer", "m/s2", True)
        # Gravity travels in the gyroscope's place, to be put on the accelerometer's times.
        both = on_one_clock(reading.track, read("gravity", "m/s2", False).track)
        sign = options.acc_sign or ("android" if device else _phone_sign(tables.get("metadata")))

        def total(notes: Notes) -> Iterator[Samples]:
            for chunk in both(Notes()):
                acc = chunk.acc_g + chunk.gyro_dps
                yield Samples(chunk.time_us, acc, chunk.gyro_dps * float("nan"))

        reading = replace(reading, track=total, acc_sign=sign)
    else:
        raise InputError(
            "Sensor Logger's Accelerometer.csv leaves gravity out: record Gravity or "
            "Total Acceleration too"
        )
    if f"{device}gyroscope" not in tables:
        return reading
    return paired(reading, read("gyroscope", "rad/s", False))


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
