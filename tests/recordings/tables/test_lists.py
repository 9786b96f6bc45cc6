"""Diaries and lists as people save them: workbooks, 12-hour clocks, date orders, code pages."""

import io
import zipfile
from datetime import UTC, date, datetime, time

import openpyxl
import pytest

from armswing.errors import InputError
from armswing.registry import lists

NAMES = {"participant": lists.PARTICIPANT, "date": ("date",), "time": ("time",), "mg": ("mg",)}
HEADER = ["participant", "date", "time", "mg"]


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"Sheet{number}")
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def moments(content, **options):
    content = content.encode() if isinstance(content, str) else content
    table, _ = lists.read_list(content, NAMES, lists.ListOptions(**options))
    found = lists.moments_in(table, table.require("time"), table.find("date"))
    return [moment and str(moment) for moment in found]


def test_a_workbook_is_read_as_it_shows(tmp_path):
    rows = [[7, date(2025, 3, 4), time(8, 5), 1.125], [None, "5 Mar 2025", "20:00", "62,5"]]
    book = workbook([["Fill in one row a dose"]], [["Diary"], [], HEADER, *rows])
    book["Sheet2"]["A4"].number_format = "000"
    book["Sheet2"].merge_cells("A4:A5")
    book.save(tmp_path / "diary.xlsx")
    for file in (tmp_path / "diary.xlsx", saved(book)):
        table, warnings = lists.read_list(file, NAMES)
        assert table.text("participant") == ["007", "007"]
        assert table.numbers("mg").tolist() == [1.125, 62.5]
        assert table.lines.tolist() == [4, 5]
        assert warnings == ["only the sheet Sheet2 was read, not Sheet1"]
    assert moments(saved(book)) == ["2025-03-04 08:05:00", "2025-03-05 20:00:00"]


def test_a_date_cell_is_not_a_dose_at_midnight():
    with pytest.raises(InputError, match=r"line 2.*no time of day"):
        moments(saved(workbook([["id", "time"], ["a", date(2025, 3, 4)]])))
    midnight = datetime.combine(date(2025, 3, 4), time())
    assert moments(saved(workbook([["id", "time"], ["a", midnight]]))) == ["2025-03-04 00:00:00"]


@pytest.mark.parametrize(
    "number_format", ["[$-en-US]mmmm d, yyyy", 'd"th of" mmmm', "[$-F800]dd mmm"]
)
def test_words_in_a_dates_format_do_not_give_it_a_time(number_format):
    book = workbook([["id", "time"], ["a", date(2025, 3, 4)]])
    book.active["B2"].number_format = number_format
    with pytest.raises(InputError, match=r"line 2.*no time of day"):
        moments(saved(book))


@pytest.mark.parametrize("number_format", ["h:mm", "[h]:mm:ss", "[$-F400]h:mm:ss AM/PM"])
def test_24_00_in_a_workbook_ends_its_day(number_format):
    book = workbook([["id", "date", "time"], ["a", date(2025, 3, 4), 1], ["a", "2025-03-05", 0]])
    for cell in ("C2", "C3"):
        book.active[cell].number_format = number_format
    assert moments(saved(book)) == ["2025-03-05 00:00:00"] * 2


@pytest.mark.parametrize(
    "zero",
    [
        "1899-12-30",
        "1899-12-31",
        "1900-01-00",
        "12/30/1899",
        "30 Dec 1899",
        "1899/12/30",
        "1904-01-01",
    ],
)
def test_a_time_on_a_spreadsheets_zero_date(zero):
    text = f"id,date,time\na,2025-03-04,{zero} 00:00:00\na,2025-03-04,{zero} 20:40:00\n"
    assert moments(text) == ["2025-03-04 00:00:00", "2025-03-04 20:40:00"]
    with pytest.raises(InputError, match=r"line 2.*00:00 or 24:00"):
        moments(text.replace(f"{zero} 20", "20"))


def test_two_sheets_of_doses_are_refused_until_one_is_hidden():
    rows = [HEADER, ["a", "2025-03-04", "08:00", 1]]
    book = workbook(rows, rows)
    with pytest.raises(InputError, match=r"several sheets .*Sheet1, Sheet2"):
        moments(saved(book))
    book["Sheet2"].sheet_state = "hidden"
    assert moments(saved(book)) == ["2025-03-04 08:00:00"]


def test_a_formula_without_its_result_is_not_an_empty_cell():
    with pytest.raises(InputError, match="cell D2 holds a formula"):
        moments(saved(workbook([HEADER, ["a", "2025-03-04", "08:00", "=2*50"]])))


def test_damaged_and_oversized_workbooks_are_refused(monkeypatch):
    content = saved(workbook([HEADER]))
    with pytest.raises(InputError, match="damaged workbook"):
        moments(content[:-100])
    padded = io.BytesIO(content)
    with zipfile.ZipFile(padded, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(10**6))
    monkeypatch.setattr(lists, "MAX_BYTES", 10**5)
    with pytest.raises(InputError, match="too large"):
        moments(padded.getvalue())


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time", ["12:30 AM", "8:00 a.m.", "12:15 PM", "1:00pm", "8 PM"]),
        ("time,am/pm", ["12:30,AM", "8:00,am", "12:15,PM", "01:00,p", "20:00,PM"]),
        ("time,", ["12:30,AM", "8:00,AM", "12:15,PM", "1:00,PM", "8:00,P.M."]),
        ("dose,time", ["night,12:30", "morning,8:00", "noon,12:15", "noon,1:00", "evening,8:00"]),
        ("time", ["0030", "8.00", "12h15", "13:00", "20:00:00"]),
    ],
)
def test_times_of_day(header, cells):
    text = f"id,date,{header}\n" + "".join(f"a,2025-03-04,{cell}\n" for cell in cells)
    expected = ["00:30", "08:00", "12:15", "13:00", "20:00"]
    assert moments(text) == [f"2025-03-04 {clock}:00" for clock in expected]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["13:00,AM"], "line 2, column time: '13:00' is not AM"),
        (["8:00,AM", "1:00,"], "line 3, column time: '1:00' lacks AM or PM"),
        (["8:00 AM,", "1:00,"], "line 3, column time: '1:00' lacks AM or PM"),
        (["8:00,nm"], "needs AM or PM beside it, not 'nm'"),
    ],
)
def test_a_time_whose_half_of_the_day_is_in_doubt(rows, message):
    with pytest.raises(InputError, match=message):
        moments("id,date,time,AM/PM\n" + "".join(f"a,2025-03-04,{row}\n" for row in rows))


def test_offsets_and_unix_times_are_instants():
    text = b"id,time\na,2025-03-04T11:00+01:00\na,1741082400000\na,\n"
    table, _ = lists.read_list(text, NAMES)
    instant = datetime(2025, 3, 4, 10, tzinfo=UTC)
    assert lists.moments_in(table, table.require("time"), None) == [instant, instant, None]


@pytest.mark.parametrize("text", ["id,date,time\na,03/04/25,8:00\n", "id,time\na,3/4/2025 8:00\n"])
def test_date_order(text):
    assert moments(text, date_order="dmy") == ["2025-04-03 08:00:00"]
    assert moments(text, date_order="mdy") == ["2025-03-04 08:00:00"]
    with pytest.raises(InputError, match=r"line 2.*--date-order"):
        moments(text)


def test_a_space_after_each_comma_is_no_delimiter():
    assert moments("id, time (UTC), mg\na, 2025-03-04 08:00, 5\n") == ["2025-03-04 08:00:00+00:00"]


def test_encoding():
    content = "id,time\nŁódź-1,2025-03-04 08:00\n".encode("cp1250")
    table, warnings = lists.read_list(content, NAMES, lists.ListOptions(encoding="cp1250"))
    assert table.text("id") == ["Łódź-1"]
    assert not warnings
    assert "--encoding" in lists.read_list(content, NAMES)[1][0]


def test_dates_and_times_that_lost_their_format():
    assert moments("id,time\na,45720.3368055556\n") == ["2025-03-04 08:05:00"]
    assert moments("id;date;time\na;45720;0,3368055556\n") == ["2025-03-04 08:05:00"]
    with pytest.raises(InputError, match=r"line 2, column time: '0\.25'"):
        moments("id,date,time\na,45720,0.25\n")


def test_an_amount_may_repeat_its_unit_but_not_have_another():
    text = "id,mg\na,62.5 mg\nb,\N{FULLWIDTH DIGIT FIVE}0mg\n"
    assert lists.read_list(text.encode(), NAMES)[0].numbers("mg").tolist() == [62.5, 50]
    with pytest.raises(InputError, match="line 3, column mg: '1 g' is not a number"):
        lists.read_list(b"id,mg\na,5 mg\nb,1 g\n", NAMES)[0].numbers("mg")


def test_one_stray_byte_spoils_no_other_accent():
    content = "id,time\nZoe\N{COMBINING DIAERESIS},\nRémi,\nLéa,\n".encode() + b"x\x92,\n"
    table, warnings = lists.read_list(content, NAMES)
    assert table.text("id")[:3] == ["Zoë", "Rémi", "Léa"]
    assert "line 5 has a damaged character" in warnings[0]
