"""The offline result, as the yardstick of every other way to run."""

import tempfile
from pathlib import Path

from armswing import analyze
from tests.real import to_parquet

_LABELS = ("wrist", "gait", "bouts")


def offline(samples, wrist="left", **options):
    with tempfile.TemporaryDirectory() as folder:
        return analyze(to_parquet(samples, Path(folder, "samples.parquet")), wrist=wrist, **options)


def comparable(rows, like):
    """Rows by date and class, with exactly the fields that the offline rows in `like` have."""
    fields = like[0].keys() - {"date", "day", "week_start", "week", *_LABELS}
    return {
        (str(row.get("date") or row["week_start"]), *(row[name] for name in _LABELS)): {
            # InfluxDB returns no empty text.
            name: None if row.get(name) == "" else row.get(name)
            for name in fields
        }
        for row in rows
    }


def assert_equal_values(rows, expected):
    assert comparable(rows, expected) == comparable(expected, expected)
