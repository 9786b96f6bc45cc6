"""Range of motion against optical motion capture, by cadence."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from armswing.models.arrays import Floats, Mask
from armswing.offline.training.report import table
from tests.models import mocap

RATES_HZ = (0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3)
_JOLTS_S = ((1.5, 4.0), (55.0, 58.0))
_ARMS = {  # and the seconds of the recording in which the arm does something other than swing
    ("treadmill", "left"): _JOLTS_S,
    ("treadmill", "right"): _JOLTS_S,
    ("parkinson_05", "left"): ((3.1, 6.6),),
    ("parkinson_05", "right"): (),
}
_WHOLE, _SHORT = (0.5, 0.02), (1.0, 0.05)  # tolerances: degrees, or that share if it is more
_BOUT_S, _BOUT_STEP_S = 10, 0.37


@dataclass(frozen=True)
class Trials:
    """(bouts,) each: medians in degrees."""

    rate_hz: Floats
    truth: Floats
    calibrated: Floats
    paper: Floats
    disturbed: Mask

    def misses(self, tolerance: tuple[float, float]) -> Mask:
        return np.asarray(np.abs(self.error) > np.maximum(tolerance[0], tolerance[1] * self.truth))

    @property
    def error(self) -> Floats:
        return self.calibrated - self.truth


def section(data: Path, plot: Path) -> str:
    whole, short = {}, {}
    for (name, side), events_s in _ARMS.items():
        walk = mocap.walk(data, name, side)
        whole[f"{name}, {side}"] = _replay(walk, events_s, short=False)
        short[f"{name}, {side}"] = _replay(walk, events_s, short=True)
    _draw(whole, short).savefig(plot, dpi=110, metadata={"Software": None})

    rows = []
    for kind, arms, tolerance in (("Whole walk", whole, _WHOLE), ("10 s bouts", short, _SHORT)):
        for arm, trials in arms.items():
            missed, worst = trials.misses(tolerance), trials.error[np.abs(trials.error).argmax()]
            rates = ", ".join(f"{rate:.1f}" for rate in np.unique(trials.rate_hz[missed]))
            met = f"{(~missed).sum()} of {len(missed)}"
            calm = (~missed & ~trials.disturbed).sum(), (~trials.disturbed).sum()
            calm_met = "{} of {}".format(*calm) if calm[1] else None
            met = f"**{met}**" if missed.any() else met
            rows.append((kind, arm, met, calm_met, f"{worst:+.2f}°", rates or None))
    header = "Bouts", "Forearm", "Within tolerance", "Of those without a jolt or lift"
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

{table((*header, "Largest error", "Misses at (Hz)"), rows)}

In `parkinson_05` the left arm is lifted and held for 3 s of the 12. With so few swings, the
median depends on whether the lift and the ripples on top of it count as swings. On the treadmill
the arms jolt at 2 s and at 55 s, and the right arm loses its rhythm. Both
classifiers are skipped here, as with `--assume-gait`, so no filter removes such movements."""


def _replay(walk: mocap.Walk, events_s: tuple[tuple[float, float], ...], *, short: bool) -> Trials:
    found = []
    for rate_hz in RATES_HZ:
        replayed, speed = walk.at(rate_hz), rate_hz / walk.swing_rate_hz
        starts_s = np.arange(8) / 8 / rate_hz
        if short:
            starts_s = np.arange(0, replayed.time_s[-1] - _BOUT_S, _BOUT_STEP_S)
        for start_s in starts_s:
            bout = replayed.bout(start_s, _BOUT_S if short else np.inf)
            first_s, last_s = bout.time_s[[0, -1]] * speed
            swings = bout.swings()
            medians = np.median(swings["rom_calibrated_deg"]), np.median(swings["rom_deg"])
            disturbed = any(first_s < end and last_s > begin for begin, end in events_s)
            found.append((rate_hz, bout.true_median_deg(), *medians, disturbed))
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
            low, high = by_rate.min(axis=1), by_rate.max(axis=1)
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
