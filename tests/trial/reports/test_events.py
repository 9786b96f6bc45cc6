"""Events and clinical scores: into the record, and out into endpoints and statistics."""

import csv
import io

import pytest
from scipy import stats

from armswing.registry.clinical import events, imports
from armswing.registry.staff import audit_review
from armswing.registry.staff.access import ForbiddenError, NotFoundError, User
from tests.trial.study import ADMIN, STATISTICIAN, configure, day, do, enrol, put_values, table


def recorded(store):
    return [(row["participant"], row["date"], row["event"]) for row in table(store, "events")]


def test_the_rows_after_each_event_are_marked_and_a_slip_is_undone(embedded, run):
    configure(embedded, events={"own": ["fall"]})
    enrol(embedded)
    put_values(embedded, "P1", [20, 19, 25, 26])

    def marks():
        rows = [row for row in table(embedded, "endpoints") if row["PARAMCD"] == "ROMMED"]
        assert all(row["ANL02FL"] for row in rows)
        return [(row["EVENTS"], row["ANL03FL"]) for row in rows]

    run("events", "add", "P1", "Fall", day(13))
    run("events", "add", "P1", "symptomatic_therapy", day(2))
    assert "also has" in run("events", "add", "P1", "symptomatic therapy", day(20)).stderr
    assert marks()[0] == ("symptomatic_therapy", None)
    run("events", "remove", "P1", "symptomatic_therapy", day(2))
    both = "fall symptomatic_therapy"
    assert marks() == [(None, "Y"), ("fall", "Y"), (both, None), (both, None)]
    (subject,) = table(embedded, "subjects")
    assert subject["SYMTHDT"] == subject["CNSRDT"] == str(day(20))
    assert subject["EOSSTT"] == "ONGOING"


def test_an_event_that_cannot_be_meant_is_refused(embedded, run):
    enrol(embedded)
    for arguments, cause in {
        ("add", "P1", "levodopa", day(1)): "is none of symptomatic_therapy",
        ("add", "P1", "dyskinesia", "2199-01-01"): "has not come yet",
        ("add", "P1", "dyskinesia", "01/02/2025"): "written as 2025-03-31",
        ("add", "P2", "dyskinesia", day(1)): "no participant",
        ("remove", "P1", "dyskinesia", day(1)): "has no event",
    }.items():
        assert cause in run("events", *arguments, fails=True).stderr
    assert recorded(embedded) == []


def test_an_import_is_whole_or_nothing_and_does_not_undo_a_correction(store):
    enrol(store)
    good = b"Participant;Date;Event\nP1;20/03/2025;Walking aid\nP1;04/04/2025;dyskinesia\n"
    with pytest.raises(ValueError, match="line 4"):
        imports.import_events(store, ADMIN, good + b"P1;;dyskinesia\n")
    assert recorded(store) == []
    assert imports.import_events(store, ADMIN, good).recorded == 2
    do(store, events.remove, "P1", events.EventKey(event="dyskinesia", date="2025-04-04"))
    again = imports.import_events(store, ADMIN, good)
    assert (again.recorded, len(again.warnings)) == (0, 1)
    assert recorded(store) == [("P1", "2025-03-20", "walking_aid")]


def test_events_follow_roles_sites_and_the_lock(embedded, run):
    enrol(embedded, site="North")
    new = events.NewEvent(event="dyskinesia", date=day(1))
    with pytest.raises(ForbiddenError):
        do(embedded, events.add, "P1", new, user=User("mo", "monitor"))
    with pytest.raises(NotFoundError):
        do(embedded, events.add, "P1", new, user=User("cy", "clinician", ("South",)))
    run("lock", "--reason", "end")
    assert "locked" in run("events", "add", "P1", "dyskinesia", day(1), fails=True).stderr


def test_scores_are_corrected_by_a_later_import_but_not_within_one(store):
    enrol(store)
    header = b"participant;date;name;value\n"
    first = header + b"P1;2025-03-04;UPDRS III;21\nP1;2025-03-04;LEDD;62,5\nP1;2025-03-05;LEDD;\n"
    assert imports.import_scores(store, STATISTICIAN, first).recorded == 2
    for bad in (b"P1;2025-03-04;updrs  iii;12\n", b"P1;2025-03-06;LEDD;much\n"):
        with pytest.raises(ValueError, match="line 5"):
            imports.import_scores(store, ADMIN, first + bad)
    assert imports.import_scores(store, ADMIN, first.replace(b";21", b";12")).corrected == 1
    assert [row["value"] for row in table(store, "scores")] == [62.5, 12]


def test_scores_are_kept_from_those_who_may_not_see_values(embedded):
    configure(embedded, access={"hide_values_from": ["sponsors"]})
    enrol(embedded)
    imports.import_scores(embedded, ADMIN, b"participant,date,name,value\nP1,2025-03-04,A,4242.5\n")
    monitor = User("mo", "monitor")
    with pytest.raises(ForbiddenError):
        table(embedded, "scores", user=monitor)
    for user, is_shown in ((monitor, False), (STATISTICIAN, True)):
        with embedded.read() as db:
            assert ("4242.5" in str(list(audit_review.entries(db, user)))) == is_shown


def test_a_score_is_ranked_against_the_nearest_valid_week(embedded, run, tmp_path):
    near = [30, 22, 25, 12, 15, 9, 18]
    scores = [5, 12, 14, 30, 22, 41, 12]
    lines = ["participant,date,name,value"]
    for number, (value, score) in enumerate(zip(near, scores, strict=True)):
        name = f"P{number}"
        enrol(embedded, name)
        put_values(embedded, name, [number, value])
        put_values(embedded, name, [50 - number], first=day(14), valid=False)
        lines.append(f"{name},{day(16)},{'UPDRS' if number else 'updrs'},{score}")
        lines.append(f"{name},{day(-200)},UPDRS,{number}")  # far from any week
        lines.append(f"{name},{day(16)},LEDD,0")
    (file := tmp_path / "scores.csv").write_text("\n".join(lines))
    run("scores", "import", file)
    rows = csv.DictReader(io.StringIO(run("statistics").stdout))
    found = {row["comparison"].lower(): row for row in rows if row["measure"] == "rom_median_deg"}
    row = found["with updrs"]
    expected = stats.spearmanr(near, scores)
    assert (row["test"], row["n"]) == ("Spearman", "7")
    assert float(row["estimate"]) == pytest.approx(expected.statistic, abs=1e-4)
    assert float(row["p"]) == pytest.approx(expected.pvalue, rel=1e-3)
    assert float(row["low"]) < expected.statistic < float(row["high"])
    assert found["with ledd"]["reason"] == "all have the same value"

    run("scores", "remove", "P0", "UPDRS", day(16))
    assert len(table(embedded, "scores")) == 20
