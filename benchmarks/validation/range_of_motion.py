"""Range of motion against optical motion capture, by cadence."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from armswing.models.arrays import Floats, Mask
from armswing.offline.training.report import table
from tests.models import mocap, shaking

RATES_HZ = (0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3)
_ARMS = [(name, side) for name in ("treadmill", "parkinson_05") for side in ("left", "right")]
# Tolerances: degrees, or that share if it is more.
_WHOLE = (0.5, 0.02)
_SHORT = (1.0, 0.05)
_BOUT_S = 10
_BOUT_STEP_S = 0.37


@dataclass(frozen=True)
class Trials:
    """(bouts,) each: medians in degrees."""

    rate_hz: Floats
    truth: Floats
    calibrated: Floats
    paper: Floats

    def misses(self, tolerance: tuple[float, float]) -> Mask:
        return np.asarray(np.abs(self.error) > np.maximum(tolerance[0], tolerance[1] * self.truth))

    @property
    def error(self) -> Floats:
        return self.calibrated - self.truth


def section(data: Path, plot: Path) -> str:
    """The page's section on optical truth. Its figure is written to `plot`."""
    walks = {f"{name}, {side}": mocap.walk(data, name, side) for name, side in _ARMS}
    whole = {arm: _replay(walk, short=False) for arm, walk in walks.items()}
    short = {arm: _replay(walk, short=True) for arm, walk in walks.items()}
    _draw(whole, short).savefig(plot, dpi=110, metadata={"Software": None})

    rows = [_row("Whole walk", arm, trials, _WHOLE) for arm, trials in whole.items()]
    rows += [_row("10 s bouts", arm, trials, _SHORT) for arm, trials in short.items()]
    header = "Bouts", "Forearm", "Within tolerance", "Largest error", "Misses at (Hz)"
    others = [_other_errors(arm, walk, data) for arm, walk in walks.items()]
    other_header = (
        "Forearm",
        "Swings",
        "95th percentile",
        "Peak velocity, as recorded",
        "Peak velocity, any rate",
        "Median, with tremor",
    )
    left = whole["treadmill, left"]
    by_rate = [
        (title, *(f"{np.median(values[left.rate_hz == rate]):.1f}" for rate in RATES_HZ))
        for title, values in (
            ("Optical", left.truth),
            ("`rom_calibrated_deg`", left.calibrated),
            ("`rom_deg`", left.paper),
        )
    ]
    return f"""## Range of motion against optical truth

Optical forearm angles of a treadmill walk (60 s; van der Zee et al., doi
10.1371/journal.pone.0266185) and of a person with Parkinson's off medication (12 s; figshare
14896881) are replayed faster and slower as a simulated gyroscope, with {mocap.BIAS_DPS} °/s of bias
on each axis. The truth is the median angle between the optical turning points. `rom_deg`, the
paper's value, depends on cadence; `rom_calibrated_deg` is meant not to.

![Median range of motion by swing rate, and its error on 10 s bouts]({plot.name})

The left forearm on the treadmill, median in degrees:

{table(("Swing rate (Hz)", *map(str, RATES_HZ)), by_rate)}

The tolerance of the calibrated median is 0.5° or 2 % on a whole walk, begun at eight points of a
cycle, and 1° or 5 % on 10 s bouts, begun every {_BOUT_STEP_S} s; the larger applies. At the faster
rates the Parkinson walk lasts under 10 s and gives no such bout. **Bold rows miss the tolerance.**

{table(header, rows)}

No bout is left out. In `parkinson_05` the left arm is lifted and held for 3 s of the 12, and on the
treadmill both arms jolt at 2 s and at 55 s. A 10 s bout with such an event has swings of two sizes,
and one more or less at its edge moves the median from one to the other. Both classifiers are
skipped here, as with `--assume-gait`, so no filter removes such movements.

The other calibrated values of the whole walks, as the lowest and highest error over all rates. The
last column adds [real tremor](#real-tremor-added-to-real-walks) at full strength.

{table(other_header, others)}

The calibrated peak velocity is that of the movement below 3 Hz, since faster movement cannot be
told from tremor. It is close to the optical one for a large, smooth swing, and too low for a small,
jerky one, the more so the faster the cadence. `peak_velocity_dps` keeps everything, tremor too."""


def _row(kind: str, arm: str, trials: Trials, tolerance: tuple[float, float]) -> list[str | None]:
    missed = trials.misses(tolerance)
    met = f"{(~missed).sum()} of {len(missed)}"
    worst = trials.error[np.abs(trials.error).argmax()]
    rates = ", ".join(f"{rate:.1f}" for rate in np.unique(trials.rate_hz[missed]))
    return [kind, arm, f"**{met}**" if missed.any() else met, f"{worst:+.2f}°", rates or None]


def _other_errors(arm: str, walk: mocap.Walk, data: Path) -> list[str]:
    counts = []
    p95s_deg = []
    velocities_percent = []
    shaken_deg = []
    for rate_hz in RATES_HZ:
        replayed = walk.at(rate_hz)
        truth = replayed.truth()
        signal = replayed.signal()
        found = mocap.calibrated(signal)
        counts.append(found.swings - truth.swings)
        p95s_deg.append(found.p95_deg - truth.p95_deg)
        velocities_percent.append(100 * (found.velocity_dps / truth.velocity_dps - 1))
        for tremor_hz in shaking.FREQUENCIES_HZ:
            shaken = mocap.calibrated(shaking.shaken(signal, data, tremor_hz))
            shaken_deg.append(shaken.median_deg - truth.median_deg)
    as_recorded = mocap.calibrated(walk.signal()).velocity_dps / walk.truth().velocity_dps
    return [
        arm,
        f"{min(counts):+} to {max(counts):+}",
        f"{min(p95s_deg):+.1f} to {max(p95s_deg):+.1f}°",
        f"{100 * (as_recorded - 1):+.0f} %",
        f"{min(velocities_percent):+.0f} to {max(velocities_percent):+.0f} %",
        f"{min(shaken_deg):+.1f} to {max(shaken_deg):+.1f}°",
    ]


def _replay(walk: mocap.Walk, *, short: bool) -> Trials:
    found = []
    for rate_hz in RATES_HZ:
        replayed = walk.at(rate_hz)
        starts_s = np.arange(8) / 8 / rate_hz
        if short:
            starts_s = np.arange(0, replayed.time_s[-1] - _BOUT_S, _BOUT_STEP_S)
        for start_s in starts_s:
            bout = replayed.bout(start_s, _BOUT_S if short else np.inf)
            swings = mocap.swings_of(bout.signal())
            calibrated = np.median(swings.calibrated["rom_calibrated_deg"])
            paper = np.median(swings.paper["rom_deg"])
            found.append((rate_hz, bout.truth().median_deg, calibrated, paper))
    return Trials(*map(np.array, zip(*found, strict=True)))


def _draw(whole: dict[str, Trials], short: dict[str, Trials]) -> Figure:
    figure = Figure(figsize=(11, 6), layout="constrained")
    top, bottom = figure.subplots(2, len(whole), sharex=True)
    for above, below, (arm, walks), bouts in zip(
        top, bottom, whole.items(), short.values(), strict=True
    ):
        for values, label, style in (
            (walks.truth, "Optical truth", {"color": "0.75", "linewidth": 5}),
            (walks.calibrated, "rom_calibrated_deg", {"color": "#0072b2", "marker": "."}),
            (walks.paper, "rom_deg (the paper's)", {"color": "#e69f00", "linestyle": "--"}),
        ):
            by_rate = values.reshape(len(RATES_HZ), -1)
            above.plot(RATES_HZ, np.median(by_rate, axis=1), label=label, **style)
            low = by_rate.min(axis=1)
            high = by_rate.max(axis=1)
            above.fill_between(RATES_HZ, low, high, color=style["color"], alpha=0.25, linewidth=0)
        above.set(title=arm, ylim=(0, 1.3 * walks.truth.max()))
        missed = bouts.misses(_SHORT)
        spread = bouts.rate_hz + np.random.default_rng(0).uniform(-0.025, 0.025, len(missed))
        below.axhline(0, color="0.75")
        below.plot(spread[~missed], bouts.error[~missed], ".", color="#0072b2", markersize=3)
        below.plot(spread[missed], bouts.error[missed], "x", color="#d55e00", label="Miss")
        below.set(xlabel="Swing rate (Hz)")
        below.sharey(bottom[0])
    top[0].set_ylabel("Whole walk: median RoM (°)")
    bottom[0].set_ylabel("10 s bouts: calibrated error (°)")
    lines = [*top[0].get_lines(), bottom[0].get_lines()[-1]]
    figure.legend(handles=lines, loc="outside upper center", ncols=4, frameon=False)
    return figure
