"""Simulated signals whose answers are known."""

import numpy as np
from scipy.spatial.transform import Rotation


def clock(seconds, rate_hz):
    return np.arange(round(seconds * rate_hz)) / rate_hz


def swinging_gyro(time_s, range_deg, hz=1.0, phase_deg=0.0, axis=(0, 1, 0)):
    """(n, 3) deg/s of an arm that swings `range_deg` from end to end about `axis`."""
    turn = 2 * np.pi * hz
    return np.outer(range_deg / 2 * turn * np.cos(turn * time_s + np.radians(phase_deg)), axis)


def walker(time_s, speed=1.2, stride_s=1.1, arms_deg=(40, 20), treadmill=False):
    """Joints (x forward, y left, z up) of a walk with 60 % stance, steps 0.16 m wide, arms 0.55 m
    long, and hips that sway 50 mm sideways and 30 mm vertically."""
    cycle = time_s / stride_s
    x = speed * time_s
    y, z = 0.025 * np.sin(2 * np.pi * cycle), 0.9 - 0.015 * np.cos(4 * np.pi * cycle)
    centre = np.column_stack((x, y, z))
    joints = {}
    for side, sign, delay, arm in zip(("left", "right"), (1, -1), (0, 0.5), arms_deg, strict=True):
        count, phase = np.divmod(cycle - delay, 1)
        swing = np.clip((phase - 0.6) / 0.4, 0, 1)
        # The foot gains on the hips exactly while it is in the air.
        eased = 0.4 * swing + 0.6 * (1 - np.cos(np.pi * swing)) / 2
        ahead = speed * stride_s * (count + delay + eased + 0.3)
        height = 0.08 + 0.05 * np.sin(np.pi * swing)
        joints[f"ankle_{side}"] = np.column_stack((ahead, 0 * x + sign * 0.08, height))
        joints[f"hip_{side}"] = centre + np.array([0, sign * 0.1, 0])
        joints[f"shoulder_{side}"] = centre + np.array([0, sign * 0.2, 0.5])
        angle = np.radians(5 - arm / 2 * np.cos(2 * np.pi * (cycle - delay)))
        reach = 0.55 * np.column_stack((np.sin(angle), 0 * x, -np.cos(angle)))
        joints[f"wrist_{side}"] = joints[f"shoulder_{side}"] + reach
    return {name: at - treadmill * np.outer(x, (1, 0, 0)) for name, at in joints.items()}


def out_and_back(rate_hz=30, leg_s=5.5, turn_s=2.0):
    """`walker` walks out, turns on the spot with its arms waving, and walks back."""
    leg = walker(clock(leg_s, rate_hz))
    pivot = (leg["hip_left"][-1] + leg["hip_right"][-1]) / 2 * (1, 1, 0)
    share = clock(turn_s, rate_hz) / turn_s
    turning = Rotation.from_rotvec(np.outer(np.pi * share, (0, 0, 1)))
    joints = {}
    for name, at in leg.items():
        pose = np.outer(1 - share, at[-1] - pivot) + np.outer(share, at[0])
        pose[:, 2] += 0.5 * np.sin(np.pi * share) ** 4 * name.startswith("wrist")
        joints[name] = np.vstack((at, turning.apply(pose) + pivot, at * (-1, -1, 1) + pivot))
    return np.arange(len(joints["hip_left"])) / rate_hz, joints


def write_csv(path, columns, delimiter=","):
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.6f", delimiter, header=delimiter.join(columns), comments="")
    return path


def xyz(template, values):
    """Three named columns: `xyz("gyro_{}_dps", values)`."""
    return {template.format(axis): values[:, at] for at, axis in enumerate("xyz")}
