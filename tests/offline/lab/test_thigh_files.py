import subprocess
import sys

import numpy as np
import pytest

from armswing.models.lab.thigh import ArmGenerator
from tests.models.lab.simulated import clock, write_csv, xyz

TIME = clock(12, 120).round(4)
LEFT, RIGHT = (90 * np.cos(6 * TIME + p) + 35 * np.cos(12 * TIME) for p in (0, np.pi))
ARM = ArmGenerator().run(TIME, LEFT, RIGHT)
THIGHS = {"time_s": TIME, "thigh_left_dps": LEFT, "thigh_right_dps": RIGHT}


@pytest.fixture
def file(tmp_path):
    return lambda columns, **style: write_csv(tmp_path / "walk.csv", columns, **style)


def angles(text):
    return np.genfromtxt(text.splitlines(), delimiter=",", skip_header=1)


@pytest.mark.slow
def test_measured_arms(result, file, tmp_path):
    arms = {
        "upper_arm_left_deg": ARM,
        "right_arm_rad": np.radians(-2 * ARM),
        "forearm_left_deg": -ARM,
    }
    found = result("thigh", file(THIGHS | arms), "--plot", tmp_path / "arms.pdf")
    assert (found["left"]["r"], found["right"]["r"]) == pytest.approx((1, 1))
    assert found["left"]["r_squared"] == pytest.approx(1)
    assert found["right"]["amplitude_error_deg"] == pytest.approx(
        found["right"]["generated_amplitude_deg"], abs=0.001
    )
    assert found["notes"] == []
    assert (tmp_path / "arms.pdf").read_bytes().startswith(b"%PDF")
    assert result("thigh", file(THIGHS))["left"]["r"] is None


@pytest.mark.slow
@pytest.mark.parametrize("flags", [(), ("--thigh", "left"), ("--rate-hz", 120)])
def test_standard_input_gives_the_rows_of_a_file(lab, file, flags):
    holed = np.where((TIME > 5) & (TIME < 6), np.nan, LEFT)
    path = file(THIGHS | {"thigh_left_dps": holed})
    piped = lab("thigh", "-", *flags, stdin=path.read_bytes())
    assert piped.stdout == lab("thigh", path, *flags, "--out", "-").stdout
    assert len(angles(piped.stdout)) == len(TIME)


@pytest.mark.slow
def test_other_units_and_delimiters_on_standard_input(lab, file):
    columns = {
        "Time (ms)": TIME * 1000,
        "Left thigh (rad/s)": np.radians(LEFT),
        "Right thigh (deg/s)": RIGHT,
    }
    text = "Visit 2\n" + file(columns, delimiter=";").read_text().replace(".", ",")
    found = angles(lab("thigh", "-", stdin=text).stdout)
    assert found == pytest.approx(np.column_stack((TIME, ARM, -ARM)), abs=1e-4)
    assert angles(lab("thigh", "-", "--out", "-", stdin=text).stdout) == pytest.approx(found)
    assert angles(lab("thigh", file(columns), "--out", "-").stdout) == pytest.approx(found)


@pytest.mark.slow
def test_each_row_is_answered_before_the_next_is_sent():
    command = [sys.executable, "-m", "armswing", "lab", "thigh", "-"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        answers = []
        for row in [THIGHS, *np.column_stack((TIME, LEFT, RIGHT))[:20]]:
            print(*row, sep=",", file=process.stdin, flush=True)
            answers.append(process.stdout.readline())
    assert angles("".join(answers))[:, 1] == pytest.approx(ARM[:20], abs=1e-6)


def test_three_axis_gyroscopes_mounted_in_mirror_image(result, file):
    columns = {"time_s": TIME, "upper_arm_left_deg": ARM}
    columns |= xyz("left_thigh_gyro_{}_dps", np.outer(LEFT, (0, 0.6, -0.8)))
    columns |= xyz("right_thigh_gyro_{}_dps", np.outer(RIGHT, (0, 0, 1)))
    assert result("thigh", file(columns))["left"]["r_squared"] == pytest.approx(1)


def test_one_axis_of_one_gyroscope(result, file):
    columns = {"time_s": TIME, "right_thigh_gyro_y_dps": RIGHT, "upper_arm_left_deg": ARM}
    found = result("thigh", file(columns))
    assert found["settings"]["thighs"] == "right"
    assert found["left"]["r"] > 0.98


@pytest.mark.slow
def test_wrong_signs_and_units_are_pointed_out(lab, result, refusal, file):
    notes = " ".join(result("thigh", file(THIGHS | {"thigh_right_dps": -RIGHT}))["notes"])
    assert "right thigh swings fastest backward" in notes
    assert "cancel" in notes
    for columns, cause in (
        ({"time_s": TIME, "thigh_left_dps": np.radians(LEFT)}, "radians"),
        ({"time_s": TIME, "thigh_left_rad_s": LEFT}, "too fast"),
        ({"time_s": TIME, "thigh_left": np.radians(LEFT)}, "--gyro-unit"),
        ({"time_s": TIME, "thigh_dps": LEFT}, "--thigh left"),
        ({"time_s": TIME, "thigh_left_deg": LEFT}, "no thigh velocity"),
        ({"time_s": TIME * 1000, "thigh_left_dps": LEFT}, "unit"),
    ):
        path = file(columns)
        assert cause in lab("thigh", path).stderr
        assert cause in lab("thigh", "-", stdin=path.read_bytes()).stderr
    assert "overwrite" in refusal("thigh", path, "--out", path)


@pytest.mark.parametrize(
    ("row", "cause"), [("0.01,x", "not a number"), ("0,1", "must rise"), ("0.01", "1 cells")]
)
def test_a_bad_row_on_standard_input_is_named(refusal, row, cause):
    message = refusal("thigh", "-", stdin=f"time_s,thigh_left_dps\n0,1\n{row}\n")
    assert "line 3" in message
    assert cause in message


@pytest.mark.slow
def test_two_people_in_a_file_or_on_a_pipe(lab, refusal, file):
    path = file(THIGHS | {"participant": TIME >= 6})
    assert "several people" in refusal("thigh", path)
    assert "line 722: the table holds" in refusal("thigh", "-", stdin=path.read_bytes())
    choice = "--select", "participant=0.000000"
    piped = lab("thigh", "-", *choice, stdin=path.read_bytes()).stdout
    assert piped == lab("thigh", path, *choice, "--out", "-").stdout
    np.testing.assert_allclose(angles(piped)[:, 1], ARM[:720], atol=1e-5)
