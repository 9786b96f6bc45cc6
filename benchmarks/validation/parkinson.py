"""The whole path, on a recording from daily life."""

from pathlib import Path
from typing import Any

import armswing
from armswing.offline.training.report import table

# Lowest and highest of ParaDigMa's duration, swings, median and 95th percentile.
_REFERENCE = {
    "All gait": ((75, 78), (121, 124), (10.0, 10.3), (24.2, 24.4)),
    "Filtered": ((53, 56), (86, 90), (10.6, 10.9), (25.5, 26.3)),
}
_MEASURES = (  # title, key, tolerance as a share and in the unit
    ("duration (s)", "duration_s", (0.15, 0)),
    ("swings", "swings", None),
    ("median RoM (°)", "rom_median_deg", (0, 1)),
    ("95th percentile (°)", "rom_p95_deg", (0, 2.5)),
)


def summary(data: Path, pipeline: armswing.Pipeline | None = None) -> dict[str, Any]:
    """The recording's summary.json."""
    path = data / "parkinson_watch" / "imu_meta.json"
    return armswing.analyze(path, wrist="left", axes="x,-y,-z", pipeline=pipeline).summary


def section(data: Path) -> str:
    """The page's section on the recording from daily life."""
    found = summary(data)
    ours = {
        "All gait": found["unfiltered"] | {"duration_s": found["gait_s"]},
        "Filtered": found | {"duration_s": found["free_swing_s"]},
    }
    rows = []
    for gait, references in _REFERENCE.items():
        for (title, key, tolerance), (low, high) in zip(_MEASURES, references, strict=True):
            value = ours[gait][key]
            verdict = ["", ""]
            if tolerance:
                share, absolute = tolerance
                met = all(abs(value - end) <= share * end + absolute for end in (low, high))
                verdict = [f"{share:.0%}" if share else f"{absolute}°", "yes" if met else "**no**"]
            rows.append((f"{gait}, {title}", str(round(value, 1)), f"{low} to {high}", *verdict))
    return f"""## A recording from daily life with Parkinson's

{found["recorded_s"] / 60:.0f} minutes from a Verily Study Watch in the Personalized Parkinson
Project (ParaDigMa's test data), through `armswing.analyze` as left wrist with axes `x,-y,-z`. The
reference is ParaDigMa over four offsets of its window grid, with one change: ParaDigMa takes the
absolute value of the angle before it subtracts the moving average, which the paper and armswing do
not. A tolerance is met when it holds against both ends of the reference. The recording has no
labels and no optical truth, so this shows agreement between two programs.

{table(("Value", "armswing", "Reference", "Tolerance", "Met"), rows)}"""
