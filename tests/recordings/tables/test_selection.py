"""Tables of several people, wrists or sensors. All signals are simulated."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from armswing.errors import InputError
from tests.recordings.files import PLAIN, UNIX_S, G, assert_holds, read, save, text, wrist

pytestmark = pytest.mark.usefixtures("any_chunks")
ONE = wrist(4, start_s=UNIX_S)
OTHER = wrist(4, start_s=UNIX_S, seed=2)
LATER = wrist(4, start_s=UNIX_S + 60, seed=2)


def labelled(name, parts, *, interleaved=False, header=PLAIN):
    rows = np.vstack(list(parts.values()))
    labels = np.repeat(list(parts), [len(part) for part in parts.values()])
    order = rows[:, 0].argsort(kind="stable") if interleaved else np.arange(len(rows))
    lines = text(rows[order], header).splitlines()
    return "".join(
        f"{line},{cell}\n" for line, cell in zip(lines, [name, *labels[order]], strict=True)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["participant", "Subject ID", "USUBJID", "id", "device_serial"])
def test_several_people_or_devices_are_refused_until_one_is_chosen(file, name):
    save(file, labelled(name, {"P01": ONE, "P02": LATER}))
    with pytest.raises(InputError, match=rf"column {name} has P01, P02.*--select \"?{name}=P01"):
        read(file)
    assert_holds(read(file, select=(f"{name}=p02",))[0], LATER)
    both = read(file, select=(f"{name}=P01", f"{name}=P02"))[0]
    assert_holds(both, np.vstack((ONE, LATER)))
    with pytest.raises(InputError, match=r"no rows with .* P03 .*has P01, P02"):
        read(file, select=(f"{name}=P03",))


@pytest.mark.slow
def test_a_second_person_far_down_a_parquet_file(file):
    rows = wrist(220)
    people = np.where(np.arange(len(rows)) < 21_000, 7, 8)
    pq.write_table(pa.table([*rows.T, people], [*PLAIN, "subject"]), file)
    with pytest.raises(InputError, match="subject has 7, 8"):
        read(file)
    assert_holds(read(file, select=("subject=8",))[0], rows[21_000:])


def test_a_name_that_is_written_only_where_it_changes(file):
    parts = {"P01": ONE[:1], "": ONE[1:], "P02": LATER[:1], " ": LATER[1:]}
    assert_holds(read(save(file, labelled("patient", parts)), select=("patient=P02",))[0], LATER)


@pytest.mark.slow
@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize(
    ("name", "unwanted", "wanted"),
    [
        ("wrist", "left", "Right"),
        ("Hand", "L", "R"),
        ("position", "right_ankle", "right_wrist"),
        ("sensor", "LW", "RW"),
    ],
)
def test_the_asked_wrist_is_read(file, name, unwanted, wanted, interleaved):
    save(file, labelled(name, {unwanted: ONE, wanted: OTHER}, interleaved=interleaved))
    assert_holds(read(file, wrist="right")[0], OTHER)
    with pytest.raises(InputError, match=f"several wrists or sensors.*--select {name}="):
        read(file)


def test_a_table_of_the_other_wrist_is_refused(file):
    save(file, labelled("wrist", {"right": ONE}))
    with pytest.raises(InputError, match=r"no rows of the left wrist .*has right"):
        read(file, wrist="left")
    assert_holds(read(file, wrist="left", select=("wrist=right",))[0], ONE)


def test_sensors_that_take_turns_are_found_under_any_name(file):
    save(file, labelled("box", {"A": ONE, "B": OTHER}, interleaved=True))
    with pytest.raises(InputError, match="--select box=A"):
        read(file)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("id", range(400)),
        ("position", ["sitting"] * 200 + ["standing"] * 200),
        ("affected_side", ["right"] * 400),
        ("battery", np.random.default_rng(0).integers(80, 83, 400)),
        ("wrist", ["left", "L"] * 200),
    ],
)
def test_other_columns_change_nothing(file, name, values):
    pq.write_table(pa.table([*ONE.T, list(values)], [*PLAIN, name]), file)
    samples, recording = read(file, wrist="left")
    assert_holds(samples, ONE)
    assert recording.warnings == []


def test_a_bad_cell_keeps_its_line_among_chosen_rows(file):
    lines = labelled("subject", {"a": ONE, "b": LATER}).splitlines()
    lines[600] = "1741082470,oops,0,0,0,0,0,b"
    with pytest.raises(InputError, match="line 601, column acc_x_g"):
        read(save(file, "\n".join(lines)), select=("subject=b",))


@pytest.mark.slow
def test_both_wrists_in_columns(file):
    header = ["time_s", *(f"{side}_{name}" for side in ("left", "right") for name in PLAIN[1:])]
    save(file, text(np.hstack((ONE, OTHER[:, 1:])), header))
    assert_holds(read(file, wrist="right")[0], OTHER)
    assert_holds(read(file, acc_columns=tuple(header[7:10]))[0], OTHER)
    with pytest.raises(InputError, match="choose a side with --wrist"):
        read(file)


@pytest.mark.slow
@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize(
    ("name", "acc", "gyro"),
    [
        ("sensor", "accelerometer", "gyroscope"),
        ("type", "A", "G"),
        ("what", "TYPE_ACC", "TYPE_GYRO"),
    ],
)
def test_a_row_for_each_sensor(file, name, acc, gyro, interleaved):
    parts = {
        gyro: ONE[:, [0, 4, 5, 6]] * [1, *[np.pi / 180] * 3],
        "linear_acceleration": OTHER[:, :4],
        acc: ONE[:, :4] * [1, G, G, G],
    }
    save(file, labelled(name, parts, interleaved=interleaved, header=["time", "x", "y", "z"]))
    assert_holds(read(file)[0], ONE, atol=1e-5)


def test_rows_of_gravity_and_of_the_rest_are_added(file):
    parts = {
        "gravity": ONE[:, :4] * [1, 0.9, 0.9, 0.9],
        "LinearAccel": ONE[:, :4] * [1, 0.1, 0.1, 0.1],
    }
    save(file, labelled("sensor", parts, header=["time", "x", "y", "z"]))
    assert_holds(read(file)[0], ONE * [1, 1, 1, 1, np.nan, np.nan, np.nan], atol=1e-6)
