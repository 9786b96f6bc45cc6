import numpy as np
import pytest

from armswing.recordings import read_table
from benchmarks.validation.lab import KIEL, section

TOLERANCE = {
    "amplitude_deg": 0.5,
    "peak_velocity_dps": 2,
    "forward_velocity_dps": 2,
    "backward_velocity_dps": 2,
    "frequency_hz": 0.03,
    "regularity": 0.03,
    "both_swinging_percent": 2,
    "amplitude_asymmetry_percent": 2,
    "velocity_asymmetry_percent": 2,
    "coordination": 0.03,
}


def test_gyro_matches_the_program_of_its_authors(result, data):
    found = result("gyro", data / "two_wrists/kiel_treadmill.csv", "--long-axis", "z")
    for part, references in KIEL.items():
        for name, reference in references.items():
            tolerance = 0.03 * reference if name == "swings" else TOLERANCE[name]
            assert found.get(part, found)[name] == pytest.approx(reference, abs=tolerance), name


@pytest.mark.slow
def test_three_methods_agree_on_the_cadence_of_one_walk(result, data):
    path = data / "two_wrists/arms_and_legs_25hz.csv"
    gyro, accel, thigh = (result(method, path) for method in ("gyro", "accel", "thigh"))
    assert gyro["settings"]["long_axis"] == accel["settings"]["long_axis"] == "x"
    stride_hz = thigh["left"]["cycles"] / 116
    for side in ("left", "right"):
        assert gyro[side]["frequency_hz"] == pytest.approx(stride_hz, rel=0.03)
        assert 1 / accel[side]["cycle_s"] == pytest.approx(stride_hz, rel=0.03)
        assert accel[side]["phase_regularity"] < accel[side]["cycle_regularity"]
        assert all(1 < accel[side][f"fractal_dimension_{axis}"] < 2.1 for axis in "xyz")


def test_a_watch_export(result, data):
    found = result("gyro", data / "parkinson_watch", "--wrist", "left", "--long-axis", "x")
    assert found["left"]["swings"] > 100
    assert found["left"]["swinging_percent"] < 60  # most of these 12 minutes are not walking


@pytest.mark.slow
@pytest.mark.parametrize("name", ["old_S02", "old_S08", "old_S17", "old_S26", "young_S35"])
def test_kinect_walks_give_the_same_from_a_mirrored_and_turned_camera(result, data, tmp_path, name):
    path = data / f"skeleton/{name}A08T01.csv"
    found = result("skeleton", path)
    lengths = [found[side]["step_length_m"] for side in ("left", "right")]
    by_steps = np.mean([m for m in lengths if m]) * found["cadence_steps_min"] / 60
    assert found["gait_speed_m_s"] == pytest.approx(by_steps, rel=0.15)
    assert 75 < found["cadence_steps_min"] < 135
    joints = np.loadtxt(path, delimiter=",").reshape(-1, 32, 3)
    np.savetxt(tmp_path / "turned.csv", joints[..., (1, 0, 2)].reshape(-1, 96), delimiter=",")
    turned = result("skeleton", tmp_path / "turned.csv")
    for key in ("gait_speed_m_s", "cadence_steps_min"):
        assert turned[key] == pytest.approx(found[key])
    for side in ("left", "right"):
        assert turned[side] == pytest.approx(found[side])


@pytest.mark.parametrize("name", ["treadmill", "parkinson_05"])
def test_optical_steps_agree_with_the_thigh_and_with_the_speed(result, data, name):
    table = read_table(data / f"mocap/{name}.parquet")
    forward = table.numbers("thigh_left_deg") > table.numbers("thigh_right_deg")
    crossings_s = table.numbers("time_s")[1:][np.diff(forward)]
    found = result("skeleton", data / f"mocap/{name}.parquet")
    assert found["cadence_steps_min"] == pytest.approx(60 / np.diff(crossings_s).mean(), rel=0.03)
    by_strides = found["left"]["stride_length_m"] * found["cadence_steps_min"] / 120
    assert found["gait_speed_m_s"] == pytest.approx(by_strides, rel=0.07)
    assert (found["belt_speed_m_s"] is None) == (name != "treadmill")


def test_thigh_on_the_treadmill(result, data):
    found = result("thigh", data / "mocap/treadmill.parquet")
    assert (found["left"]["r"], found["right"]["r"]) == pytest.approx((0.86, 0.86), abs=0.01)


@pytest.mark.slow
def test_the_validation_section(data):
    text = section(data)
    assert text.startswith("## Clinic methods")
    assert "nan" not in text.split()
    assert "clock error" in text
