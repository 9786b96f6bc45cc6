"""Our features and probabilities beside ParaDigMa's, from the same raw samples and windows."""

import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from armswing.models import arm_activity, gait
from armswing.models.classifiers.classifier import published
from armswing.models.classifiers.features import acc_features, gyro_features
from armswing.models.signal.clean import to_signal
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples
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
    return found


def compare(data):
    """stage: Comparison, over all the recordings."""
    given = recordings(data)
    theirs = _ask_oracle(given)
    parts = {"gait": [], "arm_activity": []}
    for name, (samples, wrist) in given.items():
        end = -(-int(samples.time_us[-1]) // 10_000)  # their grid stops before the last sample
        signal, _ = to_signal(samples, Placement(wrist), start=0, end=end)
        for stage, module in (("gait", gait), ("arm_activity", arm_activity)):
            key, model = f"{name}/{stage}", published(stage)
            starts = np.rint(theirs[f"{key}/time"] * 100).astype(np.int64)
            features = acc_features(signal, starts, module.WINDOW)
            if stage == "arm_activity":
                features = np.hstack((features, gyro_features(signal, starts, module.WINDOW)))
            peer = np.column_stack([theirs[f"{key}/{feature}"] for feature in module.FEATURES])
            ours, other = model.probability(features), theirs[f"{key}/probability"]
            decisions = ours >= model.threshold, other >= theirs[f"{key}/threshold"]
            parts[stage].append(((features, peer), (ours, other), decisions))
    return {
        stage: Comparison(*(np.concatenate(part, axis=1) for part in zip(*found, strict=True)))
        for stage, found in parts.items()
    }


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
