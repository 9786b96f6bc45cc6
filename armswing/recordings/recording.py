"""A recording on disk, whatever its format, as samples in armswing's units."""

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.signal.clock import MIN_RATE_HZ
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.cells.time_units import rate_of
from armswing.recordings.cells.zones import parse_time, zone_named
from armswing.recordings.clocks.overlaps import WithoutOverlaps
from armswing.recordings.clocks.shift import starting_at
from armswing.recordings.clocks.ties import with_ties_broken
from armswing.recordings.clocks.two_clocks import on_one_clock
from armswing.recordings.clocks.unset import WithoutUnsetClock
from armswing.recordings.formats.bundles import read_path
from armswing.recordings.options import DPS_PER_GYRO_UNIT, G_PER_ACC_UNIT, ReadOptions
from armswing.recordings.reading import Clock, Notes, Reading, Track, head_of
from armswing.recordings.units.accelerometer import GravityWatch, settle_acc_unit
from armswing.recordings.units.gyroscope import GyroEvidence, doubt, objection, settle_gyro_unit

_NO_ZONE = "The file's times name no zone and were taken as UTC: add --timezone"
_ASSUMED_RATE_HZ = 100


class Recording:
    """A file's samples, on a repaired clock and in g and °/s. Made by `open_recording`.

    Attributes:
        format: A name such as `csv` or `axivity_cwa`.
        rows: An estimate for a progress bar, if there is one.
        clock: Whether the times are dates, and in which zone.
        head_us: The times of the first rows.
        has_gyro: Whether there is a gyroscope.
        time_unit, acc_unit, gyro_unit: The file's own units.
    """

    def __init__(self, reading: Reading, options: ReadOptions) -> None:
        self.format = reading.format
        self.rows = reading.rows
        self.clock: Clock = reading.clock
        self.head_us = head_of(reading.track).time_us
        self.has_gyro = reading.has_gyro
        self.time_unit = reading.time_unit
        self._warnings = list(reading.warnings)
        self._notes = Notes()
        rows_per_us = rate_of(self.head_us.astype(np.float64))
        self._rate_hz = rows_per_us * US_PER_S if rows_per_us else _ASSUMED_RATE_HZ

        self._dated = WithoutUnsetClock(
            with_ties_broken(reading.track), has_dates=reading.clock != "relative"
        )
        self._track: Track = WithoutOverlaps(self._dated).chunks
        if reading.gyro_track:
            gyro_track = WithoutOverlaps(with_ties_broken(reading.gyro_track)).chunks
            self._track = on_one_clock(self._track, gyro_track, slowest_hz=MIN_RATE_HZ)

        self.acc_unit, acc_warnings = settle_acc_unit(
            reading.track,
            options.acc_unit or reading.acc_unit,
            certain=reading.certain_units and not options.acc_unit,
        )
        self._warnings += acc_warnings
        sign = -1 if (options.acc_sign or reading.acc_sign) == "apple" else 1
        self._to_g = sign * G_PER_ACC_UNIT[self.acc_unit]

        self.gyro_unit = (options.gyro_unit or reading.gyro_unit) if self.has_gyro else None
        self._gyro_unit_is_given = options.gyro_unit is not None
        is_certain = reading.certain_units and not self._gyro_unit_is_given
        self._unit_to_check = None if is_certain else self.gyro_unit
        if self.has_gyro and self.gyro_unit is None:
            # A layout's usual radians come with Android's m/s², or with Apple's sign.
            is_usual = self.acc_unit == "m/s2" or sign < 0
            usual = reading.usual_gyro_unit if is_usual else None
            self.gyro_unit, gyro_warnings = settle_gyro_unit(self._survey(), usual)
            self._warnings += gyro_warnings
        if self.clock == "local":
            self._warnings.append(_NO_ZONE)

    @property
    def warnings(self) -> list[str]:
        """Complete once `chunks` has been exhausted."""
        return [f"{text}." for text in (*self._warnings, *self._notes.messages())]

    @property
    def misdated_rows(self) -> int:
        """How many rows of an unset clock were left out, once `chunks` has been exhausted."""
        return self._dated.left_out

    def chunks(self) -> Iterator[Samples]:
        """All rows, in file order and bounded memory. Each call starts again.

        Raises:
            InputError: A cell cannot be read, the rows turn out to be of several people or
                sensors, or the movement contradicts the gyroscope's stated unit.
        """
        notes = Notes()
        gravity = GravityWatch(notes)
        unit = self._unit_to_check
        evidence = GyroEvidence(self._rate_hz, unit)
        to_dps = DPS_PER_GYRO_UNIT[self.gyro_unit or "deg/s"]
        for chunk in filter(len, self._track(notes)):
            if unit:
                evidence.see(chunk)
                self._judge(evidence, unit, notes)
            acc_g = _converted(chunk.acc_g, self._to_g)
            gravity.see(acc_g)
            yield Samples(chunk.time_us, acc_g, _converted(chunk.gyro_dps, to_dps))
        if unit:
            evidence.finish()
            self._judge(evidence, unit, notes)
            warning = doubt(evidence, unit)
            if warning:
                notes.add(warning)
        self._notes = notes

    def _survey(self) -> GyroEvidence:
        evidence = GyroEvidence(self._rate_hz)
        for chunk in self._track(Notes()):
            evidence.see(chunk)
            if evidence.verdict:
                break
        evidence.finish()
        return evidence

    def _judge(self, evidence: GyroEvidence, unit: str, notes: Notes) -> None:
        problem = objection(evidence, unit)
        if problem and not self._gyro_unit_is_given:
            raise InputError(problem)
        if problem:
            notes.add(f"Read as --gyro-unit says, against the evidence: {problem}")


def open_recording(path: str | PathLike[str], options: ReadOptions | None = None) -> Recording:
    """Recognise a file, folder or zip by its content.

    Args:
        path: The recording.
        options: What it does not say about itself.

    Raises:
        InputError: It cannot be read; the message says why, and which option may help.
    """
    options = options or ReadOptions()
    if options.timezone:
        zone_named(options.timezone)
    reading = read_path(Path(path), options)
    if not len(head_of(reading.track)):
        raise InputError(f"{Path(path).name} holds no samples")
    if options.start:
        try:
            start_s = parse_time(options.start, options.timezone, options.date_order)
        except InputError as error:
            raise InputError(f"--start: {error}") from None
        reading = starting_at(reading, start_s)
    return Recording(reading, options)


@dataclass(frozen=True)
class Beginning:
    """What the start of a recording says about whose it may be."""

    serial: str | None
    """Of the device, if the format holds it."""
    first_s: float
    """The time of the first rows, in Unix seconds if the clock has dates."""


def peek(path: Path, options: ReadOptions) -> Beginning:
    """Read only a recording's first rows. Raises InputError if they cannot be read."""
    reading = read_path(path, options)
    time_us = head_of(reading.track).time_us
    if not len(time_us):
        raise InputError(f"{path.name} holds no samples")
    return Beginning(reading.serial, int(time_us[0]) / US_PER_S)


def _converted(values: Floats, factor: float) -> Floats:
    with np.errstate(over="ignore"):
        if factor != 1:
            values = np.multiply(values, factor, dtype=np.float64)
        return np.ascontiguousarray(values, np.float32)
