"""What the study compares."""

from typing import Literal

from armswing.registry.documents import Document


class Endpoint(Document):
    measure: Literal["rom_deg", "rom_calibrated_deg"] = "rom_deg"
    gait: Literal["filtered", "unfiltered"] = "filtered"
    bouts: Literal["auto", "short", "long"] = "auto"
    """The class within which days are compared. "auto": the first to give a person a baseline."""

    def column(self, statistic: str) -> str:
        """The column of daily and weekly values that holds its "median" or "p95"."""
        return self.measure.replace("_deg", f"_{statistic}_deg")
