import numpy as np
import pytest

from tests.models.lab.simulated import clock, swinging_gyro, write_csv, xyz

TIME = clock(30, 100)
AMPLITUDE = pytest.approx(29.6, abs=0.2)  # 30 degrees at 1 Hz, after the low-pass filter


def gyro(time_s=TIME, range_deg=30):
    return swinging_gyro(time_s, range_deg, axis=(0, 0.6, 0.8))


def hanging(time_s=TIME):
    turn = 2 * np.pi * time_s
    return np.column_stack((-1 - 0.1 * np.cos(2 * turn), 0.2 * np.sin(turn), 0.05 * np.cos(turn)))


def two_wrists(time_s=TIME, unit="_dps", scale=1.0):
    left, right = gyro(time_s) * scale, gyro(time_s, 15) * scale
    return (
        {"time_s": time_s} | xyz("left_gyro_{}" + unit, left) | xyz("right_gyro_{}" + unit, right)
    )


@pytest.fixture
def file(tmp_path):
    return lambda columns, **style: write_csv(tmp_path / "walk.csv", columns, **style)


def test_one_wrist_in_the_plain_columns(result, file):
    path = file({"time_s": TIME} | xyz("acc_{}_g", hanging()) | xyz("gyro_{}_dps", gyro()))
    found = result("gyro", path, "--wrist", "right")
    assert found["right"]["amplitude_deg"] == AMPLITUDE
    assert found["settings"]["long_axis"] == "x"
    assert found["left"] is found["coordination"] is found["both_swinging_percent"] is None
    assert result("accel", path)["left"]["cycle_s"] == 1
    assert result("gyro", "-", stdin=path.read_bytes())["left"]["amplitude_deg"] == AMPLITUDE


def test_a_gyroscope_alone_takes_the_long_axis_of_the_paper_and_says_so(result, refusal, file):
    path = file({"time_s": TIME} | xyz("gyro_{}_dps", swinging_gyro(TIME, 30)))
    found = result("gyro", path)
    assert found["left"]["amplitude_deg"] == AMPLITUDE
    assert "z was taken" in " ".join(found["notes"])
    assert result("gyro", path, "--long-axis", "y")["left"]["swings"] == 0
    assert "accelerometer" in refusal("accel", path)


def test_a_table_as_a_spreadsheet_saves_it(result, file):
    columns = {"Time (ms)": TIME * 1000} | xyz("Right Gyro {} (rad/s)", np.radians(gyro()))
    path = file(columns, delimiter=";")
    path.write_text("Visit 2\n\n" + path.read_text().replace(".", ","), "utf-16")
    assert result("gyro", path, "--long-axis", "x")["right"]["amplitude_deg"] == AMPLITUDE


def test_one_row_per_wrist(result, tmp_path):
    rows = [
        f"{t:.2f},{side},{','.join(map(str, dps / divisor))}"
        for t, dps in zip(TIME, gyro(), strict=True)
        for side, divisor in (("L", 1), ("R", 2))
    ]
    path = tmp_path / "rows.csv"
    path.write_text("\n".join(("time_s,wrist,gyro_x_dps,gyro_y_dps,gyro_z_dps", *rows)))
    found = result("gyro", path, "--long-axis", "x")
    assert found["left"]["amplitude_deg"] == AMPLITUDE
    assert found["amplitude_asymmetry_percent"] == pytest.approx(50, abs=0.1)


@pytest.mark.parametrize("fault", ["jitter", "shuffled", "repeated", "lost", "bursts", "gap"])
def test_a_faulty_clock(result, file, fault):
    random = np.random.default_rng(0)
    time_s = TIME + (fault == "jitter") * random.uniform(-0.004, 0.004, len(TIME))
    columns, rows = two_wrists(time_s), np.arange(len(TIME))
    rows = {
        "shuffled": random.permutation(rows),
        "repeated": np.concatenate((rows, rows[500:1500])),
        "lost": rows[random.random(len(rows)) > 0.2],
    }.get(fault, rows)
    if fault == "bursts":
        columns["time_s"] = np.floor(TIME * 4 + 1e-6) / 4
    if fault == "gap":
        columns["time_s"] = TIME + 86_400.3 * (TIME > 15)
    found = result("gyro", file({k: v[rows] for k, v in columns.items()}), "--long-axis", "x")
    assert found["left"]["amplitude_deg"] == AMPLITUDE
    assert found["left"]["swinging_percent"] > 95
    assert found["amplitude_asymmetry_percent"] == pytest.approx(50, abs=0.2)
    assert any("gap" in note for note in found["notes"]) == (fault == "gap")


def test_two_trials_in_one_file_are_not_shuffled_together(refusal, file):
    columns = {name: np.tile(values, 2) for name, values in two_wrists().items()}
    columns["left_gyro_z_dps"][len(TIME) :] *= -1
    assert "clock starts again" in refusal("gyro", file(columns))


def test_a_wrist_without_data_is_null_and_a_still_one_has_no_swings(result, file):
    lost = result("gyro", file(two_wrists() | xyz("right_gyro_{}_dps", gyro() * np.nan)))
    assert lost["right"] is None
    assert lost["left"]["swings"] > 50
    still = result("gyro", file(two_wrists() | xyz("right_gyro_{}_dps", gyro() * 0)))
    assert (still["right"]["swings"], still["right"]["amplitude_deg"]) == (0, None)
    assert still["amplitude_asymmetry_percent"] is None


@pytest.mark.slow
def test_units_are_never_mistaken_silently(result, refusal, file):
    radians = np.pi / 180
    assert "--gyro-unit" in refusal("gyro", file(two_wrists(unit="", scale=radians)))
    assert "--gyro-unit deg/s" in refusal("gyro", file(two_wrists(unit="_rad_s")))
    path = file(two_wrists(scale=radians))
    assert "radians" in " ".join(result("gyro", path)["notes"])
    found = result("gyro", path, "--gyro-unit", "rad/s", "--long-axis", "x")
    assert found["left"]["amplitude_deg"] == AMPLITUDE
    unstated = result("gyro", file(two_wrists(unit="")), "--long-axis", "x")
    assert unstated["left"]["amplitude_deg"] == AMPLITUDE
    path = file({"time_s": TIME} | xyz("left_acc_{}_g", hanging() * 9.81))
    assert "--acc-unit m/s2" in refusal("accel", path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lower", "upper"),
    [("low_acc_{}", "high_acc_{}"), ("acc1_{}", "acc2_{}"), ("distal_acc_{}", "acc_{}_proximal")],
)
def test_paired_accelerometers(result, file, lower, upper):
    columns, shared = {"time_s": TIME}, hanging() * 9.81
    for side, peak in (("left", 10), ("right", 5)):
        alpha = np.outer(peak * np.sin(2 * np.pi * TIME), (0, 1, 0))
        columns |= xyz(f"{side}_{lower}_m_s2", shared + 0.2 * alpha)
        columns |= xyz(f"{side}_{upper}_m_s2", shared)
    found = result("accel", file(columns), "--separation-m", 0.2)
    assert found["left"]["rms_rad_s2"] == pytest.approx(3.078, abs=0.01)
    assert found["rms_asymmetry_percent"] == pytest.approx(40.97, abs=0.01)


@pytest.mark.parametrize("method", ["gyro", "accel", "skeleton", "thigh"])
@pytest.mark.parametrize("content", [b"", b"name,age\nx,3\n", b"\x00\x01\xff" * 50, b"{}"])
def test_a_file_of_another_kind_is_named(refusal, tmp_path, method, content):
    (tmp_path / "odd.csv").write_bytes(content)
    assert "odd.csv" in refusal(method, tmp_path / "odd.csv")


@pytest.mark.parametrize(("rows", "cause"), [(0, "no rows"), (1, "short"), (250, "short")])
def test_too_few_rows(refusal, file, rows, cause):
    assert cause in refusal("gyro", file(two_wrists(TIME[:rows])))


@pytest.mark.slow
def test_text_and_plots(lab, refusal, file, tmp_path):
    path = file(two_wrists() | xyz("left_acc_{}_g", hanging()))
    ran = lab("gyro", path, "--plot", tmp_path / "swings.png")
    assert ran.stdout.splitlines()[2].split() == ["amplitude_deg", "29.6", "14.8"]
    assert (tmp_path / "swings.png").read_bytes().startswith(b"\x89PNG")
    assert lab("accel", path, "--plot", tmp_path / "energy.svg").exit_code == 0
    assert "Autocorrelation" in (tmp_path / "energy.svg").read_text()
    assert "not .csv" in refusal("gyro", path, "--plot", path)


@pytest.mark.slow
@pytest.mark.parametrize("beside", [{}, xyz("acc_{}_g", hanging())], ids=["alone", "with acc"])
def test_two_people_in_one_table(result, refusal, file, beside):
    walks = [
        {"time_s": TIME + 100 * n, "subject": 0 * TIME + n} | beside | xyz("gyro_{}_dps", dps)
        for n, dps in enumerate((gyro(range_deg=10), gyro()))
    ]
    path = file({name: np.concatenate([walk[name] for walk in walks]) for name in walks[0]})
    assert "--select subject=0.000000" in refusal("gyro", path)
    found = result("gyro", path, "--select", "subject=1.000000", "--long-axis", "x")
    assert found["left"]["amplitude_deg"] == AMPLITUDE


def test_each_wrist_in_rows_may_have_its_own_device_but_only_one(result, refusal, tmp_path):
    lines = ["time_s,gyro_x_dps,gyro_y_dps,gyro_z_dps,wrist,device"]
    for label, dps in ("Left wrist,A", gyro()), ("Right wrist,B", gyro(range_deg=15)):
        lines += [f"{t},{x},{y},{z},{label}" for t, (x, y, z) in zip(TIME, dps, strict=True)]
    path = tmp_path / "walk.csv"
    path.write_text("\n".join(lines))
    assert result("gyro", path, "--long-axis", "x")["left"]["amplitude_deg"] == AMPLITUDE
    path.write_text("\n".join([*lines, "31,0,0,0,Right wrist,C"]))
    assert "device has B, C" in refusal("gyro", path)
