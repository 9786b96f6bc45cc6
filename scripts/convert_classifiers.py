"""Convert the classifiers of Post 2025 and Timmermans 2025 from pickles to plain arrays.

Run it with the Python that has ParaDigMa, from the root of the repository:

    make oracle && PYTHONPATH=. .cache/oracle/bin/python scripts/convert_classifiers.py
"""

import hashlib
import pickle
import sys
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from armswing.models.classifiers.model_file import model_bytes


def load(name: str, digest: str) -> Any:
    """Unpickle one of ParaDigMa's assets, only if its SHA-256 begins with `digest`."""
    content = (files("paradigma.assets") / name).read_bytes()
    if not hashlib.sha256(content).hexdigest().startswith(digest):
        sys.exit(f"{name} is not the file of ParaDigMa 1.1.2")
    return pickle.loads(content)


def write(stage: str, package: Any, features: list[str]) -> None:
    """Write one of ParaDigMa's packages. Features that its scaler skips stay unscaled."""
    scaler = package.scaler
    mean = dict(zip(scaler.feature_names_in_, scaler.mean_, strict=True))
    scale = dict(zip(scaler.feature_names_in_, scaler.scale_, strict=True))
    content = model_bytes(
        package.classifier,
        features=features,
        mean=np.array([mean.get(name, 0.0) for name in features]),
        scale=np.array([scale.get(name, 1.0) for name in features]),
        threshold=package.threshold,
    )
    Path("armswing/models/classifiers/published", f"{stage}.npz").write_bytes(content)


if __name__ == "__main__":
    gait = load("gait_detection_clf_package.pkl", "f2309bb8cff87648")
    shared = list(gait.classifier.feature_names_in_)
    write("gait", gait, shared)

    # The filter's columns go into the order that both stages share.
    arm = load("gait_filtering_clf_package.pkl", "94068bca1997755e")
    own = list(arm.classifier.feature_names_in_)
    order = shared + [name for name in own if name not in shared]
    arm.classifier.coef_ = arm.classifier.coef_[:, [own.index(name) for name in order]]
    write("arm_activity", arm, order)

    tremor = load("tremor_detection_clf_package.pkl", "4be2ac2b511c5012")
    write("tremor", tremor, list(tremor.classifier.feature_names_in_))
