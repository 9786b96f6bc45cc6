"""How a simulated dose takes effect and wears off."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.random import Generator

from armswing.models.arrays import Floats

Form = Literal["straight", "smooth", "decaying", "abrupt"]
_START_MIN = 15


@dataclass(frozen=True, kw_only=True)
class DoseEffect:
    """One person's curve. The effect starts 15 minutes after a dose."""

    form: Form
    full_min: float
    gone_min: float
    plateau: float
    """The share of the time from full to gone for which the effect stays full."""
    accumulates: bool = False
    """Two doses add up, to the full effect at most. Otherwise the stronger one holds."""

    def share(self, minutes: Floats, sooner_min: Floats | float = 0) -> Floats:
        """(n,) from 0 to 1, at those minutes after a dose, if it is gone that much sooner."""
        gone_min = self.gone_min - sooner_min
        fading_min = (1 - self.plateau) * (gone_min - self.full_min)
        risen = np.clip((minutes - _START_MIN) / (self.full_min - _START_MIN), 0, 1)
        left = np.clip((gone_min - minutes) / fading_min, 0, 1)
        share: Floats = np.minimum(risen, left)
        match self.form:
            case "smooth":
                share = (1 - np.cos(np.pi * share)) / 2
            case "decaying":  # as a plasma level does: fast at first
                share = np.sqrt(risen) * np.expm1(1.5 * left) / np.expm1(1.5)
            case "abrupt":  # as with on-off fluctuations
                share = share**3 / (share**3 + (1 - share) ** 3)
        return share

    def concentration(self, minutes: Floats, sooner_min: Floats | float = 0) -> Floats:
        """(n,) of a dose that is absorbed and cleared, for `share_at`. It ignores `form`.

        It is 1, which gives half of the effect, at four fifths of the time until it is gone.
        """
        absorbed_min = np.maximum(minutes - _START_MIN, 0)
        half_gone_min = 0.8 * self.gone_min - sooner_min - _START_MIN
        risen = -np.expm1(-absorbed_min / (self.full_min - _START_MIN))
        level: Floats = risen * 4 ** (1 - absorbed_min / half_gone_min)
        return level

    def half_times_min(self) -> tuple[float, float]:
        """The true onset and wearing off: when the effect passes half, going up and down."""
        minutes = np.arange(0, self.gone_min, 0.25)
        above = minutes[self.share(minutes) >= 0.5]
        return float(above[0]), float(above[-1])


def share_at(concentration: Floats) -> Floats:
    """(n,) from 0 to 1: the sigmoid effect of all doses' concentrations together."""
    share: Floats = concentration**4 / (1 + concentration**4)
    return share


def draw_effect(rng: Generator) -> DoseEffect:
    """A person's curve: full at 35 to 70 minutes, and gone at 210 to 300."""
    forms = get_args(Form)
    return DoseEffect(
        form=forms[rng.integers(len(forms))],
        full_min=rng.uniform(35, 70),
        gone_min=rng.uniform(210, 300),
        plateau=rng.uniform(0.2, 0.7),
        accumulates=rng.random() < 0.5,
    )
