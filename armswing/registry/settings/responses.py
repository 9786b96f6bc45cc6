"""How arm swing is set against the doses."""

from dataclasses import dataclass

from armswing.models.response.evidence import Measure
from armswing.models.response.windows import Windows
from armswing.registry.people.participants import Label


@dataclass(frozen=True)
class Doses(Windows):
    """The daily windows, the drugs that count, and the angle that the response is fitted to."""

    drugs: tuple[Label, ...] | None = None
    """The drugs that anchor the response. None: all but common unrelated ones."""
    measure: Measure = "rom_calibrated_deg"
    """Calibrated by default, since medication changes cadence and tremor too."""
