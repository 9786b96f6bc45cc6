"""One figure for each method, to check by eye what its numbers rest on."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.lab import accel, skeleton
from armswing.models.lab.gyro_swings import Swings
from armswing.models.lab.signals import SIDES, Axis, Side
from armswing.models.lab.skeleton_passes import Walk, unit
from armswing.models.lab.skeleton_steps import Step, ankle_lead_m
from armswing.offline.lab.report import Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {"left": "#0072b2", "right": "#d55e00"}  # told apart with any colour vision


def save(report: Report, path: Path) -> None:
    """Draw a report in the format that the suffix of `path` names; without one, as PNG.

    Raises:
        InputError: The suffix names no such format.
    """
    from matplotlib.figure import Figure  # half a second that only a plot needs

    figure = Figure(figsize=(12, 8), layout="constrained")
    kind = path.suffix.lower().removeprefix(".") or "png"
    if kind not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise InputError(f"--plot writes .png, .svg, .pdf or .jpg, not .{kind}")
    report.draw(figure)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        _, labels = axes.get_legend_handles_labels()
        if labels:
            axes.legend(
                ncols=len(labels),
                frameon=False,
                fontsize="small",
                loc="lower right",
                bbox_to_anchor=(1, 1),
                borderaxespad=0,
            )
    figure.savefig(path, format=kind, dpi=110)


def _label(axes: "Axes", title: str, x: str, y: str) -> None:
    axes.set_title(title, loc="left")
    axes.set(xlabel=x, ylabel=y)


def draw_gyro(time_s: Floats, wrists: Mapping[Side, Swings], figure: "Figure") -> None:
    """Each wrist's angle, and the amplitude and peak velocity of each swing."""
    angle, amplitude, velocity = figure.subplots(3, sharex=True)
    time_s = time_s - time_s[0]
    for side, swings in wrists.items():
        colour = _COLOURS[side]
        ends = np.union1d(swings.start, swings.end)
        angle.plot(time_s, swings.angle_deg, color=colour, lw=0.8, label=side)
        angle.plot(time_s[ends], swings.angle_deg[ends], ".", color=colour, ms=4)
        amplitude.plot(time_s[swings.start], swings.amplitude_deg, ".", color=colour)
        for way, chosen, mark in ("forward", swings.forward, "^"), ("back", ~swings.forward, "x"):
            points = time_s[swings.start[chosen]], swings.peak_velocity_dps[chosen]
            velocity.plot(*points, mark, color=colour, ms=4, label=f"{side} {way}")
    _label(angle, "Angle, with the ends of the counted swings", "", "Angle (°)")
    _label(amplitude, "Amplitude of each swing", "", "Amplitude (°)")
    _label(velocity, "Peak velocity of each swing", "Time (s)", "Velocity (°/s)")
    amplitude.set_ylim(bottom=0)
    velocity.set_ylim(bottom=0)


def draw_accel(
    time_s: Floats, wrists: Mapping[Side, Floats], rate_hz: float, long_axis: Axis, figure: "Figure"
) -> None:
    """Twelve seconds of each wrist's (n, 3) m/s², its autocorrelation and its spectrum."""
    panels = figure.subplot_mosaic("aa;bc")
    along = "xyz".index(long_axis)
    tracked = np.flatnonzero(np.isfinite(next(iter(wrists.values()))[:, 0]))
    middle = np.abs(time_s - time_s[tracked[len(tracked) // 2]]) <= 6
    for side, acc in wrists.items():
        style: dict[str, Any] = {"color": _COLOURS[side], "lw": 0.9}
        panels["a"].plot(time_s[middle] - time_s[0], acc[middle, along], label=side, **style)
        covariance = accel.autocorrelation(acc, rate_hz=rate_hz)[along]
        lag_s = np.arange(len(covariance)) / rate_hz
        panels["b"].plot(lag_s, covariance / max(covariance[0], 1e-10), **style)
        hz, amplitude = accel.amplitude_spectrum(acc, rate_hz=rate_hz)
        panels["c"].plot(hz[hz <= 10], amplitude[hz <= 10], **style)
    for _, edge in accel.BANDS_HZ:
        panels["c"].axvline(edge, color="0.7", lw=0.8)
    _label(
        panels["a"], f"Mid-walk, along the forearm ({long_axis})", "Time (s)", "Acceleration (m/s²)"
    )
    _label(panels["b"], "Regularity", "Lag (s)", "Autocorrelation")
    _label(panels["c"], "Low, mid and high energy", "Frequency (Hz)", "Amplitude (m/s²)")


def draw_skeleton(walk: Walk, steps: list[Step], figure: "Figure") -> None:
    """The path with its footprints, the arms' angles, the ankles and the wrists from above."""
    panels = figure.subplot_mosaic("aad;bbd;ccd")
    path, arms, legs, wrists = (panels[name] for name in "abcd")
    time_s = walk.time_s - walk.time_s[0]
    first = slice(*walk.passes[0])
    ahead = unit(walk.forward[first].mean(axis=0))
    floor = np.column_stack((ahead, np.cross(walk.up, ahead) * (-1 if walk.mirrored else 1)))
    origin = walk.joints_m["centre"][first.start]
    centre = (walk.joints_m["centre"] - origin) @ floor
    path.plot(*centre.T, color="0.75", lw=1, label="left out")
    in_pass = np.full(len(time_s), np.nan)
    for start, end in walk.passes:
        in_pass[start:end] = 1
    path.plot(*(centre.T * in_pass), color="black", lw=1.2, label="measured")
    for side in SIDES:
        colour = _COLOURS[side]
        angle = np.full(len(time_s), np.nan)
        for zone in skeleton.zones_of(walk):
            angle[zone] = skeleton.arm_angle_deg(walk, zone, side)
            ap, _, ml = skeleton.wrist_mm(walk, zone, side).T
            wrists.plot((150 + ml) * (-1 if side == "left" else 1), ap, color=colour, lw=0.7)
        arms.plot(time_s, angle, color=colour, lw=1, label=side)
        lead = ankle_lead_m(walk, side)
        own = [step for step in steps if step.side == side]
        legs.plot(time_s, lead, color=colour, lw=1, alpha=0.25)
        legs.plot(time_s, lead * in_pass, color=colour, lw=1)
        landings = [round(step.landing) for step in own]
        legs.plot(time_s[landings], lead[landings], "o", color=colour, ms=4)
        prints = np.reshape([step.footprint_m - origin for step in own], (-1, 3)) @ floor
        path.plot(*prints.T, "o", color=colour, ms=4)
    arms.sharex(legs)
    wrists.set_aspect("equal", "datalim")
    _label(path, "Hips and footprints from above", "Along the first pass (m)", "To its left (m)")
    _label(arms, "Arms", "Time (s)", "Angle to the trunk (°)")
    _label(legs, "Ankles, with the counted landings", "Time (s)", "Ahead of the hips (m)")
    _label(wrists, "Wrists from above", "Sideways, set 300 apart (mm)", "Ahead of the pelvis (mm)")


def draw_thigh(
    time_s: Floats,
    thighs: Mapping[Side, Floats],
    left_arm_deg: Floats,
    measured: Mapping[Side, Floats],
    figure: "Figure",
) -> None:
    """The thighs' velocities in deg/s, and each arm's generated and measured angle in degrees."""
    top, *arms = figure.subplots(3, sharex=True)
    time_s = time_s - time_s[0]
    for side, velocity in thighs.items():
        top.plot(time_s, velocity, color=_COLOURS[side], lw=0.8, label=side)
    _label(top, "Thighs", "", "Velocity (°/s)")
    for side, axes, sign in zip(SIDES, arms, (1, -1), strict=True):
        if side in measured:
            axes.plot(time_s, measured[side], color="0.55", lw=1, label="measured")
        axes.plot(time_s, sign * left_arm_deg, color=_COLOURS[side], lw=1, label="generated")
        _label(axes, f"{side.title()} arm", "Time (s)" if sign < 0 else "", "Angle (°)")
