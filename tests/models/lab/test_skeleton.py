from dataclasses import astuple

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from armswing.errors import InputError
from armswing.models.lab.skeleton import asymmetry_percent, measure_skeleton
from tests.models.lab.simulated import clock, out_and_back, walker

TIME = clock(11, 30)


def measure(joints, time_s=TIME):
    return measure_skeleton(time_s, joints)[0]


def numbers(result):
    return [*astuple(result.left), *astuple(result.right), *astuple(result)[2:]]


@pytest.mark.parametrize("treadmill", [False, True])
@pytest.mark.parametrize(("speed", "stride_s"), [(1.2, 1.1), (0.4, 1.4), (1.7, 0.9)])
def test_steps_and_strides(treadmill, speed, stride_s):
    result = measure(walker(TIME, speed, stride_s, treadmill=treadmill))
    assert result.gait_speed_m_s == pytest.approx(speed, rel=0.01)
    assert result.cadence_steps_min == pytest.approx(120 / stride_s, rel=0.01)
    assert result.steps == pytest.approx(22 / stride_s - 1, abs=1.5)
    assert result.strides == result.steps - 1
    for leg in (result.left, result.right):
        assert leg.step_length_m == pytest.approx(speed * stride_s / 2, rel=0.01)
        assert leg.stride_length_m == pytest.approx(speed * stride_s, rel=0.01)
        assert leg.step_width_m == pytest.approx(0.16, abs=0.01)
        assert leg.step_time_s == pytest.approx(stride_s / 2, abs=0.01)
        assert leg.step_velocity_m_s == pytest.approx(speed, rel=0.02)
        assert leg.stance_percent == pytest.approx(60, abs=3)
        # Four events, each of which the 8 Hz filter may move by a sample.
        assert leg.double_support_s == pytest.approx(0.2 * stride_s, abs=4 / 50)


def test_arm_swing_and_sway():
    result = measure(walker(TIME))
    arm = result.left
    front, back = np.radians((25, -15))
    assert (arm.angle_anterior_deg, arm.angle_posterior_deg) == pytest.approx((25, -15), abs=0.2)
    assert (arm.angle_range_deg, result.right.angle_range_deg) == pytest.approx((40, 20), abs=0.2)
    assert arm.sway_anterior_ap_mm == pytest.approx(550 * np.sin(front), abs=2)
    assert arm.sway_posterior_ap_mm == pytest.approx(550 * np.sin(back), abs=2)
    assert arm.sway_range_ud_mm == pytest.approx(550 * (1 - np.cos(front)), abs=2)
    assert arm.sway_range_ml_mm < 5
    assert arm.speed_ap_mm_s == pytest.approx(550 * np.radians(20) * 2 * np.pi / 1.1, rel=0.02)
    assert arm.path_total_mm == pytest.approx(550 * np.radians(40) * 20, rel=0.02)
    assert arm.arm_leg_synchrony > 0.9
    assert result.arms_synchrony == pytest.approx(-1, abs=0.01)
    assert result.angle_asymmetry_percent == pytest.approx(20.48, abs=0.2)
    assert result.path_asymmetry_percent == pytest.approx(20.48, abs=0.2)
    assert result.ap_range_asymmetry_percent == pytest.approx(20.2, abs=0.2)
    assert result.com_ml_sway_mm == pytest.approx(50, abs=8)
    assert result.com_vertical_sway_mm == pytest.approx(30, abs=3)


def test_the_area_of_a_wrist_that_circles():
    joints = walker(TIME)
    joints["wrist_left"][:, 1] += 0.03 * np.sin(2 * np.pi * TIME / 1.1)
    arm = measure(joints).left
    assert (arm.sway_anterior_ml_mm, arm.sway_posterior_ml_mm) == pytest.approx((30, -30), abs=6)
    assert arm.sway_area_mm2 == pytest.approx(np.pi * 30 * arm.sway_range_ap_mm / 2, rel=0.02)


def test_the_asymmetries_printed_in_table_6_come_from_the_ranges():
    assert asymmetry_percent(40.34, 18.06) == pytest.approx(23.24, abs=0.05)
    assert asymmetry_percent(1408.56, 2522.04) == pytest.approx(17.61, abs=0.05)


@pytest.mark.parametrize("treadmill", [False, True])
@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize("seed", range(3))
def test_no_camera_pose_changes_a_result(treadmill, mirror, seed):
    joints = walker(TIME, treadmill=treadmill)
    pose = Rotation.random(rng=seed)
    seen = {name: pose.apply(at * (mirror, 1, 1)) + 3 for name, at in joints.items()}
    result, walk, _ = measure_skeleton(TIME, seen)
    assert walk.mirrored == (mirror < 0)
    assert numbers(result) == pytest.approx(numbers(measure(joints)), rel=0.01, abs=0.1)


def test_a_turn_is_left_out_and_the_sides_stay_the_same_on_the_way_back():
    time_s, joints = out_and_back()
    result = measure(joints, time_s)
    assert result.passes == 2
    assert result.gait_speed_m_s == pytest.approx(1.2, rel=0.02)
    assert result.cadence_steps_min == pytest.approx(109.1, rel=0.02)
    assert (result.left.angle_range_deg, result.right.angle_range_deg) == pytest.approx(
        (40, 20), abs=0.5
    )


def test_a_pass_in_which_the_tracker_exchanges_the_sides_is_left_out():
    time_s, joints = out_and_back()
    back = time_s > 6.5
    for part in ("shoulder", "wrist", "hip", "ankle"):
        left, right = joints[f"{part}_left"], joints[f"{part}_right"]
        left[back], right[back] = right[back], left[back]
    result = measure(joints, time_s)
    assert (result.passes, result.left.angle_range_deg) == pytest.approx((1, 40), abs=0.5)


def test_noise_slips_a_gap_and_a_jittery_clock():
    random = np.random.default_rng(0)
    time_s = TIME + random.uniform(-0.008, 0.008, len(TIME))
    joints = {n: at + random.normal(0, 0.003, at.shape) for n, at in walker(time_s).items()}
    joints["wrist_left"][::25] += 0.4
    joints["wrist_left"][0] -= 0.4
    joints["ankle_right"][150:180] = np.nan
    result = measure(joints, time_s)
    assert result.passes == 2
    assert result.left.angle_range_deg == pytest.approx(40, abs=1.5)
    assert result.gait_speed_m_s == pytest.approx(1.2, rel=0.02)
    assert result.cadence_steps_min == pytest.approx(109.1, rel=0.02)


def test_a_loop_without_a_straight_pass_is_measured_along_its_curve():
    def bent(at, radius=1.0):
        turn, reach = at[:, 0] / radius, radius - at[:, 1]
        return np.column_stack((reach * np.sin(turn), -reach * np.cos(turn), at[:, 2]))

    joints = walker(TIME)
    centre = (joints["hip_left"] + joints["hip_right"]) / 2
    turning = Rotation.from_rotvec(np.outer(centre[:, 0], (0, 0, 1)))
    looped = {
        name: bent(at) if "ankle" in name else bent(centre) + turning.apply(at - centre)
        for name, at in joints.items()
    }
    result, walk, _ = measure_skeleton(TIME, looped)
    assert walk.curved
    assert result.gait_speed_m_s == pytest.approx(1.2, rel=0.03)
    assert result.cadence_steps_min == pytest.approx(109.1, rel=0.02)
    assert result.left.angle_range_deg == pytest.approx(40, abs=1)
    assert np.isnan(result.com_ml_sway_mm)


def test_standing_on_a_treadmill_is_not_walking():
    joints = walker(np.minimum(clock(25, 30), 11), treadmill=True)
    result = measure(joints, clock(25, 30))
    assert result.distance_m == pytest.approx(13.2, abs=0.5)
    assert result.left.angle_range_deg == pytest.approx(40, abs=0.5)


def test_a_still_arm():
    result = measure(walker(TIME, arms_deg=(40, 0)))
    assert result.right.angle_range_deg == pytest.approx(0, abs=0.01)
    assert result.angle_asymmetry_percent == pytest.approx(50, abs=0.01)
    assert np.isnan([result.arms_synchrony, result.right.arm_leg_synchrony]).all()


def test_what_cannot_be_measured_says_why():
    joints = walker(TIME)
    with pytest.raises(InputError, match="no straight walking"):
        measure({name: at[[0] * len(TIME)] for name, at in joints.items()})
    with pytest.raises(InputError, match="too short"):
        measure({name: at[:20] for name, at in joints.items()}, TIME[:20])
    with pytest.raises(InputError, match="too short"):
        measure(joints | {"wrist_left": joints["wrist_left"] * np.nan})
    del joints["hip_left"]
    with pytest.raises(InputError, match="missing: hip_left"):
        measure(joints)
