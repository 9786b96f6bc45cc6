"""The result of an offline analysis, and its files."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv

from armswing.offline.overview import Overview
from armswing.spreadsheet import write_csv
from armswing.streams.compute.values import CLASSES

_TABLES = ("swings", "swings_unfiltered", "swings_calibrated", "strides", "bouts", "tremor")


@dataclass(frozen=True)
class Analysis:
    """Times are seconds on the file's clock. None is "not measured"."""

    summary: dict[str, Any]
    swings: pa.Table
    """The swings of filtered gait."""
    swings_unfiltered: pa.Table
    bouts: pa.Table
    """All gait."""
    daily: list[dict[str, Any]]
    """Six rows a day: filtered and unfiltered `gait`, by all, short and long `bouts`."""
    weekly: list[dict[str, Any]]
    overview: Overview = field(repr=False, compare=False)
    """What report.html draws. Not part of the public interface."""
    swings_calibrated: pa.Table = field(default_factory=lambda: pa.table({}))
    """The true swings of filtered gait, from which the calibrated values are taken."""
    tremor: pa.Table = field(default_factory=lambda: pa.table({}))
    """Each 4 s window in which the watch was worn and its gyroscope gave data."""
    strides: pa.Table = field(default_factory=lambda: pa.table({}))
    """The regular strides with a hanging forearm, however little it swings."""

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the CSV files and summary.json, replacing any that are there.

        Raises:
            OSError: the folder cannot be made or written to.
        """
        out = Path(folder)
        out.mkdir(parents=True, exist_ok=True)
        plain = pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none")
        for name in _TABLES:
            pyarrow.csv.write_csv(getattr(self, name), out / f"{name}.csv", plain)
        for name, rows in (("daily", self.daily), ("weekly", self.weekly)):
            _write_rows(out / f"{name}.csv", rows[:: len(CLASSES)])
            _write_rows(out / f"{name}_by_class.csv", rows)
        (out / "summary.json").write_text(json.dumps(self.summary, indent=2) + "\n")


def _write_rows(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, list(rows[0]), rows)
