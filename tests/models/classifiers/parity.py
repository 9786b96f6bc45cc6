"""Our features and probabilities beside ParaDigMa's, from the same raw samples and windows."""

import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from armswing.models import arm_activity, gait, tremor
from armswing.models.arrays import no_spans
from armswing.models.classifiers.classifier import published
from armswing.models.classifiers.features import acc_features, gyro_features
from armswing.models.classifiers.tremor_features import tremor_features
from armswing.models.signal.clean import to_signal
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples
from armswing.models.tremor_summary import summarise_tremor
from tests import real

ORACLE = Path(
    os.environ.get("ARMSWING_ORACLE", Path(__file__).parents[3] / ".cache/oracle/bin/python")
)


@dataclass
class Comparison:
    """(2, windows, ...): ours, then theirs."""

    features: np.ndarray
    probability: np.ndarray
    decision: np.ndarray


@dataclass
class TremorComparison:
    """(2, windows): ours, then theirs. The aggregates are those of the Parkinson recording."""

    at_rest: np.ndarray
    rest_tremor: np.ndarray
    power: np.ndarray
    aggregates: np.ndarray


def recordings(data):
    """name: (samples from time zero, wrist). ParaDigMa takes one unbroken stretch at a time."""
    watch = real.parkinson(data, start_s=0)
    flip = np.array([1, -1, -1], np.float32)
    watch = Samples(watch.time_us, watch.acc_g * flip, watch.gyro_dps * flip)
    found = {"parkinson": (watch, "left"), "parkinson_as_right": (watch, "right")}
    for name in ("forth_09", "hifd_03", "weda_01"):
        samples = real.labelled(data / "labelled" / f"{name}.parquet")
        trials = np.split(
            np.arange(len(samples)), np.flatnonzero(np.diff(samples.time_us) > 1e6) + 1
        )
        trial = samples[max(trials, key=len)]
        found[name] = Samples(trial.time_us - trial.time_us[0], trial.acc_g, trial.gyro_dps), "left"
    found["pt5_right"] = real.labelled(data / "parkinson_walks" / "pt5_right.parquet"), "left"
    return found


def compare(data):
    """stage: Comparison, over all the recordings; and under "rest_tremor" a TremorComparison."""
    given = recordings(data)
    theirs = _ask_oracle(given)
    parts = {"gait": [], "arm_activity": [], "tremor": []}
    windows = {}
    for name, (samples, wrist) in given.items():
        end = -(-int(samples.time_us[-1]) // 10_000)  # their grid stops before the last sample
        signal, _ = to_signal(samples, Placement(wrist), start=0, end=end)
        windows[name] = tremor.measure_tremor(signal, no_spans(), 0, end)
        for stage, found in parts.items():
            key, model = f"{name}/{stage}", published(stage)
            starts = np.rint(theirs[f"{key}/time"] * 100).astype(np.int64)
            features = _features(stage, signal, starts)
            peer = np.column_stack([theirs[f"{key}/{feature}"] for feature in model.features])
            ours, other = model.probability(features), theirs[f"{key}/probability"]
            decisions = ours >= model.threshold, other >= theirs[f"{key}/threshold"]
            found.append(((features, peer), (ours, other), decisions))
    compared = {
        stage: Comparison(*(np.concatenate(part, axis=1) for part in zip(*found, strict=True)))
        for stage, found in parts.items()
    }
    return compared | {"rest_tremor": _rest_tremor(windows, theirs)}


def _features(stage, signal, starts):
    if stage == "tremor":
        return tremor_features(signal.gyro_dps, starts)
    if stage == "gait":
        return acc_features(signal, starts, gait.WINDOW)
    both = acc_features, gyro_features
    return np.hstack([features(signal, starts, arm_activity.WINDOW) for features in both])


def _rest_tremor(windows, theirs):
    def column(key):
        return np.concatenate([theirs[f"{name}/tremor/{key}"] for name in windows])

    ours = np.concatenate(list(windows.values()))
    summary = summarise_tremor(windows["parkinson"])
    aggregates = {
        "perc_windows_tremor": summary.rest_tremor_percent,
        "median_tremor_power": summary.rest_tremor_power_median,
        "90p_tremor_power": summary.rest_tremor_power_p90,
    }
    their_aggregates = [theirs[f"parkinson/tremor/{key}"] for key in aggregates]
    return TremorComparison(
        at_rest=np.array([ours["at_rest"], column("pred_arm_at_rest")], bool),
        rest_tremor=np.array([ours["rest_tremor"], column("pred_tremor_checked")], bool),
        power=np.array([ours["power"], np.log10(1 + column("tremor_power"))]),
        aggregates=np.array([list(aggregates.values()), their_aggregates]),
    )


def _ask_oracle(given):
    arrays = {}
    for name, (samples, wrist) in given.items():
        arrays[f"{name}/time_s"], arrays[f"{name}/wrist"] = samples.time_us / 1e6, wrist
        arrays[f"{name}/values"] = np.hstack((samples.acc_g, samples.gyro_dps)).astype(float)
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(source, **arrays)
        subprocess.run(
            [ORACLE, "-P", Path(__file__).with_name("oracle.py"), source, target], check=True
        )
        with np.load(target) as answer:
            return dict(answer)
