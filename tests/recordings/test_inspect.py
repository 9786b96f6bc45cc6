import json

import numpy as np
import pytest
from click.testing import CliRunner

from armswing.cli import main
from tests.recordings.files import G, save, text, wrist


def inspect(*arguments):
    return CliRunner().invoke(main, ["inspect", *map(str, arguments)])


@pytest.mark.slow
@pytest.mark.usefixtures("any_chunks")
def test_what_was_understood(file):
    rows = np.delete(wrist(30, 50), np.s_[501:750], axis=0) * [1, G, G, G, 1, 1, 1]
    save(file, text(rows))
    result = inspect(file, "--json", "--acc-unit", "m/s^2", "--start", "2025-03-04T11:00+01:00")
    assert json.loads(result.output) == {
        "format": "csv",
        "samples": 1251,
        "rate_hz": 50,
        "duration_s": 29.98,
        "start": "2025-03-04T10:00:00+00:00",
        "median_acc_g": pytest.approx(1, abs=0.001),
        "has_gyro": True,
        "units": {"time": "s", "acc": "m/s2", "gyro": "deg/s"},
        "gap_count": 1,
        "gap_s": 5,
        "gaps": [{"start_s": 1_741_082_410, "duration_s": 5}],
        "warnings": [],
    }
    refused = inspect(file)
    assert refused.exit_code == 1
    assert "--acc-unit m/s2" in refused.output


@pytest.mark.parametrize("stamp_rows", [1, 25, 100])
def test_the_rate_of_a_coarse_or_shuffled_clock(file, stamp_rows):
    rows = wrist(120)
    rows[:, 0] = np.arange(len(rows)) // stamp_rows * stamp_rows / 100
    if stamp_rows == 1:
        rows = np.random.default_rng(0).permutation(rows)
    found = json.loads(inspect(save(file, rows), "--json").output)
    assert found["rate_hz"] == pytest.approx(100, rel=0.01)
    assert found["gap_count"] == 0


def test_a_slow_file_is_described_with_a_warning(file):
    assert "12.5 Hz is too low" in inspect(save(file, wrist(30, 12.5))).output


@pytest.mark.parametrize(
    ("name", "format", "samples", "rate_hz", "acc_g", "has_gyro"),
    [
        ("exports/axivity_ax3_no_gyro.cwa", "axivity_cwa", 17400, 98.86, 0.96, False),
        ("exports/axivity_ax6.CWA", "axivity_cwa", 36400, 99.91, 1.05, True),
        ("exports/metamotion_Gyroscope_25Hz.csv", "metamotion", 206, 12.5, 0.96, True),
        ("exports/sensor_logger_WristMotion.csv", "sensor_logger", 1702, 99.46, 1.09, True),
        ("exports/shimmer.csv.gz", "shimmer", 2149, 73.14, 1.02, True),
        ("exports/xsens_dot.csv", "xsens_dot", 243, 60, 6.38, True),
        ("exports/xsens_dot_no_gyro.csv", "xsens_dot", 381, 60, 1.01, False),
        ("parkinson_watch/imu_meta.json", "tsdf", 72947, 99.82, 0.94, True),
    ],
)
def test_real_exports(data, name, format, samples, rate_hz, acc_g, has_gyro):
    found = json.loads(inspect(data / name, "--json").output)
    assert (found["format"], found["samples"], found["has_gyro"]) == (format, samples, has_gyro)
    assert (found["rate_hz"], found["median_acc_g"]) == pytest.approx((rate_hz, acc_g), abs=0.01)
