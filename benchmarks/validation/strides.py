"""The range of motion of a stride: as swing shrinks, against optical truth, and what it counts."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from armswing.models.arrays import Mask, lengths, spans_of
from armswing.models.gait import WINDOW, detect_gait
from armswing.models.pipeline import Pipeline
from armswing.models.range_of_motion import measure_both
from armswing.models.signal.clean import Signal, whole_signal
from armswing.models.signal.placement import Placement
from armswing.models.stride_range import measure_strides
from armswing.offline.training.people import Person, read_people
from armswing.offline.training.report import table
from armswing.simulation.signals import Episode, simulate
from benchmarks.validation.patients import labelled_as
from benchmarks.validation.range_of_motion import RATES_HZ
from tests import real
from tests.models import mocap, shaking, shrinking

CHORES = (
    *("bed", "chair", "clap", "cloth", "eat", "hair"),
    *("hit_table", "shoe", "teeth", "wash", "write", "zip"),
)
HANGING_EXERCISES = ("pendulum", "bent_over_row", "trapezius_row")
_FEWEST_STRIDES = 10
_STEADY_SPREAD = 0.5  # the calibrated swings' quartile range, as a share of their median
_LARGE_DEG = 15
_TARGETS = {"Walking": "70 % or more", "Chores": "2 % or less", "Pendulum and rows": "30 % or less"}


def section(data: Path) -> str:
    """The page's sections on the stride measure."""
    walks = real_walks(data)
    parts = _floor(data), _sweep(walks, data), _optical(data), _steady(walks), _counted(data)
    return "\n\n".join((*parts, _pockets()))


def real_walks(data: Path) -> dict[str, Signal]:
    """Each person's labelled walking and the Parkinson recording, if they hold enough strides."""
    walks = {"parkinson_watch": whole_signal(real.parkinson(data), real.PARKINSON_PLACEMENT)}
    for name in "pt6_left", "pt7_left":
        walks[name] = shaking.patient(data, name)
    for person in read_people([data / "labelled"], Placement("left")):
        walked = spans_of(labelled_as(person, "walk"))
        walks[Path(person.name).stem] = shrinking.only(
            person.signal, walked[lengths(walked) >= WINDOW]
        )
    return {
        name: signal
        for name, signal in walks.items()
        if len(measure_strides(signal, detect_gait(signal))) >= _FEWEST_STRIDES
    }


def _floor(data: Path) -> str:
    pipeline = Pipeline()
    walk = shaking.patient(data, "pt6_left")
    scales = (1, *shrinking.SCALES)
    rows = defaultdict(list)
    for scale in scales:
        signal = shrinking.scaled(walk, scale)
        free = pipeline.filter_gait(signal, pipeline.detect_gait(signal))
        swings = pipeline.measure(signal, free, free)
        rows["The stride value, scaled"].append(scale * shrinking.stride_median_deg(walk))
        rows["`stride_rom_deg`"].append(shrinking.stride_median_deg(signal))
        rows["`rom_deg`"].append(np.median(swings.paper["rom_deg"]))
        rows["`rom_calibrated_deg`"].append(np.median(swings.calibrated["rom_calibrated_deg"]))
    shown = [(title, *(f"{value:.1f}" for value in values)) for title, values in rows.items()]
    return f"""## The range of motion of a stride

A real walk's swing is made smaller by scaling its gyroscope from 0.3 to 3 Hz, and its accelerometer
from 0.3 to 1.35 Hz. The steps stay. These are the medians of the patient `pt6_left`, in degrees:

{table(("Scale", *map(str, scales)), shown)}"""


def _sweep(walks: dict[str, Signal], data: Path) -> str:
    errors = defaultdict(list)
    missed = defaultdict(list)
    for name, walk in walks.items():
        whole_deg = shrinking.stride_median_deg(walk)
        for scale in shrinking.SCALES:
            scaled = shrinking.scaled(walk, scale)
            for added, disturb in shrinking.DISTURBANCES.items():
                error_deg = shrinking.stride_median_deg(disturb(scaled, data)) - scale * whole_deg
                share = abs(error_deg) / max(0.4, 0.1 * scale * whole_deg)
                errors[added].append(share)
                if not share <= 1:
                    missed[added].append(f"{name} at {scale:g} ({error_deg:+.1f}°)")
    rows = [
        (added, f"{len(shares) - len(missed[added])} of {len(shares)}", ", ".join(missed[added]))
        for added, shares in errors.items()
    ]
    return f"""The same is done to all {len(walks)} real walks with {_FEWEST_STRIDES} strides or
more, at those five scales, with gait detected afresh. The target is a median within 10 % or 0.4° of
the scaled value. What is added afterwards is not scaled: half a turn every 12 s; one change of
posture by 40° in the middle of each stretch; `pt5_right`'s tremor at full strength; or 1 °/s of
noise with 3 °/s of drifting bias.

{table(("Added", "Within the target", "Misses"), rows)}

Most of these walks last under a minute and vary widely, so one stride more or less moves the
median."""


def _optical(data: Path) -> str:
    rows = []
    for name in "treadmill", "parkinson_05":
        for side in "left", "right":
            walk = mocap.walk(data, name, side)
            cells = [_against_truth(walk, with_steps) for with_steps in (True, False)]
            rows.append((f"{name}, {side}", f"{walk.truth().median_deg:.1f}°", *cells))
    return f"""### Against optical truth

The optical walks above are replayed at {len(RATES_HZ)} cadences and at six scales from 0.05 to 1,
as scripted walks. The accelerometer is that of a simulated walk, or else constant, in which case
the arm's own rhythm gives the strides. The target is 0.5° or 5 %.

{table(("Forearm", "Optical", "With simulated steps", "Without steps"), rows)}

`parkinson_05` has about ten strides, three of them with the arm lifted."""


def _against_truth(walk: mocap.Walk, with_steps: bool) -> str:
    errors_deg = []
    misses = 0
    for rate_hz in RATES_HZ:
        replayed = walk.at(rate_hz)
        for scale in (1, *shrinking.SCALES):
            true_deg = scale * replayed.truth().median_deg
            small = replayed.scaled(scale)
            signal = small.with_steps() if with_steps else small.signal()
            strides = measure_strides(signal, signal.recorded, scripted=True)
            errors_deg.append(np.median(strides["stride_rom_deg"]) - true_deg)
            misses += abs(errors_deg[-1]) > max(0.5, 0.05 * true_deg)
    met = f"{len(errors_deg) - misses} of {len(errors_deg)}"
    return f"{f'**{met}**' if misses else met}, at worst {max(errors_deg, key=abs):+.2f}°"


def _steady(walks: dict[str, Signal]) -> str:
    differences = {True: {}, False: {}}
    for name, signal in walks.items():
        gait = detect_gait(signal)
        swings_deg = measure_both(signal, gait, gait).calibrated["rom_calibrated_deg"]
        low, median, high = np.percentile(swings_deg, [25, 50, 75])
        if median > _LARGE_DEG:
            percent = 100 * (shrinking.stride_median_deg(signal) / median - 1)
            differences[bool(high - low <= _STEADY_SPREAD * median)][name] = percent
    rows = [
        (
            title,
            f"{sum(abs(each) <= 10 for each in found.values())} of {len(found)}",
            f"{min(found.values()):+.0f} to {max(found.values()):+.0f} %",
        )
        for title, found in (("Steady", differences[True]), ("Varying", differences[False]))
    ]
    return f"""### Against the calibrated median

These are the real walks over {_LARGE_DEG}°. In a steady one, the middle half of the calibrated
swings spans at most half of their median. The target for those is 10 %.

{table(("Walks", "Within 10 %", "Difference"), rows)}"""


def _counted(data: Path) -> str:
    def people_of(path: str) -> list[Person]:
        return read_people([data / path], Placement("left"))

    daily_life = {"Walking": ["walk"], "Chores": CHORES, "Stairs": ["stairs"]}
    each_alone = {f"Of those, `{name}`": [name] for name in HANGING_EXERCISES}
    rows = [
        *_shares(people_of("labelled"), daily_life),
        *_shares(people_of("exercises"), {"Pendulum and rows": HANGING_EXERCISES, **each_alone}),
        *_shares(people_of("short_walks"), {"Short walks": ["walk"]}),
    ]
    for person in people_of("parkinson_walks"):
        labels = [label for label in ("walk", "freeze") if label in person.activities]
        rows += _shares([person], {f"`{person.name}`, {label}": [label] for label in labels})
    return f"""### What counts as strides

The chores are {", ".join(CHORES)}. The exercises are six people's, with no walking (SPAR, Burns et
al. 2018). The rules' limits were chosen with these recordings in view, so expect less of others.

{table(("Label", "Seconds", "In strides", "Target"), rows)}"""


def _shares(people: list[Person], groups: dict[str, Sequence[str]]) -> list[Sequence[str | None]]:
    counted = [(person, _in_strides(person.signal)) for person in people]
    rows: list[Sequence[str | None]] = []
    for title, labels in groups.items():
        ticks = np.concatenate([own[labelled_as(person, *labels)] for person, own in counted])
        share = f"{100 * ticks.mean():.1f} %"
        rows.append((title, f"{len(ticks) / 100:.0f}", share, _TARGETS.get(title)))
    return rows


def _pockets() -> str:
    chance = np.random.default_rng(0)
    free_deg = 20 * np.exp(chance.normal(0, 0.25, 40))
    shares = (0, 0.1, 0.25, 0.4, 0.6)
    medians, p95s = [], []
    for share in shares:
        held = round(share * len(free_deg))
        ranges_deg = [_strides_of(3 if n < held else each, n) for n, each in enumerate(free_deg)]
        median, p95 = np.percentile(np.concatenate(ranges_deg), [50, 95])
        medians.append(f"{median:.1f}")
        p95s.append(f"{p95:.1f}")
    header = "Walks with the hand held", *(f"{share:.0%}" for share in shares)
    return f"""### A hand in a pocket (simulated)

A hand in a pocket, or a bag held down, hangs and swings little. Its strides count. Here
{len(free_deg)} simulated walks swing about 20°, and a share of them only 3°:

{table(header, [("Median (°)", *medians), ("95th percentile (°)", *p95s)])}"""


def _strides_of(rom_deg: float, seed: int) -> np.ndarray:
    signal = shrinking.as_signal(simulate([Episode("walk", 30, rom_deg)], start_s=0, seed=seed))
    return measure_strides(signal, detect_gait(signal))["stride_rom_deg"]


def _in_strides(signal: Signal) -> Mask:
    covered = np.zeros(signal.acc_g.shape[1], bool)
    for start, end, _ in measure_strides(signal, detect_gait(signal)).tolist():
        covered[start:end] = True
    return covered
