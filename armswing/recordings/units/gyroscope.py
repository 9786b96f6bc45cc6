"""Degrees or radians: what the movement says about the gyroscope's unit.

Two things decide. No wrist keeps up 25 rad/s, so such values are degrees. And when the wrist
changes posture, gravity turns by the angle that the gyroscope gives in one of the two units. An
arm that only swings decides nothing, since its own acceleration drowns the turn of gravity.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats, Ints
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.options import DPS_PER_GYRO_UNIT

_UNITS = ("deg/s", "rad/s")
_SLAB_SECONDS = 300  # Evidence is weighed at fixed rows, so the cut into chunks cannot matter.
_BLOCKS = 10  # in a second
_TOO_FAST_FOR_RADIANS = 25
_TURN = 0.25  # The least change of gravity's direction that counts: about 14°.
_DECISIVE_TURNS = 3
_MOVING_G = 0.025  # RMS within a second, after noise is averaged out.
_SLOW_FOR_DEGREES = 4.0  # The RMS of a swing of 2° at 0.9 Hz, or of 100° if it is in radians.
_FAST_FOR_DEGREES = 600  # An RMS that no moving wrist averages; a brisk walk has 150.


@dataclass
class GyroEvidence:
    """Weighs rows in file order: acceleration in any unit, the gyroscope as the file has it."""

    rate_hz: float
    stated_unit: str | None = None
    """Only a leading milli counts, which is taken out of the values."""
    verdict: str | None = None
    """deg/s or rad/s, once the evidence is decisive."""
    turns: dict[str, int] = field(default_factory=lambda: dict.fromkeys(_UNITS, 0))
    """How many turns of gravity the gyroscope matches in each unit."""
    fast_rows: int = 0
    moving_s: int = 0
    moving_squares: float = 0.0
    held: list[Samples] = field(default_factory=list)

    @property
    def _block_rows(self) -> int:
        return min(max(round(self.rate_hz / _BLOCKS), 1), 100)

    def see(self, chunk: Samples) -> None:
        """Take the next rows, unless there is a verdict already."""
        slab = self._block_rows * _BLOCKS * _SLAB_SECONDS
        while self.verdict is None and len(chunk):
            room = slab - sum(map(len, self.held))
            self.held.append(chunk[:room])
            if len(chunk) >= room:
                self.finish()
            chunk = chunk[room:]

    def finish(self) -> None:
        """Weigh the rows that are still held."""
        if self.verdict or not self.held:
            return
        slab = Samples.concat(self.held)
        self.held = []
        if _prefix(self.stated_unit):
            slab = replace(slab, gyro_dps=slab.gyro_dps / 1000)
        with np.errstate(all="ignore"):
            self._weigh(slab)
        radians = self.turns["rad/s"]
        degrees = self.turns["deg/s"]
        if radians >= _DECISIVE_TURNS and radians > 3 * degrees:
            self.verdict = "rad/s"
        elif self.fast_rows > self.rate_hz / 2 or degrees >= max(_DECISIVE_TURNS, 3 * radians):
            self.verdict = "deg/s"

    @property
    def typical(self) -> float | None:
        """The gyroscope's RMS while the wrist moves; None if it never does, or reads zero."""
        if not self.moving_squares:
            return None
        return math.sqrt(self.moving_squares / self.moving_s)

    def _weigh(self, slab: Samples) -> None:
        size = np.abs(slab.gyro_dps)
        fast = size > _TOO_FAST_FOR_RADIANS
        if fast.any():
            # Constant values, such as -999 or a rail, are no movement.
            fast[1:] &= size[1:] != size[:-1]
            self.fast_rows += int(fast.any(axis=1).sum())
        second = self._block_rows * _BLOCKS
        slab = slab[: len(slab) // second * second]
        acc = self._block_means(slab.acc_g)
        gyro = self._block_means(slab.gyro_dps)
        spread = _squares(acc - _mean(acc)[:, None]) / _squares(acc)
        swing = gyro - _mean(gyro)[:, None]
        # Noise changes from block to block as much as it strays; a swing changes less.
        smooth = _squares(np.diff(swing, axis=1)) < 0.8 * _squares(swing)
        smooth &= _squares(swing) > 0.02**2
        # One second of noise can look smooth by chance, but not three.
        swinging = smooth & np.roll(smooth, 1) & np.roll(smooth, 2)
        moving = ((spread > _MOVING_G**2) | swinging) & np.isfinite(_squares(gyro))
        self.moving_s += int(moving.sum())
        self.moving_squares += float(_squares(gyro)[moving].sum())
        if moving.any():
            self._count_turns(slab.time_us[::second], acc, gyro)

    def _block_means(self, values: Floats) -> Floats:
        """(seconds, blocks, 3). As a matrix product, this is ten times faster than `mean`."""
        rows = self._block_rows
        weights = np.tile(np.eye(3, dtype=np.float32), (rows, 1)) / rows
        flat = np.asarray(values, np.float32).reshape(-1, 3 * rows)
        return (flat @ weights).reshape(-1, _BLOCKS, 3)

    def _count_turns(self, start_us: Ints, acc: Floats, gyro: Floats) -> None:
        """Compare the turn of gravity from one second to the next with the gyroscope's."""
        length = np.linalg.norm(_mean(acc), axis=1, keepdims=True)
        seen = np.diff(_mean(acc) / length, axis=0)
        step_s = np.diff(start_us) / US_PER_S
        nominal_s = self._block_rows * _BLOCKS / self.rate_hz
        turned = np.linalg.norm(seen, axis=1) > _TURN
        at = np.flatnonzero(turned & (np.abs(np.abs(step_s) / nominal_s - 1) < 0.3))
        both = np.stack((at, at + 1), axis=1)
        up = (acc[both] / length[both][..., None]).reshape(-1, 2 * _BLOCKS, 3)
        drift = np.cross(up, gyro[both].reshape(up.shape))
        path = (drift.cumsum(axis=1) - drift / 2) * (step_s[at, None, None] / _BLOCKS)
        as_radians = _mean(path[:, _BLOCKS:]) - _mean(path[:, :_BLOCKS])
        for unit in _UNITS:
            predicted = as_radians * np.radians(DPS_PER_GYRO_UNIT[unit])
            miss = np.linalg.norm(predicted - seen[at], axis=1)
            self.turns[unit] += int((miss < 0.35 * np.linalg.norm(seen[at], axis=1)).sum())


def settle_gyro_unit(evidence: GyroEvidence, usual: str | None) -> tuple[str, list[str]]:
    """The unit of a file that states none, and any warning.

    Args:
        evidence: After a verdict, or else after the whole file.
        usual: The unit that this layout mostly has, for when the movement does not tell.

    Raises:
        InputError: The values fit neither unit, or both.
    """
    typical = evidence.typical or 0
    if typical > _FAST_FOR_DEGREES and not evidence.turns["deg/s"]:
        raise InputError(
            f"the file states no unit for the gyroscope, and it reads about {typical:,.0f} while "
            "the wrist moves, too much for deg/s. If these are raw counts, divide them by the "
            "sensor's counts per deg/s; else add --gyro-unit, such as mdeg/s"
        )
    if evidence.verdict:
        return evidence.verdict, []
    if typical > 2 * _SLOW_FOR_DEGREES and not evidence.turns["rad/s"]:
        return "deg/s", []
    if usual and not evidence.turns["deg/s"] and typical < _SLOW_FOR_DEGREES:
        warning = (
            f"The gyroscope's unit is not stated and was taken as {usual}, as is usual in this "
            "layout: see --gyro-unit"
        )
        return usual, [warning]
    raise InputError(
        "the file states no unit for the gyroscope, and its movement does not tell degrees from "
        "radians: add --gyro-unit deg/s or --gyro-unit rad/s"
    )


def objection(evidence: GyroEvidence, unit: str) -> str | None:
    """Why the stated `unit` cannot be right, if the evidence is decisive."""
    shown = f"{_prefix(unit)}{evidence.verdict}"
    if evidence.verdict is None or shown == unit:
        return None
    if evidence.verdict == "rad/s":
        cause = "gravity turns 57 times as far as that allows, so its values are radians"
    else:
        cause = "the wrist does not turn that fast, so its values are degrees"
    return f"the gyroscope is stated in {unit}, but {cause}: add --gyro-unit {shown}"


def doubt(evidence: GyroEvidence, unit: str) -> str | None:
    """Why the stated `unit` may be wrong, after a whole file that did not decide."""
    typical = evidence.typical
    if evidence.verdict or typical is None:
        return None
    prefix = _prefix(unit)
    if unit.endswith("deg/s") and (typical < _SLOW_FOR_DEGREES or evidence.turns["rad/s"] > 1):
        return (
            f"The gyroscope reads only about {typical:.2g} deg/s while the wrist moves. If its "
            f"unit is really radians, all angles are 57 times too small: "
            f"add --gyro-unit {prefix}rad/s"
        )
    if unit.endswith("rad/s") and typical > _SLOW_FOR_DEGREES:
        return (
            f"The gyroscope reads about {typical:.2g} rad/s while the wrist moves. If its unit "
            f"is really degrees, all angles are 57 times too large: add --gyro-unit {prefix}deg/s"
        )
    return None


def _prefix(unit: str | None) -> str:
    return "m" if unit and unit.startswith("m") else ""


def _mean(blocks: Floats) -> Floats:
    return np.asarray(np.einsum("ijk->ik", blocks) / blocks.shape[1])


def _squares(blocks: Floats) -> Floats:
    """(seconds,) the mean squared length."""
    return np.asarray(np.einsum("ijk,ijk->i", blocks, blocks) / blocks.shape[1])
