"""What tremor does to the swing's values, and what passes for tremor in healthy people."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from armswing.models.classifiers.tremor_features import WINDOW
from armswing.models.gait import detect_gait
from armswing.models.signal.clean import Signal
from armswing.models.signal.placement import Placement
from armswing.models.tremor import measure_tremor
from armswing.models.tremor_summary import TremorWindows, summarise_tremor, tremor_may_hide_gait
from armswing.offline.training.people import read_people
from armswing.offline.training.report import table
from tests.models import mocap, shaking

_WALKS = ("pt6_left", "pt7_left")
_STRENGTHS = (0.03, 0.1, 0.3, 1.0)
_COUNTED = ("at_rest", "rest_tremor", "in_gait", "gait_tremor", "may_hide_gait")


def section(data: Path) -> str:
    """The page's sections on added tremor and on false tremor."""
    return f"{_added(data)}\n\n{_false(data)}"


def _added(data: Path) -> str:
    values = []
    detected = []
    errors_deg = []
    errors_percent = []
    for name in _WALKS:
        walk = shaking.patient(data, name, seconds=50)
        steady = mocap.calibrated(walk)
        values.append((name, "none", *_swing_values(walk)))
        for hz in shaking.FREQUENCIES_HZ:
            shaken = [shaking.shaken(walk, data, hz, strength) for strength in _STRENGTHS]
            values.append((name, f"{hz:g} Hz", *_swing_values(shaken[-1])))
            shares = [summarise_tremor(_windows(each)).gait_tremor_percent for each in shaken]
            detected.append((name, f"{hz:g} Hz", *(f"{share:.0f} %" for share in shares)))
            for found in map(mocap.calibrated, shaken):
                errors_deg.append(abs(found.median_deg - steady.median_deg))
                errors_percent.append(100 * abs(found.velocity_dps / steady.velocity_dps - 1))
    paper = "Paper's median (°)", "Paper's velocity (°/s)"
    calibrated = "Calibrated median (°)", "95th percentile (°)", "Velocity (°/s)"
    strengths = (f"{strength:.0%} strength" for strength in _STRENGTHS)
    return f"""## Real tremor added to real walks

The rotation of `pt5_right` above 3 Hz is replayed at five frequencies and added to the first 50 s
of the other two patients' walks, as with `--assume-gait`. It is one person's tremor, and a sum of
two recordings, not a person who walks with tremor. Velocity is the median of the swings' peaks.

{table(("Walk", "Tremor", *paper, *calibrated), values)}

Over these and three weaker tremors, the calibrated median moves by at most {max(errors_deg):.1f}°
and the calibrated velocity by at most {max(errors_percent):.1f} %. The tolerance is 1° or 5 %.

The share of those walks that counts as tremor in gait, where all of it has tremor:

{table(("Walk", "Tremor", *strengths), detected)}"""


def _swing_values(signal: Signal) -> list[str]:
    paper = mocap.swings_of(signal).paper
    true = mocap.calibrated(signal)
    medians = np.median(paper["rom_deg"]), np.median(paper["peak_velocity_dps"])
    return [
        f"{value:.1f}" for value in (*medians, true.median_deg, true.p95_deg, true.velocity_dps)
    ]


def _false(data: Path) -> str:
    people = read_people([data / "labelled", data / "short_walks"], Placement("left"))
    by_activity = defaultdict(list)
    flagged = 0
    for person in people:
        windows = _windows(person.signal)
        flagged += tremor_may_hide_gait(windows)
        codes = person.activity[windows["start"] - person.signal.start + WINDOW // 2]
        for code, name in enumerate(person.activities):
            by_activity[name].append(windows[codes == code])
    pooled = {name: np.concatenate(parts) for name, parts in sorted(by_activity.items())}
    shown = {
        name: windows
        for name, windows in pooled.items()
        if name in ("walk", "sit", "stand") or _has_tremor(windows)
    }
    shown["**All activities**"] = np.concatenate(list(pooled.values()))
    rows = [
        (name, len(windows), *(int(windows[field].sum()) for field in _COUNTED))
        for name, windows in shown.items()
    ]
    header = "Activity", "Windows", "At rest", "Rest tremor", "In gait", "Tremor in gait", "Strong"
    return f"""## False tremor

Windows of 4 s from the {len(people)} volunteers of the labelled sets and the short walks, none of
whom is reported to have tremor. "In gait" is by the gait classifier, right or wrong. "Strong" is
tremor that may hide gait. Other activities gave no tremor.

{table(header, rows)}

{flagged} of the {len(people)} get the tremor warning. The limits of tremor in gait and of the
warning were chosen with these recordings in view, so expect more false tremor in others."""


def _windows(signal: Signal) -> TremorWindows:
    return measure_tremor(signal, detect_gait(signal), 0, signal.gyro_dps.shape[1])


def _has_tremor(windows: TremorWindows) -> bool:
    return any(windows[field].any() for field in ("rest_tremor", "gait_tremor", "may_hide_gait"))
