"""`armswing import`, from files to values."""

import csv
import io
import shutil

import pytest

from armswing.simulation.tables import write_samples
from tests.trial.conftest import embedded, run  # noqa: F401
from tests.trial.study import at, configure, day, enrol, settled, table, upload, walks

# ruff: noqa: F811
HEADER = "participant,file,wrist,timezone,site,arm\n"


@pytest.fixture
def folder(tmp_path):
    files = tmp_path / "pilot" / "files"
    files.mkdir(parents=True)
    write_samples(walks(at(0, 9), 30), files / "a.csv")
    write_samples(walks(at(1, 9), 20), files / "b.csv")
    write_samples(walks(at(0, 9), 15, wrist="right"), files / "c.csv")
    return files.parent


def imported(run, folder, rows, *flags, header=HEADER, fails=False):
    (folder / "manifest.csv").write_text(header + rows)
    return run("import", folder / "manifest.csv", "--cores", 1, *flags, fails=fails)


def medians(store):
    return {
        (row["participant"], row["date"], row["wrist"]): round(row["rom_calibrated_median_deg"] / 5)
        * 5
        for row in table(store, "daily")
    }


def uploads(run):
    trail = csv.DictReader(io.StringIO(run("audit", "list").stdout))
    return sum(row["action"] == "samples.upload" for row in trail)


ROWS = (
    "P1,files/a.csv,left,UTC,,\nP1,files\\b.csv,L,,North,verum\nP2,files/c.csv,right,UTC,South,\n"
)
EXPECTED = {
    ("P1", str(day(0)), "left"): 30,
    ("P1", str(day(1)), "left"): 20,
    ("P2", str(day(0)), "right"): 15,
}


@pytest.mark.slow
def test_people_are_enrolled_and_values_are_ready_and_a_second_run_does_only_what_is_new(
    embedded, run, folder
):
    assert "3 new, 0 already" in imported(run, folder, ROWS).stdout
    assert medians(embedded) == EXPECTED
    assert [row["site"] for row in table(embedded, "participants")] == ["North", "South"]

    (folder / "files/a.csv").rename(folder / "files/renamed.csv")
    write_samples(walks(at(0, 9), 25), folder / "files/d.csv")
    more = ROWS.replace("a.csv", "renamed.csv") + "P2,files/d.csv,left,UTC,,\n"
    assert "1 new, 3 already" in imported(run, folder, more).stdout
    assert medians(embedded) == EXPECTED | {("P2", str(day(0)), "left"): 25}
    assert uploads(run) == 4

    before = table(embedded, "revisions")
    assert "4 new" in imported(run, folder, more, "--again").stdout
    assert table(embedded, "revisions") == before


@pytest.mark.slow
def test_several_processes_give_the_same_values(embedded, run, folder):
    configure(embedded, access={"require_reason": True})
    (folder / "files/bad.csv").write_text("hello\n")
    rows = ROWS + "P2,files/bad.csv,right,UTC,,\n"
    result = imported(run, folder, rows, "--cores", 2, "--reason", "pilot", fails=True)
    assert "1 of 4 files" in result.stderr
    assert medians(embedded) == EXPECTED


@pytest.mark.slow
def test_each_bad_row_is_named_and_the_others_go_on(embedded, run, folder):
    (folder / "files/empty.csv").write_text("")
    bad = {
        "P3,files/empty.csv,left,UTC,,": "line 5 (files/empty.csv)",
        "P4,files/gone.csv,left,UTC,,": "line 6 (files/gone.csv): there is no such file",
        "P5,files/a.csv,middle,UTC,,": "line 7 (files/a.csv): wrist",
        "P6,files/a.csv,left,Mars/Olympus,,": "line 8",
        "P7,files/a.csv,left,UTC,,verum\nP7,files/b.csv,left,UTC,,placebo": "P7 differ in arm",
        "p1,files/a.csv,left,UTC,,": "differs only in letter case",
        "P8,,left,UTC,,": "names no file",
    }
    result = imported(run, folder, ROWS + "\n".join(bad) + "\n", fails=True)
    assert [cause for cause in bad.values() if cause not in result.stderr] == []
    assert "8 of 11 files" in result.stderr
    assert medians(embedded) == EXPECTED

    write_samples(walks(at(2, 9), 25), folder / "files/empty.csv")
    assert "1 new, 3 already" in imported(run, folder, ROWS + next(iter(bad))).stdout


@pytest.mark.slow
def test_a_file_goes_to_the_watch_that_was_on_that_wrist_then(embedded, run, folder):
    enrol(embedded, axes="x,y,z")
    upload(embedded, walks(at(3, 9), 10, wrist="right"))
    run("participant", "correct", "P1", "--wrist", "right", "--since", day(1))
    settled(embedded, "daily")
    result = imported(
        run, folder, "P1,files/a.csv,left,UTC,,\nP1,files/b.csv,left,UTC,,\n", fails=True
    )
    assert f"wore no watch on the left wrist on {day(1)}" in result.stderr
    assert medians(embedded)["P1", str(day(0)), "left"] == 30


def test_one_recording_under_two_names_is_pointed_out(embedded, run, folder):
    shutil.copy(folder / "files/a.csv", folder / "files/copy.csv")
    result = imported(run, folder, "P1,files/a.csv,left,UTC,,\nP2,files/copy.csv,left,UTC,,\n")
    assert "also taken for P1" in result.stderr


def test_a_column_gives_one_file_its_start(embedded, run, folder):
    header = "participant,file,wrist,timezone,start\n"
    imported(run, folder, "P1,files/a.csv,left,Asia/Tokyo,2025-06-01 01:00\n", header=header)
    assert list(medians(embedded)) == [("P1", "2025-06-01", "left")]


@pytest.mark.slow
def test_nothing_is_taken_after_someone_left_or_into_a_locked_study(embedded, run, folder):
    enrol(embedded)
    run("withdraw", "P1", "--date", day(0), "--backlog", "accept", "--reason", "moved")
    rows = "P1,files/a.csv,left,UTC,,\nP1,files/b.csv,left,UTC,,\n"
    assert "before this recording" in imported(run, folder, rows, fails=True).stderr
    assert list(medians(embedded)) == [("P1", str(day(0)), "left")]
    run("lock", "--reason", "end")
    assert "locked" in imported(run, folder, "P2,files/c.csv,right,UTC,,\n", fails=True).stderr
