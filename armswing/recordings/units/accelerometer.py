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


def lengths(values: Floats) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(np.sqrt(np.einsum("ij,ij->i", values, values, dtype=np.float64)))


def measured(chunk: Samples) -> Mask:
    """Rows of zeros and NaN are what a sensor gives when it measures nothing."""
    length = lengths(chunk.acc_g)
    return (length > 0) & (length < np.inf)


def settle_acc_unit(track: Track, stated: str | None, certain: bool) -> tuple[str, list[str]]:
    """The unit, and any warning."""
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
        stride, group = 128, 16
        held = np.concatenate((self.held, lengths(acc_g[-self.rows % stride :: stride])))
        whole = len(held) // group * group
        self.rows, self.held = self.rows + len(acc_g), held[whole:]
        low, high = np.sort(held[:whole].reshape(-1, group))[:, (3, -4)].T
        wrong = ((low > 7) & (high < 14)) | ((low > 0.07) & (high < 0.14))
        self.notes.add(
            "In about {} rows gravity is ten times too large or small: the unit changes within "
            "the file. Split it, and read each part with its --acc-unit",
            np.count_nonzero(wrong) * stride * group,
        )
