import gzip
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from armswing.errors import InputError
from tests.recordings.files import PLAIN, UNIX_S, G, assert_holds, read, save, text, wrist

pytestmark = pytest.mark.usefixtures("any_chunks")
ROWS = wrist(10, start_s=UNIX_S)
CLEAN = text(ROWS)
HEADER, _, BODY = CLEAN.partition("\n")
LINES = CLEAN.splitlines(keepends=True)
BARE = ["Time", *(f"{sensor} {axis}" for sensor in ("Accelerometer", "GYR") for axis in "XYZ")]
SAVED = {
    "parquet": ROWS,
    "gzip": gzip.compress(CLEAN.encode()),
    "utf-16 tsv": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
    "spaces": CLEAN.replace(",", "  "),
    "title and blank rows": "Walk, 4 March\n\n" + CLEAN.replace("\n", "\n\n,,,,,,\n", 300),
    "units row": f"{','.join(BARE)}\ns,g,g,g,°/s,°/s,°/s\n{BODY}".encode("cp1252"),
    "no units": text(ROWS, BARE),
    "trailing delimiter": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "quoted line breaks": HEADER + ",note\n" + BODY.replace("\n", ',"a,\nb"\n'),
    "joined files": "".join([*LINES[:500], "# second part\n", LINES[0], *LINES[500:]]),
    "no last line end": CLEAN.rstrip(),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_samples(file, form):
    samples, recording = read(save(file, SAVED[form]))
    assert_holds(samples, ROWS)
    assert recording.warnings == []


@pytest.mark.parametrize("start_s", [0, UNIX_S])
@pytest.mark.parametrize("per_s", [10**3, 10**6, 10**9])
def test_an_unstated_time_unit_is_found(file, start_s, per_s):
    rows = wrist(10, start_s=start_s)
    times = [start_s * per_s + row * per_s // 100 for row in range(len(rows))]
    assert_holds(read(save(file, text(rows, BARE, times=times)))[0], rows)


def test_a_wrong_time_unit_names_the_flag(file):
    save(file, text(ROWS, times=range(0, 10_000, 10)))
    with pytest.raises(InputError, match="--time-unit ms"):
        read(file)
    assert read(file, time_unit="ms")[0].time_us[1] == 10_000


def test_a_row_counter_is_not_taken_for_time(file):
    save(file, text(ROWS, BARE, times=range(1000)))
    with pytest.raises(InputError, match="--rate-hz"):
        read(file)
    assert_holds(read(file, rate_hz=100, start="2025-03-04T10:00Z")[0], ROWS)


def test_flags_describe_a_table_without_a_header(file):
    rows = ROWS * [1, G, G, G, *[np.pi / 180] * 3]
    save(file, text(rows[:, [0, 4, 5, 6, 1, 2, 3]]).partition("\n")[2])
    with pytest.raises(InputError, match="--acc-columns"):
        read(file)
    columns = {"acc_columns": ("5", "6", "7"), "gyro_columns": ("2", "3", "4"), "time_column": "1"}
    assert_holds(read(file, gyro_unit="rad/s", **columns)[0], ROWS, atol=1e-5)


def wall_times(rows, zone, form="%Y-%m-%dT%H:%M:%S.%f"):
    return [datetime.fromtimestamp(t, ZoneInfo(zone)).strftime(form) for t in rows[:, 0]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "middle", ["2025-03-30T01:00", "2025-10-26T00:00", "2025-10-26T01:00", "2025-10-26T02:00"]
)
def test_local_times_across_daylight_saving(file, middle):
    rows = wrist(10, start_s=datetime.fromisoformat(middle).replace(tzinfo=UTC).timestamp() - 5)
    for form, zone in ("%Y-%m-%d %H:%M:%S.%f", "Europe/Berlin"), ("%Y-%m-%dT%H:%M:%S.%f%z", None):
        save(file, text(rows, BARE, times=wall_times(rows, "Europe/Berlin", form)))
        assert_holds(read(file, timezone=zone)[0], rows)


@pytest.mark.parametrize(
    ("start_s", "zone", "message"),
    [(1_761_440_395, None, "add --timezone"), (1_761_441_000, "Europe/Berlin", "occurs twice")],
)
def test_a_repeated_hour_that_cannot_be_placed(file, start_s, zone, message):
    rows = wrist(10, start_s=start_s)
    with pytest.raises(InputError, match=message):
        read(save(file, text(rows, BARE, times=wall_times(rows, "Europe/Berlin"))), timezone=zone)


def test_times_without_a_zone_are_utc_with_a_warning(file):
    samples, recording = read(save(file, text(ROWS, BARE, times=wall_times(ROWS, "UTC"))))
    assert_holds(samples, ROWS)
    assert recording.clock == "local"
    assert "--timezone" in recording.warnings[0]


def test_date_and_time_in_two_columns(file):
    times = wall_times(ROWS, "UTC", "%d/%m/%Y,%H:%M:%S.%f")
    save(file, text(ROWS, ["Date", *BARE], times=times))
    with pytest.raises(InputError, match="--date-order"):
        read(file)
    assert_holds(read(file, date_order="dmy")[0], ROWS)


def test_a_time_of_day_runs_on_past_midnight(file):
    rows = wrist(10, start_s=86_395)
    save(file, text(rows, BARE, times=wall_times(rows, "UTC", "%H:%M:%S.%f")))
    assert_holds(read(file)[0], rows)


def test_parquet_timestamps(file):
    stamps = pa.array(np.rint(ROWS[:, 0] * 1e6).astype(np.int64), pa.timestamp("us", "Asia/Tokyo"))
    pq.write_table(pa.table([stamps, *ROWS.T[1:]], ["timestamp", *PLAIN[1:]]), file)
    assert_holds(read(file)[0], ROWS)


def test_empty_cells_are_nan_and_rows_without_time_are_counted(file):
    rows = ROWS.copy()
    rows[100:110, 2] = rows[300:303, 0] = np.nan
    samples, recording = read(save(file, text(rows)))
    assert_holds(samples, rows[~np.isnan(rows[:, 0])])
    list(recording.chunks())
    assert recording.warnings == ["Rows without a time were left out: 3."]


@pytest.mark.parametrize("columns", [4, 7])
def test_no_gyroscope(file, columns):
    rows = ROWS * [1, 1, 1, 1, np.nan, np.nan, np.nan]
    samples, recording = read(save(file, text(rows[:, :columns], PLAIN[:columns])))
    assert_holds(samples, rows)
    assert not recording.has_gyro


@pytest.mark.parametrize(
    "cut", [CLEAN[:-30], gzip.compress(CLEAN.encode())[:-40]], ids=["csv", "gz"]
)
def test_a_cut_file_keeps_its_whole_rows(file, cut):
    samples, recording = read(save(file, cut))
    assert 990 < len(samples) < 1000
    assert_holds(samples, ROWS[: len(samples)])
    assert "cut short" in recording.warnings[0]


@pytest.mark.parametrize("bad", ["1741082407,1,oops,0,0,0,0", "#VALUE!,1,0,0,0,0,0"])
def test_a_bad_cell_is_named_by_its_line(file, bad):
    save(file, "".join([*LINES[:700], "\n", bad + "\n", *LINES[700:]]))
    with pytest.raises(InputError, match=r"line 702, column \w+: '\S+' is not a number"):
        read(file)
