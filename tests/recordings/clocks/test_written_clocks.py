"""Dates and times as exports write them. The wearer lives in Amsterdam, at UTC+1."""

from datetime import UTC, datetime

import numpy as np
import pytest

from armswing.errors import InputError
from tests.recordings.files import PLAIN, UNIX_S, assert_holds, read, save, text, wrist

ROWS = wrist(6, start_s=UNIX_S)
HOME = {"timezone": "Europe/Amsterdam"}


def written(pattern="%Y-%m-%d %H:%M:%S.%f", hours=0, rows=ROWS):
    moments = (datetime.fromtimestamp(time_s + hours * 3600, UTC) for time_s in rows[:, 0])
    return [moment.strftime(pattern) for moment in moments]


def table(file, rows=ROWS, **clocks):
    times = map(",".join, zip(*clocks.values(), strict=True))
    return save(file, text(rows, [*clocks, *PLAIN[1:]], times=times))


@pytest.mark.parametrize(
    ("name", "hours"),
    [
        ("time (UTC)", 0),
        ("Timestamp_GMT", 0),
        ("UTC time", 0),
        ("datetimeUTC", 0),
        ("Date Time [UTC+05:30]", 5.5),
        ("time (GMT-4)", -4),
        ("time (America/New_York)", -5),
        ("time (local)", 1),
    ],
)
def test_a_zone_in_the_header_counts(file, name, hours):
    assert_holds(read(table(file, **{name: written(hours=hours)}), **HOME)[0], ROWS)


@pytest.mark.parametrize(
    ("ending", "hours"),
    [
        ("+0200 [Europe/Athens]", 2),
        ("+02:00[Europe/Athens]", 2),
        (" GMT+0200 (Eastern European Standard Time)", 2),
        (" +0200 EET", 2),
        ("Z[UTC]", 0),
        (" [Europe/Athens]", 2),
        (" America/New_York", -5),
    ],
)
def test_a_zone_after_the_time_counts(file, ending, hours):
    times = [time + ending for time in written(hours=hours)]
    assert_holds(read(table(file, time=times), **HOME)[0], ROWS)


@pytest.mark.parametrize(
    "clocks",
    [
        {"local_time": written(hours=7), "utc_time": written()},
        {"time (-13:00)": written(hours=1), "epoch": ROWS[:, 0].astype(str)},
        {"end_time": written(hours=5)[:1] * len(ROWS), "time": written(hours=1)},
        {"upload_time": written(hours=9), "time": written(hours=1)},
        {"time": written("%Y-%m-%d %H:%M", 1), "timestamp": written(hours=1)},
        {"date (UTC)": written("%Y-%m-%d"), "time": written("%H:%M:%S.%f")},
        {"date": written("%Y-%m-%d 00:00:00"), "time": written("1899-12-30 %H:%M:%S.%f", 1)},
    ],
    ids="+".join,
)
def test_of_several_columns_the_sensors_own_time_is_taken(file, clocks):
    assert_holds(read(table(file, **clocks), **HOME)[0], ROWS)


def test_two_clocks_that_disagree_are_left_to_the_user(file):
    table(file, phone_time=written(hours=2), watch_time=written(hours=1))
    with pytest.raises(InputError, match="phone_time, watch_time give different times"):
        read(file, **HOME)
    assert_holds(read(file, time_column="watch_time", **HOME)[0], ROWS)


@pytest.mark.parametrize(
    "fraction", [lambda ms: str(int(ms)), lambda ms: ms.rstrip("0") or "0"], ids=["19", "019"]
)
def test_milliseconds_without_leading_or_trailing_zeros(file, fraction, any_chunks):
    times = [f"{time[:20]}{fraction(time[20:23])}" for time in written(hours=1)]
    assert_holds(read(table(file, time=times), **HOME)[0], ROWS)


@pytest.mark.parametrize("seconds", [20, 70])
def test_times_rounded_to_the_minute_are_refused(file, seconds):
    rows = wrist(seconds, 50, start_s=UNIX_S)
    with pytest.raises(InputError, match=r"rounded.*--rate-hz"):
        read(table(file, rows, time=written("%Y-%m-%d %H:%M", rows=rows)), **HOME)
    assert_holds(read(file, rate_hz=50, start="2025-03-04T10:00Z")[0], rows)


def on_12_hours(file, *starts_h, zone=""):
    rows = np.vstack([wrist(6, start_s=UNIX_S + round((h - 10) * 3600) - 3) for h in starts_h])
    table(file, rows, time=written(f"%Y-%m-%d %I:%M:%S.%f{zone}", rows=rows))
    return rows


def test_a_12_hour_clock_that_passes_noon_runs_on(file, any_chunks):
    rows = on_12_hours(file, 11, 13, 17)
    samples, recording = read(file, timezone="UTC")
    assert_holds(samples, rows)
    assert "read as the afternoon" in recording.warnings[0]


def test_a_12_hour_clock_over_two_dates_or_with_offsets_is_refused(file, any_chunks):
    for starts_h, zone in (((13, 33), ""), ((23, 25), ""), ((13,), "+02:00")):
        on_12_hours(file, *starts_h, zone=zone)
        with pytest.raises(InputError, match=r"line \d+.*12-hour clock"):
            read(file, timezone="UTC")


def test_a_step_back_of_hours_is_doubted_only_on_a_clock_that_never_passes_12(file, any_chunks):
    rows = on_12_hours(file, 11, 15)
    assert "12-hour clock" in read(file, timezone="UTC")[1].warnings[0]
    table(file, rows[::-1], time=written(rows=rows[::-1]))
    assert not any("12-hour" in warning for warning in read(file, timezone="UTC")[1].warnings)
