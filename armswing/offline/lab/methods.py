"""Each clinic method, from a file to its report.

`options` is what the file does not say about itself. Each function raises InputError if the file
cannot be read, or holds too little for its method.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.lab import accel, gyro, skeleton, thigh
from armswing.models.lab.gyro_swings import Swings
from armswing.models.lab.signals import NAN, SIDES, Axis, Side, pearson, stretches
from armswing.offline.lab import plots
from armswing.offline.lab.channels import Channel, on_one_clock
from armswing.offline.lab.joints import read_joints
from armswing.offline.lab.report import Report
from armswing.offline.lab.thighs import EXPECTED, read_thighs
from armswing.offline.lab.units import radians_note, usual_peak
from armswing.offline.lab.wrists import Wrists, read_wrists
from armswing.recordings import ReadOptions, read_table

_DEFAULTS = ReadOptions()


@dataclass(frozen=True)
class AccelResult:
    """Both wrists' accelerometers."""

    left: accel.Wrist | None
    right: accel.Wrist | None
    rms_asymmetry_percent: float


@dataclass(frozen=True)
class SkeletonResult(skeleton.SkeletonResult):
    """The paper's parameters, and the speed of a treadmill's belt: NaN over ground."""

    belt_speed_m_s: float


@dataclass(frozen=True)
class ThighResult:
    """The generated against the measured swing of each arm."""

    left: thigh.Agreement
    right: thigh.Agreement


def run_gyro(
    path: Path,
    *,
    options: ReadOptions = _DEFAULTS,
    wrist: Side | None = None,
    long_axis: Axis | None = None,
) -> Report:
    """Swings from wrist gyroscopes (Warmerdam 2020).

    Args:
        wrist: The file's one wrist, or the one of two to use.
        long_axis: The axis along the forearm. By default gravity shows it, else it is the paper's.
    """
    notes: list[str] = []
    channels = read_wrists(path, "gyro", options, wrist, notes)
    long_axis = long_axis or _long_axis(channels, "z", notes)
    gyros = {side: channel for (side, role), channel in channels.items() if role == "gyro"}
    even = on_one_clock(gyros, notes)
    dps = even.values
    result, wrists = gyro.measure_gyro(
        dps.get("left"), dps.get("right"), rate_hz=even.rate_hz, long_axis=long_axis
    )
    for side, values in dps.items():
        if side not in wrists:
            notes.append(f"the {side} wrist has too little data without a gap")
        elif not len(wrists[side].start):
            notes += [f"no swing of 5° or more on the {side}", *radians_note(usual_peak(values))]
        elif wrists[side].amplitude_deg.mean() > 150:
            notes.append(f"the {side} swings exceed 150°: are the values degrees? (--gyro-unit)")
    if len(wrists) == 2:
        notes += _two_wrist_notes(result, wrists, long_axis)
    drawing = partial(plots.draw_gyro, even.time_s, wrists)
    return Report("gyro", result, {"long_axis": long_axis, "rate_hz": even.rate_hz}, notes, drawing)


def _two_wrist_notes(result: gyro.GyroResult, wrists: dict[Side, Swings], axis: Axis) -> list[str]:
    if np.isnan(result.coordination):
        return [f"asymmetry and coordination need both arms swinging for {gyro.MIN_BOTH_PERCENT} %"]
    in_phase = np.nansum(wrists["left"].velocity_dps * wrists["right"].velocity_dps) > 0
    if not in_phase:
        return []
    if gyro.signs_are_known(wrists, axis):
        return ["the arms swing in phase, or one sensor is turned round, which lowers coordination"]
    return ["one sensor is not mounted as assumed: its forward and backward are exchanged"]


def run_accel(
    path: Path,
    *,
    options: ReadOptions = _DEFAULTS,
    wrist: Side | None = None,
    long_axis: Axis | None = None,
    separation_m: float = 0.1,
) -> Report:
    """Features of wrist accelerometers (Rincón 2020).

    Args:
        wrist: The file's one wrist, or the one of two to use.
        long_axis: The axis along the forearm. By default gravity shows it, else it is the paper's.
        separation_m: The distance between a forearm's two accelerometers.
    """
    notes: list[str] = []
    channels = read_wrists(path, "acc", options, wrist, notes)
    long_axis = long_axis or _long_axis(channels, "y", notes)
    even = on_one_clock(channels, notes)
    acc = even.values
    rate_hz = even.rate_hz
    wrists = {side: acc[side, "acc"] for side in SIDES if (side, "acc") in acc}
    usable = {
        side: values
        for side, values in wrists.items()
        if len(stretches(values, accel.MIN_STRETCH_S * rate_hz - 1))
    }
    notes += [
        f"the {side} wrist has too little data without a gap" for side in wrists - usable.keys()
    ]
    found = {
        side: accel.measure_accel(
            values,
            acc.get((side, "upper")),
            rate_hz=rate_hz,
            long_axis=long_axis,
            separation_m=separation_m,
        )
        for side, values in (usable or wrists).items()
    }
    rms = [found[side].rms_rad_s2 if side in found else NAN for side in SIDES]
    result = AccelResult(found.get("left"), found.get("right"), accel.rms_asymmetry_percent(*rms))
    paired = any(role == "upper" for _, role in acc)
    if not paired:
        notes.append("the RMS and its asymmetry need two accelerometers on each forearm")
    if rate_hz < 0.95 * accel.PAPER_RATE_HZ:
        notes.append("below the paper's 50 Hz, compare fractal dimensions only at the same rate")
    notes += [f"nothing repeats on the {s}" for s, each in found.items() if np.isnan(each.cycle_s)]
    settings: dict[str, str | float] = {
        "long_axis": long_axis,
        "rate_hz": rate_hz,
        "separation_m": separation_m if paired else NAN,
    }
    drawing = partial(plots.draw_accel, even.time_s, usable, rate_hz, long_axis)
    return Report("accel", result, settings, notes, drawing)


def _long_axis(channels: Wrists, papers: Axis, notes: list[str]) -> Axis:
    """The axis that carries gravity while the arm moves, as a hanging forearm does."""
    votes = np.zeros(3)
    for (_, role), channel in channels.items():
        acc = channel.values[np.isfinite(channel.values).all(axis=1)]
        if role == "acc" and len(acc) > 1:
            size = np.linalg.norm(acc, axis=1)
            if 5 < np.median(size) < 25:  # gravity is there, in m/s²
                weights = np.abs(size - np.median(size)) + 1e-9
                votes += np.abs(np.average(acc, axis=0, weights=weights))
    if not votes.any():
        notes.append(f"{papers} was taken to lie along the forearm, as in the paper (--long-axis)")
        return papers
    axes: tuple[Axis, ...] = ("x", "y", "z")
    if votes.max() < 0.8 * np.linalg.norm(votes):
        notes.append("gravity does not show the forearm's axis, so x was taken (--long-axis)")
        return "x"
    return axes[votes.argmax()]


def run_skeleton(content: bytes, name: str, *, options: ReadOptions = _DEFAULTS) -> Report:
    """Arm swing and gait from tracked joints (Ferraris 2022). Messages call the file `name`."""
    notes: list[str] = []
    time_s, joints_m = read_joints(content, name, options, notes)
    result, walk, steps = skeleton.measure_skeleton(time_s, joints_m)
    if walk.mirrored:
        notes.append("the axes are mirrored, or the sides exchanged: sides are as the file says")
    if walk.curved:
        notes.append("the walk has too little that is straight, so its curves were measured too")
    if result.steps < skeleton.FEW_STEPS:
        notes.append(f"only {result.steps} step(s) could be measured: the values are uncertain")
    by_steps = np.mean([step.length_m for step in steps] or NAN) * result.cadence_steps_min / 60
    if abs(by_steps / result.gait_speed_m_s - 1) > 0.25:
        notes.append(
            "step length and cadence do not add up to the speed: check the ankles (--plot)"
        )
    values = SkeletonResult(**vars(result), belt_speed_m_s=walk.belt_m_s)
    return Report("skeleton", values, {}, notes, partial(plots.draw_skeleton, walk, steps))


def run_thigh(
    content: bytes, name: str, *, options: ReadOptions = _DEFAULTS, side: Side | None = None
) -> tuple[Report, Floats, Floats]:
    """Arm swing generated from the thighs (Hejrati 2018).

    Args:
        name: What messages call the file.
        side: The one thigh to use. By default all that there are.

    Returns:
        The report, the rows' times in seconds, and the left arm's angle in degrees at each.
    """
    table = read_table(content, name=name, expect=EXPECTED, encoding=options.encoding)
    notes = list(table.warnings)
    thighs = read_thighs(table, options, side, notes)
    dps = thighs.velocity_dps
    angle = thigh.ArmGenerator().run(thighs.time_s, dps.get("left"), dps.get("right"))
    if not np.isfinite(angle).any():
        raise InputError(f"{name} holds no value for a thigh")
    signals = {"generated": angle}
    signals.update((f"{each} arm", values) for each, values in thighs.arm_deg.items())
    signals.update((f"{each} thigh", values) for each, values in dps.items())
    channels = {key: Channel(thighs.time_s, values[:, None]) for key, values in signals.items()}
    even = on_one_clock(channels, notes)
    generated = even.values["generated"][:, 0]
    measured = {each: even.values[f"{each} arm"][:, 0] for each in thighs.arm_deg}
    result = ThighResult(
        left=thigh.compare_arm(generated, measured.get("left"), rate_hz=even.rate_hz),
        right=thigh.compare_arm(-generated, measured.get("right"), rate_hz=even.rate_hz),
    )
    notes += _thigh_notes(dps)
    if not measured:
        notes.append("no measured arm, such as upper_arm_left_deg, to compare with")
    if not result.left.cycles:
        notes.append(f"no whole gait cycle follows the {thigh.SETTLING_S:g} s of settling")
    used = "both" if len(dps) == 2 else next(iter(dps))
    drawn = {each: even.values[f"{each} thigh"][:, 0] for each in dps}
    drawing = partial(plots.draw_thigh, even.time_s, drawn, generated, measured)
    report = Report("thigh", result, {"thighs": used, "rate_hz": even.rate_hz}, notes, drawing)
    return report, thighs.time_s, angle


def _thigh_notes(dps: Mapping[Side, Floats]) -> list[str]:
    notes = [note for values in dps.values() for note in radians_note(usual_peak(values))]
    for side, values in dps.items():
        if thigh.looks_reversed(values):
            notes.append(f"the {side} thigh swings fastest backward: forward must be positive")
    both = np.column_stack(list(dps.values()))
    if len(dps) == 2 and pearson(*both[np.isfinite(both).all(axis=1)].T) > 0.3:
        notes.append("the thighs move together and cancel: forward must be positive for both")
    return notes
