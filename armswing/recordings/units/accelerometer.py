"""The accelerometer's unit, from the length of gravity."""

from dataclasses import dataclass, field

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats, Mask
from armswing.models.signal.samples import Samples
from armswing.recordings.options import G_PER_ACC_UNIT
from armswing.recordings.reading import Notes, Track, first_rows, head_of

_USUAL_G = (0.7, 1.6)  # The median length, from rest to running.
_POSSIBLE_G = (0.4, 4.0)
_STRIDE = 128  # Only one row in so many is watched,
_GROUP = 16  # and so many of those are judged together.


def lengths(values: Floats) -> Floats:
    """(n,) the length of each row of an (n, 3) array."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(np.sqrt(np.einsum("ij,ij->i", values, values, dtype=np.float64)))


def measured(chunk: Samples) -> Mask:
    """(n,) which rows have an acceleration. A sensor that measures nothing gives zeros or NaN."""
    length = lengths(chunk.acc_g)
    return (length > 0) & (length < np.inf)


def holds_gravity(values: Floats, unit: str | None) -> bool:
    """Whether (n, 3) accelerations have gravity's length, and keep a direction as it does.

    Movement alone can have that length in some unit, but it averages out within seconds.
    Rows that measure nothing are given the benefit of the doubt.
    """
    length = lengths(values)
    values = values[(length > 0) & (length < np.inf)]
    if not len(values):
        return True
    size = float(np.median(lengths(values)))
    factors = [G_PER_ACC_UNIT[unit]] if unit in G_PER_ACC_UNIT else G_PER_ACC_UNIT.values()
    windows = np.array_split(values, max(len(values) // 100, 1))
    steadiness = [np.linalg.norm(w.mean(axis=0)) / lengths(w).mean() for w in windows]
    has_its_length = any(_POSSIBLE_G[0] < size * factor < _POSSIBLE_G[1] for factor in factors)
    return has_its_length and bool(np.median(steadiness) > 0.6)


def settle_acc_unit(track: Track, stated: str | None, *, certain: bool) -> tuple[str, list[str]]:
    """The unit in which the first rows have the length of gravity, and any warning.

    Args:
        track: The rows, in the file's unit.
        stated: The unit that the user, the header or the format gives.
        certain: The format has no other unit, so a contradiction is only a warning.

    Raises:
        InputError: The length contradicts the stated unit, or is gravity in none.
    """
    head = head_of(track)
    if not measured(head).all():
        head = first_rows(track, measured)
    if not len(head):
        return stated or "g", ["The accelerometer holds only zeros or empty cells"]
    length = float(np.median(lengths(head.acc_g)))
    low, high = _USUAL_G
    fitting = next((u for u, g in G_PER_ACC_UNIT.items() if low < length * g < high), None)
    if fitting and stated in (None, fitting):
        return fitting, []
    if stated is None:
        raise InputError(
            f"the acceleration's median length is {length:.3g}, which is gravity in none of "
            f"{', '.join(G_PER_ACC_UNIT)}. Gravity must be included; if it is, add --acc-unit"
        )
    length_g = length * G_PER_ACC_UNIT[stated]
    found = f"acceleration, stated in {stated}, has a median length of {length_g:.3g} g, not 1 g"
    if certain or _POSSIBLE_G[0] < length_g < _POSSIBLE_G[1]:
        return stated, [f"The {found}: the movement is violent, or the sensor badly calibrated"]
    # Without gravity, a wrist in g can look like gravity in a smaller unit, but not steadily.
    quartiles = np.quantile(lengths(head.acc_g), (0.25, 0.75))
    if fitting and quartiles[1] < 2 * quartiles[0]:
        raise InputError(f"the {found}. The unit {fitting} fits: add --acc-unit {fitting}")
    cause = "have had gravity removed, which armswing needs" if length_g < 1 else "be raw counts"
    raise InputError(f"the {found}. It may {cause}; if only the unit is wrong, add --acc-unit")


@dataclass
class GravityWatch:
    """Notices a stretch in another unit than the beginning, as in files joined together."""

    notes: Notes
    rows: int = 0
    held: Floats = field(default_factory=lambda: np.empty(0))

    def see(self, acc_g: Floats) -> None:
        """Take the next (n, 3) rows, in g."""
        sampled = lengths(acc_g[-self.rows % _STRIDE :: _STRIDE])
        self.rows += len(acc_g)
        held = np.concatenate((self.held, sampled))
        whole = len(held) // _GROUP * _GROUP
        self.held = held[whole:]
        groups = np.sort(held[:whole].reshape(-1, _GROUP))
        low = groups[:, _GROUP // 4 - 1]
        high = groups[:, -_GROUP // 4]
        wrong = ((low > 7) & (high < 14)) | ((low > 0.07) & (high < 0.14))
        self.notes.add(
            "In about {} rows gravity is ten times too large or small: the unit changes within "
            "the file. Split it, and read each part with its --acc-unit",
            np.count_nonzero(wrong) * _STRIDE * _GROUP,
        )
