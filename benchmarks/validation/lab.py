"""The validation page's section on the four clinic methods."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from armswing.models.arrays import Floats
from armswing.models.lab.accel import fractal_dimension
from armswing.models.lab.gyro import two_wrists
from armswing.models.lab.signals import SIDES, mean
from armswing.offline.lab.methods import run_accel, run_gyro, run_skeleton, run_thigh
from armswing.recordings import read_table

_ARM = (
    "swings",
    "amplitude_deg",
    "peak_velocity_dps",
    "forward_velocity_dps",
    "backward_velocity_dps",
    "frequency_hz",
    "regularity",
)
KIEL: dict[str, dict[str, float]] = {
    "left": dict(zip(_ARM, (133, 31.6, 131.1, 141.1, 121.2, 0.82, 0.905), strict=True)),
    "right": dict(zip(_ARM, (131, 22.9, 96.7, 101.3, 92.0, 0.81, 0.897), strict=True)),
    "both": {
        "both_swinging_percent": 98,
        "amplitude_asymmetry_percent": 28.4,
        "velocity_asymmetry_percent": 27.1,
        "coordination": 0.654,
    },
}
"""What the authors' program gives on their example, run under Octave."""
_BORNE = 0.03  # the change in coordination that counts as none


def section(data: Path) -> str:
    """A subsection for each method."""
    parts = (_gyro, _clock_error, _accel, _skeleton, _thigh)
    return "\n\n".join(("## Clinic methods", *(part(data) for part in parts))) + "\n"


def fractional_brownian_motion(hurst: float, samples: int, seed: int) -> Floats:
    """Exact, by embedding the covariance of its increments in a circulant matrix."""
    lag = np.arange(samples + 1.0)
    power = 2 * hurst
    covariance = ((lag + 1) ** power - 2 * lag**power + np.abs(lag - 1) ** power) / 2
    spectrum = np.fft.fft(np.concatenate((covariance, covariance[-2:0:-1]))).real
    noise = np.random.default_rng(seed).normal(size=(2, len(spectrum)))
    increments = np.fft.fft(np.sqrt(spectrum / len(spectrum)) * (noise[0] + 1j * noise[1]))
    return np.cumsum(increments.real[:samples])


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.{1 if abs(value) >= 10 else 3 if abs(value) < 1 else 2}f}"
        return "not measured" if value is None else str(value)

    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines)


def _gyro(data: Path) -> str:
    path = data / "two_wrists/kiel_treadmill.csv"
    along_z, along_x = (run_gyro(path, long_axis=axis).as_dict() for axis in ("z", "x"))
    rows = [
        (f"{part} `{name}`", f"{value:g}", *(r.get(part, r)[name] for r in (along_z, along_x)))
        for part, references in KIEL.items()
        for name, value in references.items()
    ]
    return f"""### `gyro` (Warmerdam 2020)

The authors' example, a treadmill walk with both wrists at 200 Hz. The reference is their MATLAB
program, run under Octave with stand-ins for `findpeaks` and `pca`. It takes z as the long axis.

{_table(("Value", "Reference", "`--long-axis z`", "`--long-axis x`"), rows)}

The last column has no reference. It shows how much depends on the axis: this file has no
accelerometer to confirm z, and with x its arms are more regular, better coordinated and alike."""


def _clock_error(data: Path) -> str:
    table = read_table(data / "two_wrists/kiel_treadmill.csv")
    errors_ms = np.arange(0, 2001, 10)
    shown = (0, 50, 100, 150, 200, 300, 400, 500, 600, 800, 1000, 1200, 1500, 2000)
    rows, borne = [], []
    for axes in ("zxy", "xyz"):  # the first lies along the forearm
        left, right = (
            np.column_stack([table.numbers(f"{side}_gyro_{axis}") for axis in axes])[::2]
            for side in SIDES
        )
        found = {}
        for ms in np.union1d(errors_ms[errors_ms <= 300], shown):
            for shift in {int(ms) // 10, -int(ms) // 10}:
                pair = two_wrists(
                    np.degrees(left[200:-200]), np.degrees(np.roll(right, shift, axis=0)[200:-200])
                )
                found[shift * 10] = mean(np.append(pair.left_coordination, pair.right_coordination))
        too_far = [abs(ms) for ms, value in found.items() if abs(value - found[0]) > _BORNE]
        worst = max(abs(value - found[0]) for value in found.values())
        borne.append(
            f"With {axes[0]} along the forearm it stays within {_BORNE} up to "
            f"{min(too_far) - 10} ms either way, and moves by {worst:.2f} at most."
        )
        for way, sign in (("late", 1), ("early", -1)):
            rows.append((f"{axes[0]}, right {way}", *(f"{found[sign * ms]:.2f}" for ms in shown)))
    return f"""### Coordination with clock error between two watches

The same walk at 100 Hz, with the right wrist moved in time, through the function that the stream
uses. Regularity is measured on each wrist alone, so a clock error does not reach it.

{_table(("Long axis, error in ms", *map(str, shown)), rows)}

{" ".join(borne)} An error near half
a stride raises the value, because it lays one arm's forward swing over the other's. A wrong clock
therefore cannot be told from the result."""


def _accel(data: Path) -> str:
    found = run_accel(data / "two_wrists/arms_and_legs_25hz.csv").as_dict()
    controls = {
        "phase_regularity": "0.51, 0.54",
        "cycle_regularity": "0.70, 0.73",
        "low_energy_m_s2": "5.4, 5.3",
        "mid_energy_m_s2": "2.9, 3.0",
        "high_energy_m_s2": "5.7, 5.8",
        "total_energy_m_s2": "14.5, 14.4",
    } | dict.fromkeys((f"fractal_dimension_{axis}" for axis in "xyz"), "1.28 to 1.53")
    rows = [(f"`{name}`", *(found[s][name] for s in SIDES), ref) for name, ref in controls.items()]
    fractals = []
    for hurst in (0.2, 0.35, 0.5, 0.65, 0.8):
        paths = [fractional_brownian_motion(hurst, 24_000, seed) for seed in range(20)]
        smooth = [signal.resample_poly(path, 1, 8, padtype="line") for path in paths]
        cells = [
            [fractal_dimension(path) for path in kind] for kind in (smooth, [p[::8] for p in paths])
        ]
        spreads = (f"{np.mean(each):.2f} ± {np.std(each):.2f}" for each in cells)
        fractals.append((f"{hurst:g}", f"{2 - hurst:.2f}", *spreads))
    return f"""### `accel` (Rincón 2020)

Two minutes of walking from Daily and Sports Activities, at 25 Hz. No reference exists for this
recording: the paper's medians, for the two arms of other people at 50 Hz, only show the scale, and
its energies have no stated unit. None of the recordings has paired accelerometers, so the RMS is
checked on simulated signals only.

{_table(("Value", "Left", "Right", "The paper's controls"), rows)}

Fractal dimension of simulated fractional Brownian motion, 3,000 samples, mean ± SD of 20 paths.
Without a filter before sampling, the finest scales fold into the first levels and raise the value.

{_table(("Hurst exponent", "True", "Filtered, then sampled", "Sampled at points"), fractals)}"""


def _skeleton(data: Path) -> str:
    rows = []
    for path in (*sorted(data.glob("mocap/*.parquet")), *sorted(data.glob("skeleton/*.csv"))):
        found = run_skeleton(path.read_bytes(), path.name).as_dict()
        keys = ("passes", "steps", "gait_speed_m_s", "cadence_steps_min")
        legs = [
            mean([found[side][key] or np.nan for side in SIDES])
            for key in ("step_length_m", "stance_percent", "angle_range_deg")
        ]
        rows.append(
            (
                path.stem,
                *(found[key] for key in keys),
                *(value if np.isfinite(value) else None for value in legs),
                found["arms_synchrony"],
                found["com_ml_sway_mm"],
            )
        )
    rows.append(
        ("The paper's controls", "", "", "1.07", "111.6", "0.64", "59.3", "38.2", "-0.93", "54.3")
    )
    rows.append(
        ("The paper's patients", "", "", "0.90", "109.3", "0.57", "62.6", "27.3", "-0.77", "57.8")
    )
    header = ("Recording", "Passes", "Steps", "Speed (m/s)", "Steps/min", "Step (m)", "Stance (%)")
    return f"""### `skeleton` (Ferraris 2022)

Two optical recordings, then five from Azure Kinect; sided values are the mean of both sides. None
has force plates or a walkway to compare with, so the timing of stance and double support is not
validated on people. The paper's medians only show the scale. The Kinect walks are short and veer,
which adds to their sideways sway. `young_S35` walks a loop, and is measured along its curves.

{_table((*header, "Arm range (°)", "Arm synchrony", "Sideways sway (mm)"), rows)}"""


def _thigh(data: Path) -> str:
    keys = ("r", "r_squared", "r_squared_without_offset", "amplitude_error_deg", "phase_error_deg")
    rows: list[tuple[Any, ...]] = []
    for path in sorted(data.glob("mocap/*.parquet"), reverse=True):
        found = run_thigh(path.read_bytes(), path.name)[0].as_dict()
        rows += [(f"{path.stem}, {side}", *(found[side][key] for key in keys)) for side in SIDES]
    rows.append(
        (
            "The paper, 30 healthy adults",
            "0.90 to 0.91",
            "0.66 to 0.68",
            "",
            "1.1 ± 4.5",
            "1.6 ± 10.9",
        )
    )
    header = ("Arm", "r", "R²", "R² without offset", "Amplitude error (°)", "Phase error (°)")
    return f"""### `thigh` (Hejrati 2018)

The generated angle against the optical upper-arm angle, after the first 4 s. The reference for the
treadmill walk is r = 0.86 on both sides. The generator describes a healthy arm: the person with
Parkinson's swings less, and holds the arms behind the vertical, so R² is far below zero.

{_table(header, rows)}"""
