import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.models.lab.simulated import clock, out_and_back, walker, write_csv, xyz

KINECT = {"shoulder": (5, 12), "wrist": (7, 14), "hip": (18, 22), "ankle": (20, 24)}


def as_kinect(joints):
    """(n, 32, 3) mm, from a tilted camera that looks diagonally across the walk, y down."""
    pelvis = (joints["hip_left"] + joints["hip_right"]) / 2
    frames = np.repeat(pelvis[:, None], 32, axis=1)
    for part, (left, right) in KINECT.items():
        frames[:, left], frames[:, right] = joints[f"{part}_left"], joints[f"{part}_right"]
    camera = Rotation.from_euler("zx", (125, 100), degrees=True).as_matrix()
    return 1000 * frames @ camera.T + (0, 900, 2000)


def as_json(time_s, bodies_of_frames):
    frames = [
        {
            "timestamp_usec": round(1e6 * t) + 350_000,
            "bodies": [{"body_id": n, "joint_positions": at.tolist()} for n, at in bodies.items()],
        }
        for t, bodies in zip(time_s, bodies_of_frames, strict=True)
    ]
    return json.dumps({"frames": frames})


def assert_is_the_walker(found):
    assert found["gait_speed_m_s"] == pytest.approx(1.2, rel=0.02)
    assert found["cadence_steps_min"] == pytest.approx(109.1, rel=0.02)
    assert found["left"]["angle_range_deg"] == pytest.approx(40, abs=0.5)
    assert found["right"]["angle_range_deg"] == pytest.approx(20, abs=0.5)


@pytest.mark.slow
def test_96_columns_with_frames_in_which_nobody_was_seen(result, tmp_path):
    frames = as_kinect(out_and_back()[1]).reshape(-1, 96)
    frames[:10] = frames[60:62] = 0
    np.savetxt(tmp_path / "walk.csv", frames, "%.3f", ",")
    assert_is_the_walker(result("skeleton", tmp_path / "walk.csv", "--plot", tmp_path / "walk.png"))
    assert (tmp_path / "walk.png").read_bytes().startswith(b"\x89PNG")
    slower = result("skeleton", tmp_path / "walk.csv", "--rate-hz", 20)
    assert slower["gait_speed_m_s"] == pytest.approx(0.8, rel=0.02)


def test_json_with_a_bystander_empty_frames_and_a_new_body_number(result):
    time_s, joints = out_and_back(rate_hz=15)
    frames = as_kinect(joints)
    bodies = [
        {} if 85 < row < 95 else {1: frames[0] + 900, 2 + (row > 90): frame}
        for row, frame in enumerate(frames)
    ]
    found = result("skeleton", "-", stdin=as_json(time_s, bodies))
    assert_is_the_walker(found)
    assert found["passes"] == 2
    assert "several people" in " ".join(found["notes"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("template", "scale"),
    [("{part}_{side}_{{}}_m", 1), ("{side} {part} {{}} (mm)", 1000), ("{side}_{part}_{{}}", 100)],
)
def test_named_joints_on_a_treadmill(result, tmp_path, template, scale):
    columns = {"time_s": clock(8, 100)}
    for name, at in walker(columns["time_s"], treadmill=True).items():
        part, side = name.split("_")
        columns |= xyz(template.format(part=part, side=side), at * scale)
    found = result("skeleton", write_csv(tmp_path / "joints.csv", columns))
    assert_is_the_walker(found)
    assert found["belt_speed_m_s"] == pytest.approx(1.2, rel=0.02)


def test_what_is_wrong_is_named(refusal, tmp_path):
    columns = {"time_s": clock(4, 30)}
    for name, at in walker(columns["time_s"]).items():
        columns |= xyz(name + "_{}_mm", at)
    assert "check the unit" in refusal("skeleton", write_csv(tmp_path / "a.csv", columns))
    lacking = {name: values for name, values in columns.items() if "wrist_left" not in name}
    assert "lacks the joints wrist_left" in refusal(
        "skeleton", write_csv(tmp_path / "a.csv", lacking)
    )
    assert "holds a body" in refusal("skeleton", "-", stdin=as_json([0], [{}]))
    assert "32 joint_positions" in refusal(
        "skeleton", "-", stdin=as_json([0], [{1: np.ones((25, 3))}])
    )
    assert "not Azure Kinect" in refusal("skeleton", "-", stdin='{"frames": [')
