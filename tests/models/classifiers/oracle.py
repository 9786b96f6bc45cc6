"""Runs in ParaDigMa's own environment: its features and probabilities for given recordings.

`python oracle.py IN.npz OUT.npz`; IN holds `NAME/time_s`, `NAME/values` and `NAME/wrist`.
"""

import sys
from importlib.resources import files

import numpy as np
import pandas as pd
from paradigma.classification import ClassifierPackage
from paradigma.config import GaitConfig, IMUConfig
from paradigma.pipelines import gait_pipeline as peer
from paradigma.preprocessing import preprocess_imu_data

CHANNELS = [f"{sensor}_{axis}" for sensor in ("accelerometer", "gyroscope") for axis in "xyz"]
STAGES = {
    "gait": (peer.extract_gait_features, peer.detect_gait, "gait_detection"),
    "arm_activity": (peer.extract_arm_activity_features, peer.filter_gait, "gait_filtering"),
}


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
    np.savez(target, **found)


if __name__ == "__main__":
    main(*sys.argv[1:])
