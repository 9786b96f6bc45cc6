import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from armswing.errors import InputError
from tests.recordings.files import PLAIN, UNIX_S, assert_holds, read, save, text, wrist

pytestmark = pytest.mark.usefixtures("any_chunks")
ROWS = wrist(20, swing_hz=0.9)
ORDER = np.arange(len(ROWS))
ORDERS = {
    "shuffled": np.random.default_rng(0).permutation(ORDER),
    "reversed": ORDER[::-1],
    "each row twice": ORDER.repeat(2),
    "whole file twice": np.tile(ORDER, 2),
    "even rows first": np.concatenate((ORDER[::2], ORDER[1::2])),
}


@pytest.mark.parametrize("order", ORDERS)
def test_mere_disorder_passes_untouched(file, order):
    samples, recording = read(save(file, ROWS[ORDERS[order]]))
    assert_holds(samples, ROWS[ORDERS[order]])
    assert recording.warnings == []


@pytest.mark.slow
@settings(max_examples=25)
@example(pieces=[(0, 3), (46, 22), (0, 25)])  # a hole in one piece, where another has rows
@given(st.lists(st.tuples(st.integers(0, 1990), st.integers(3, 900)), min_size=2, max_size=6))
def test_any_pieces_of_one_signal_pass_untouched(file, pieces):
    rows = np.vstack([ROWS[start : start + count] for start, count in pieces])
    assert_holds(read(save(file, rows))[0], rows)


@pytest.mark.parametrize("back_s", [0.5, 3, 15])
def test_a_clock_that_jumps_back_loses_only_the_overlap(file, back_s):
    later = wrist(20, swing_hz=0.7, start_s=20 - back_s, seed=2)
    samples, recording = read(save(file, np.vstack((ROWS, later))))
    assert_holds(samples, np.vstack((ROWS, later[later[:, 0] > 19.995])))
    assert f" {back_s} s of the later rows were left out" in recording.warnings[0]


@pytest.mark.parametrize("stamp_rows", [2, 10, 100])
def test_coarse_stamps_keep_the_order_of_the_rows(file, stamp_rows):
    rows = ROWS.copy()
    rows[:, 0] = UNIX_S + ORDER // stamp_rows * stamp_rows / 100
    samples, recording = read(save(file, rows))
    rows[:, 0] += ORDER % stamp_rows * 1e-6
    assert_holds(samples, rows)
    assert "coarse" in recording.warnings[0]


def test_one_conflict_is_left_to_the_pipeline(file):
    rows = ROWS.copy()
    rows[501, 0] = rows[500, 0]
    assert_holds(read(save(file, rows))[0], rows)


def test_a_stopped_clock_is_refused(file):
    with pytest.raises(InputError, match="same time"):
        read(save(file, wrist(60) * [0, 1, 1, 1, 1, 1, 1]))


@pytest.mark.parametrize(("name", "per_s", "bits"), [("time_ms", 1e3, 16), ("time_us", 1e6, 32)])
def test_a_counter_that_wraps_runs_on(file, name, per_s, bits):
    rows = wrist(20, start_s=int(2**bits / per_s) - 10)
    times = np.rint(rows[:, 0] * per_s).astype(int) % 2**bits
    assert_holds(read(save(file, text(rows, [name, *PLAIN[1:]], times=times)))[0], rows)


def on_two_clocks():
    """An accelerometer at 100 Hz, and a gyroscope at 80 Hz that is silent from 5 to 7 s."""
    acc, gyro = wrist(20), wrist(20.1, 80, start_s=-0.003)
    gyro[:, 4:] = gyro[:, :1] * [1, 2, -3]
    acc[:, 4:] = gyro[:, 1:4] = np.nan
    expected = acc.copy()
    expected[:, 4:] = acc[:, :1] * [1, 2, -3]
    expected[(acc[:, 0] > 4.997) & (acc[:, 0] < 7.009), 4:] = np.nan
    return acc, gyro[(gyro[:, 0] < 5) | (gyro[:, 0] > 7)], expected


@pytest.mark.parametrize("interleaved", [True, False])
def test_two_clocks_in_half_empty_rows(file, interleaved):
    acc, gyro, expected = on_two_clocks()
    rows = np.vstack((acc, gyro))
    samples, recording = read(save(file, rows[rows[:, 0].argsort()] if interleaved else rows))
    assert_holds(samples, expected, atol=1e-4)
    assert "Rows with no gyroscope sample near their time: 201." in recording.warnings


def test_two_time_columns_in_any_order(file):
    acc, gyro, expected = on_two_clocks()
    gyro = np.pad(gyro[::-1], ((0, len(acc) - len(gyro)), (0, 0)), constant_values=np.nan)
    header = ["acc_time", *PLAIN[1:4], "gyro_time", *PLAIN[4:]]
    save(file, text(np.hstack((acc[:, :4], gyro[:, [0, 4, 5, 6]])), header))
    assert_holds(read(file)[0], expected, atol=1e-4)
