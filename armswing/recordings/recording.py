"""A recording on disk, whatever its format, as samples in armswing's units."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.cells.time_units import rate_of
from armswing.recordings.cells.zones import parse_time, zone_named
from armswing.recordings.clocks.overlaps import without_overlaps
from armswing.recordings.clocks.ties import with_ties_broken
from armswing.recordings.formats.bundles import read_path
from armswing.recordings.formats.devices import starting_at
from armswing.recordings.options import DPS_PER_GYRO_UNIT, G_PER_ACC_UNIT, ReadOptions
from armswing.recordings.reading import Clock, Notes, Reading, Track, head_of
from armswing.recordings.units.accelerometer import GravityWatch, settle_acc_unit
from armswing.recordings.units.gyroscope import GyroEvidence, doubt, objection, unit_shown

_NO_ZONE = "The file's times name no zone and were taken as UTC: add --timezone"


class Recording:
    """Made by `open_recording`."""

    def __init__(self, reading: Reading, options: ReadOptions) -> None:
        self.format = reading.format
        self.has_gyro = reading.has_gyro
        self.rows = reading.rows
        """An estimate, for a progress bar."""
        self.clock: Clock = reading.clock
        self.time_unit = reading.time_unit
        self._track = _on_a_sound_clock(reading)
        self.head_us = head_of(reading.track).time_us
        """The times of the first rows."""
        self._rate_hz = (rate_of(self.head_us.astype(np.float64)) or 1e-4) * US_PER_S
        self.acc_unit, warnings = settle_acc_unit(
            reading.track,
            options.acc_unit or reading.acc_unit,
            reading.certain_units and not options.acc_unit,
        )
        self._warnings = [*reading.warnings, *warnings, *[_NO_ZONE] * (self.clock == "local")]
        sign = -1 if (options.acc_sign or reading.acc_sign) == "apple" else 1
        self._to_g = sign * G_PER_ACC_UNIT[self.acc_unit]
        self._notes = Notes()
        self.gyro_unit = (options.gyro_unit or reading.gyro_unit) if self.has_gyro else None
        self._insists = options.gyro_unit is not None
        self._trusted = not self.has_gyro or (reading.certain_units and not self._insists)
        if self.has_gyro and self.gyro_unit is None:
            self.gyro_unit, self._trusted = unit_shown(self._survey()), True

    @property
    def warnings(self) -> list[str]:
        """Complete once `chunks` has been exhausted."""
        return [f"{text}." for text in (*self._warnings, *self._notes.messages())]

    def chunks(self) -> Iterator[Samples]:
        """All rows, in file order and bounded memory. Each call starts again.

        Raises InputError as soon as the movement contradicts the gyroscope's stated unit.
        """
        notes = Notes()
        gravity, evidence = GravityWatch(notes), GyroEvidence(self._rate_hz)
        for chunk in filter(len, self._track(notes)):
            if not self._trusted:
                evidence.see(chunk)
                self._judge(evidence, notes)
            acc_g = _converted(chunk.acc_g, self._to_g)
            gravity.see(acc_g)
            gyro_dps = _converted(chunk.gyro_dps, DPS_PER_GYRO_UNIT[self.gyro_unit or "deg/s"])
            yield Samples(chunk.time_us, acc_g, gyro_dps)
        if not self._trusted:
            evidence.finish()
            self._judge(evidence, notes)
            if warning := doubt(evidence, self.gyro_unit or "deg/s"):
                notes.add(warning)
        self._notes = notes

    def check_units(self) -> None:
        """Raise now any error about units that `chunks` would raise part of the way through."""
        if not self._trusted:
            self._judge(self._survey(), Notes())

    def _survey(self) -> GyroEvidence:
        evidence = GyroEvidence(self._rate_hz)
        for chunk in self._track(Notes()):
            evidence.see(chunk)
            if evidence.verdict:
                break
        evidence.finish()
        return evidence

    def _judge(self, evidence: GyroEvidence, notes: Notes) -> None:
        if problem := objection(evidence, self.gyro_unit or "deg/s"):
            if not self._insists:
                raise InputError(problem)
            notes.add(f"Read as --gyro-unit says, against the evidence: {problem}")


def open_recording(path: str | PathLike[str], options: ReadOptions | None = None) -> Recording:
    """Recognise a file, folder or zip by its content. Raises InputError if it cannot be read."""
    options = options or ReadOptions()
    if options.timezone:
        zone_named(options.timezone)
    reading = read_path(Path(path), options)
    if not len(head_of(reading.track)):
        raise InputError(f"{Path(path).name} holds no samples")
    if options.start:
        try:
            start_s = parse_time(options.start, options.timezone)
        except InputError as error:
            raise InputError(f"--start: {error}") from None
        reading = starting_at(reading, start_s)
    return Recording(reading, options)


def _on_a_sound_clock(reading: Reading) -> Track:
    track = without_overlaps(with_ties_broken(reading.track))
    if reading.gyro_track is None:
        return track
    from armswing.recordings.clocks.two_clocks import on_one_clock

    return on_one_clock(track, without_overlaps(with_ties_broken(reading.gyro_track)))


def _converted(values: Floats, factor: float) -> Floats:
    with np.errstate(over="ignore"):
        if factor != 1:
            values = np.multiply(values, factor, dtype=np.float64)
        return np.ascontiguousarray(values, np.float32)
