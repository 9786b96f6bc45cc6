"""Runs in ParaDigMa's own environment: its features and probabilities for given recordings.

`python oracle.py IN.npz OUT.npz`; IN holds `NAME/time_s`, `NAME/values` and `NAME/wrist`.
"""

import sys
from importlib.resources import files

import numpy as np
import pandas as pd
from paradigma.classification import ClassifierPackage
from paradigma.config import GaitConfig, IMUConfig, TremorConfig
from paradigma.pipelines import gait_pipeline as peer
from paradigma.pipelines import tremor_pipeline
from paradigma.preprocessing import preprocess_imu_data

CHANNELS = [f"{sensor}_{axis}" for sensor in ("accelerometer", "gyroscope") for axis in "xyz"]
STAGES = {
    "gait": (peer.extract_gait_features, peer.detect_gait, "gait_detection"),
    "arm_activity": (peer.extract_arm_activity_features, peer.filter_gait, "gait_filtering"),
}


def tremor(signal):
    """The columns of its table of windows, and its aggregates."""
    config = TremorConfig()
    table = tremor_pipeline.extract_tremor_features(signal, config)
    asset = files("paradigma.assets") / "tremor_detection_clf_package.pkl"
    table = tremor_pipeline.detect_tremor(table, config, asset)
    found = {column: table[column].to_numpy() for column in table}
    found["probability"] = found["pred_tremor_proba"]
    found["threshold"] = ClassifierPackage.load(asset).threshold
    if table["pred_tremor_checked"].sum() > 1:
        table["time_dt"] = pd.to_datetime(table["time"], unit="s")
        found |= tremor_pipeline.aggregate_tremor(table, config)["aggregated_tremor_measures"]
    return found


def main(source, target):
    given, found = np.load(source), {}
    for name in {key.split("/")[0] for key in given}:
        raw = pd.DataFrame(given[f"{name}/values"], columns=CHANNELS)
        raw["time"] = given[f"{name}/time_s"]
        config = IMUConfig()
        config.resampling_frequency = 100
        signal = preprocess_imu_data(raw, config, "both", str(given[f"{name}/wrist"]))
        for stage, (extract, classify, asset) in STAGES.items():
            package = ClassifierPackage.load(files("paradigma.assets") / f"{asset}_clf_package.pkl")
            table = extract(signal.copy(), GaitConfig(stage))
            found[f"{name}/{stage}/probability"] = classify(table, package)
            found[f"{name}/{stage}/threshold"] = package.threshold
            found |= {f"{name}/{stage}/{column}": table[column].to_numpy() for column in table}
        found |= {f"{name}/tremor/{key}": value for key, value in tremor(signal.copy()).items()}
    np.savez(target, **found)


if __name__ == "__main__":
    main(*sys.argv[1:])
