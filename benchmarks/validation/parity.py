"""Parity with ParaDigMa."""

from pathlib import Path

import numpy as np

from armswing.offline.training.report import table
from tests.models.classifiers.parity import compare

_TITLES = {"gait": "Gait detection", "arm_activity": "Arm-activity filter", "tremor": "Tremor"}


def section(data: Path) -> str:
    """The page's section on the three classifiers and on rest tremor."""
    compared = compare(data)
    rest = compared["rest_tremor"]
    rows = []
    for stage, title in _TITLES.items():
        found = compared[stage]
        error = np.abs(np.subtract(*found.features)) / found.features[1].std(axis=0)
        differing = int(np.not_equal(*found.decision).sum())
        windows = found.decision.shape[1]
        rows.append(
            (
                title,
                windows,
                f"{error.max():.4f} SD",
                f"{np.abs(np.subtract(*found.probability)).max():.6f}",
                f"{100 * (1 - differing / windows):.2f} % ({differing} differ)",
            )
        )
    rows.append(("Required", "", "", "0.01", "99.9 %"))
    ours, theirs = rest.aggregates.tolist()
    aggregates = [("armswing", *ours), ("ParaDigMa", *theirs)]
    header = "Stage", "Windows", "Largest feature error", "Largest probability error", "Decisions"
    return f"""## Parity with ParaDigMa

ParaDigMa 1.1.2 is the toolbox of the authors of Post 2025, and the source of the three classifiers.
Both programs get the same raw samples and judge the same windows: the Parkinson recording, read as
either wrist, the patient `pt5_right`, and the longest trial of one person from each labelled set. A
feature's error is in standard deviations of that feature. The last column is the share of equal
decisions.

{table(header, rows)}

With the tests for rest and for the spectrum's peak, ParaDigMa counts {rest.rest_tremor[1].sum()}
windows as rest tremor. armswing differs on {np.not_equal(*rest.rest_tremor).sum()} windows about
tremor and on {np.not_equal(*rest.at_rest).sum()} about rest. The Parkinson recording as a whole:

{table(("Rest tremor", "Percent", "Median power", "90th percentile"), aggregates)}"""
