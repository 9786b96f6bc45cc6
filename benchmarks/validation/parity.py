"""Parity with ParaDigMa."""

from pathlib import Path

import numpy as np

from armswing.offline.training.report import table
from tests.models.classifiers.parity import compare

_TITLES = {"gait": "Gait detection", "arm_activity": "Arm-activity filter"}


def section(data: Path) -> str:
    rows = []
    for stage, found in compare(data).items():
        error = np.abs(np.subtract(*found.features)) / found.features[1].std(axis=0)
        differing = int(np.not_equal(*found.decision).sum())
        windows = found.decision.shape[1]
        rows.append(
            (
                _TITLES[stage],
                windows,
                f"{error.max():.4f} SD",
                f"{np.abs(np.subtract(*found.probability)).max():.6f}",
                f"{100 * (1 - differing / windows):.2f} % ({differing} differ)",
            )
        )
    rows.append(("Required", "", "", "0.01", "99.9 %"))
    header = "Stage", "Windows", "Largest feature error", "Largest probability error", "Decisions"
    return f"""## Parity with ParaDigMa

ParaDigMa 1.1.2 is the toolbox of the authors of Post 2025, and the source of both classifiers. Both
programs get the same raw samples and judge the same windows: the Parkinson recording, read as
either wrist, and the longest trial of one person from each labelled set. A feature's error is in
standard deviations of that feature. The last column is the share of equal decisions.

{table(header, rows)}"""
