import csv
import gzip
import io
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from armswing.errors import InputError
from armswing.recordings import parse_time, read_table
from tests.recordings.files import UNIX_S, save, wrist

DIARY = (
    "Dose diary, spring\n\nParticipant;TIME;Dose (mg)\n"
    "007;2025-03-04 11:00;62,5\n;;\nZoë;2025-03-04T10:30Z;\n"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_diary_as_a_spreadsheet_saves_it(encoding, pack):
    table = read_table(pack(DIARY.replace("\n", "\r\n").encode(encoding)), expect=["participant"])
    assert table.text("participant") == ["007", "Zoë"]
    assert table.lines.tolist() == [4, 6]
    assert table.require("dose").unit == "mg"
    np.testing.assert_array_equal(table.numbers("dose_mg"), [62.5, np.nan])
    assert table.seconds("time", timezone="Europe/Paris").tolist() == [UNIX_S, UNIX_S + 1800]
    assert bool(table.warnings) == (encoding == "cp1252")


def test_each_row_may_have_its_own_zone():
    table = read_table(b"id,time\na,2025-03-04 11:00\nb,2025-03-04 05:00\n")
    times = table.seconds("time", timezone=["Europe/Paris", "America/New_York"])
    assert times.tolist() == [UNIX_S, UNIX_S]


def test_parquet(file):
    table = read_table(save(file, wrist(1)).read_bytes())
    np.testing.assert_array_equal(table.numbers("Acc X"), wrist(1)[:, 1])
    np.testing.assert_array_equal(table.seconds("time"), wrist(1)[:, 0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,dose\na,1\n\nb,two\n", "line 4, column dose: 'two' is not a number"),
        ('id,dose\na,"1,250"\n', "'1,250' may hold a decimal comma or a thousands separator"),
        ("id,dose\na,1\nb,62,5\n", "line 3 has 3 cells"),
        ("id,amount\na,1\n", "no column dose; it has id, amount"),
        ("Dose,DOSE\n1,2\n", "2 columns named dose"),
        ('id,dose\n"a,1\nb,2\n', "line 2 opens a quotation mark"),
        ("", "is empty"),
    ],
)
def test_errors_name_the_place(content, message):
    with pytest.raises(InputError, match=message):
        read_table(content.encode(), expect=["id", "dose"]).numbers("dose")


def test_the_limit_is_on_the_unpacked_size():
    with pytest.raises(InputError, match="limit of 1000 bytes"):
        read_table(gzip.compress(b"a,b\n" + b"1,2\n" * 1000), max_bytes=1000)


@pytest.mark.parametrize(
    "text",
    [
        "2025-03-04T10:00:00Z",
        "2025-03-04 05:00:00.000 -0500",
        "20250304T110000",
        "2025/3/4 11:00",
        "04.03.2025 11:00:00,0",
        "4 March 2025, 11:00",
        "Mar 4, 2025 11:00 AM",
        "2025-03-04_18:00:00_000 GMT+8",
    ],
)
def test_spellings_of_one_instant(text):
    assert parse_time(text, "Europe/Amsterdam") == UNIX_S


@pytest.mark.parametrize(
    ("text", "zone", "message"),
    [
        ("2025-10-26 02:30", "Europe/Amsterdam", "occurs twice"),
        ("2025-03-30 02:30", "Europe/Amsterdam", "does not exist"),
        ("2025-03-04 11:00", None, "--timezone"),
        ("2025-03-04 11:00", "Amsterdam", "IANA name"),
        ("03/04/2025 11:00", "UTC", "day or the month first"),
        ("2025-02-30 11:00", "UTC", "not a date of the calendar"),
        ("11:00", "UTC", "without a date"),
    ],
)
def test_doubtful_times_are_refused(text, zone, message):
    with pytest.raises(InputError, match=message):
        parse_time(text, zone)


@given(st.integers(10**9, 4 * 10**9), st.sampled_from(["Asia/Kathmandu", "America/St_Johns"]))
def test_a_time_with_its_offset_is_read_back(unix_s, zone):
    moment = datetime.fromtimestamp(unix_s, UTC).astimezone(ZoneInfo(zone))
    assert parse_time(moment.isoformat()) == unix_s
    assert parse_time(moment.strftime("%d %b %Y %I:%M:%S %p %z")) == unix_s


words = st.text("abé0 ,;\t\"'\n-.", min_size=1, max_size=8).map(lambda word: f"p{word}x")


@pytest.mark.slow
@given(
    st.lists(st.tuples(words, st.floats(-1e9, 1e9)), min_size=1, max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-16"]),
    st.sampled_from(["", "A title\n\n"]),
)
def test_what_the_csv_module_writes_is_read_back(rows, delimiter, encoding, title):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows([("id", "value"), *rows])
    table = read_table((title + out.getvalue()).encode(encoding), expect=["id", "value"])
    assert list(zip(table.text("id"), table.numbers("value"), strict=True)) == rows


@pytest.mark.parametrize("first", ["anna,-,-", "anna,(none),m", "anna,a;b,c;d"])
def test_a_row_of_words_is_not_taken_for_units_or_a_header(first):
    table = read_table(f"id,note,sex\n{first}\nbob,x;y,f;m\n".encode())
    assert table.text("id") == ["anna", "bob"]


def test_a_closing_delimiter_is_no_column_of_a_table_without_a_header():
    assert [column.text for column in read_table(b"1,2,\n3,4,\n").columns] == ["1", "2", ""]
