"""The endpoints that a study lists, the wrist that counts, and SAS transport."""

import pandas as pd
import pyreadstat
import pytest

from armswing.errors import InputError
from armswing.registry import settings
from armswing.registry.people import participants
from armswing.registry.settings import Settings
from armswing.trial.admin.settings_file import as_toml, parse_settings
from armswing.trial.reports import endpoint_values, pooling
from tests.trial.study import (
    SHORT_DAYS,
    at,
    configure,
    day,
    enrol,
    put_values,
    settled,
    table,
    upload,
    walks,
)


def values(store, code, **chosen):
    return [row["AVAL"] for row in table(store, "endpoints", **chosen) if row["PARAMCD"] == code]


def counted(store):
    rows = table(store, "endpoints")
    return [
        (row["LAT"], row["AVISITN"], row["ABLFL"])
        for row in rows
        if row["PARAMCD"] == "ROMMED" and row["ANL02FL"]
    ]


def test_each_endpoint_is_of_its_own_measure_statistic_and_class(embedded):
    enrol(embedded)
    put_values(embedded, "P1", [20], rom_cv_percent=9)
    put_values(embedded, "P1", [14], bouts="short")
    put_values(embedded, "P1", [25], bouts="long", rom_calibrated_p95_deg=44)
    assert values(embedded, "ROMMED") == [20]
    listed = [
        {"code": "LONG95", "measure": "rom_calibrated_deg", "statistic": "p95", "bouts": "long"},
        {"code": "CV", "measure": "rom_deg", "statistic": "variation"},
    ]
    configure(embedded, endpoint={"bouts": "short"}, endpoints=listed)
    found = {row["PARAMCD"]: (row["AVAL"], row["AVALU"]) for row in table(embedded, "endpoints")}
    assert found == {
        "ROMMED": (14, "deg"),
        "ROMP95": (28, "deg"),
        "LONG95": (44, "deg"),
        "CV": (9, "%"),
    }


@pytest.mark.slow
@pytest.mark.parametrize("by_visit", [False, True])
def test_a_day_that_is_not_valid_enters_only_the_endpoints_that_allow_it(
    store, monkeypatch, by_visit
):
    own = {"measure": "rom_calibrated_deg"}
    configure(
        store,
        validity=SHORT_DAYS | {"min_worn_hours": 0.02, "week_min_worn_days": 2},
        endpoints=[own | {"code": "ANY"}, own | {"code": "VALID", "valid_days_only": True}],
        visits={"baseline": [-7, -1]} if by_visit else {},
    )
    enrol(store, randomised=day(7))
    upload(store, walks(at(0, 9), 20))
    upload(store, walks(at(1, 9), 20))
    upload(store, walks(at(2, 23), 40, bouts=6))  # at night, so without wear in the daytime
    assert [row["valid"] for row in settled(store, "daily")] == [True, True, False]
    assert values(store, "ANY") == [pytest.approx(40, rel=0.2)]
    assert values(store, "VALID") == [pytest.approx(20, rel=0.1)]

    with store.read() as db:
        (person,) = participants.everyone(db)
        study = settings.current(db)[1]
    endpoint_values.keep_ended(store, person, study)
    with monkeypatch.context() as patched:
        patched.delattr(pooling, "load_day")
        assert values(store, "VALID") == [pytest.approx(20, rel=0.1)]
    upload(store, walks(at(2, 9), 40))  # late, and now that day is valid
    settled(store, "daily")
    assert values(store, "VALID") == values(store, "ANY")


@pytest.mark.slow
def test_the_preset_follows_a_faded_swing_in_long_bouts(embedded):
    configure(
        embedded, endpoint={"measure": "stride_rom_deg"}, endpoints=[{"preset": "progression"}]
    )
    enrol(embedded)
    for number in range(3):
        upload(embedded, walks(at(number, 9), 2))
        upload(embedded, walks(at(number, 11), 8, bouts=9, seconds=14))
    settled(embedded, "daily")
    assert values(embedded, "PROGRESS") == [pytest.approx(2, abs=0.3)]
    assert values(embedded, "ROMMED") == [pytest.approx(8, rel=0.1)]  # short bouts prevail


def test_a_switch_to_the_affected_side_leaves_the_analysis_on_the_wrist_of_the_baseline(
    embedded, run
):
    enrol(embedded, affected_side="right")
    put_values(embedded, "P1", [20])
    run("participant", "correct", "P1", "--wrist", "right", "--since", day(7))
    put_values(embedded, "P1", [10, 9], first=day(7), wrist="right")
    assert counted(embedded) == [("LEFT", 1, "Y")]


def test_a_second_watch_that_comes_later_does_not_move_it_either(embedded):
    enrol(embedded, affected_side="right")
    enrol(embedded, wrist="right")
    put_values(embedded, "P1", [20, 19])
    put_values(embedded, "P1", [10], first=day(70), wrist="right")
    assert counted(embedded) == [("LEFT", 1, "Y"), ("LEFT", 2, None)]


def test_a_switch_before_the_baseline_window_counts(embedded, run):
    configure(embedded, visits={"baseline": [-7, -1]})
    enrol(embedded, randomised=day(21))
    put_values(embedded, "P1", [20])
    run("participant", "correct", "P1", "--wrist", "right", "--since", day(7))
    run("participant", "correct", "P1", "--wrist", "left", "--since", day(28))
    assert [row["LAT"] for row in table(embedded, "subjects")] == ["RIGHT"]


@pytest.mark.parametrize(
    ("listed", "cause"),
    [
        ([{"code": "ROMMED", "measure": "rom_deg"}], "has the code ROMMED"),
        ([{"code": "A", "measure": "rom_deg"}] * 2, "has the code A"),
        ([{"code": "TOO_LONG_", "measure": "rom_deg"}], "endpoints.0.code"),
        ([{"code": "A"}], "endpoints.0.measure"),
        ([{"preset": ["x"]}], "preset must be one of"),
    ],
)
def test_a_list_that_cannot_be_meant_is_refused(listed, cause):
    with pytest.raises(InputError, match=cause):
        Settings.checked(endpoints=listed)


def test_the_list_survives_the_settings_file():
    study = parse_settings(b'[[endpoints]]\ncode = "A"\nmeasure = "rom_deg"\nbouts = "long"\n')
    assert parse_settings(as_toml(study).encode()) == study != Settings()


@pytest.mark.parametrize("name", ["endpoints", "subjects"])
def test_sas_transport_holds_the_same_table(embedded, run, tmp_path, name):
    file = tmp_path / "table.xpt"
    run("export", name, "-o", file)
    assert pyreadstat.read_xport(file)[0].empty
    enrol(embedded, site="Zürich", arm="verum", randomised=day(7))
    put_values(embedded, "P1", [20.25, 18.5])
    run("withdraw", "P1", "--date", day(20), "--reason", "é" * 150)
    run("export", name, "-o", file)

    rows = table(embedded, name)
    frame, about = pyreadstat.read_xport(file, encoding="utf-8")
    assert list(frame) == list(rows[0])
    assert "TRT01P" not in frame
    assert about.column_names_to_labels["USUBJID"] == "Unique Subject Identifier"
    assert str(frame["RANDDT"][0]) == str(day(7))
    other_reader = pd.read_sas(file, format="xport", encoding="utf-8")
    assert other_reader["SITEID"].tolist() == ["Zürich"] * len(rows)
    if name == "endpoints":
        assert other_reader["AVAL"].tolist() == [row["AVAL"] for row in rows]
        assert other_reader["CHG"].isna().tolist() == [row["CHG"] is None for row in rows]
    else:
        assert frame["DCSREAS"][0] == "é" * 98 + "..."


def test_other_tables_are_refused_as_sas_transport(embedded, run, tmp_path):
    for name in ("daily", "all"):
        result = run("export", name, "--format", "xpt", "-o", tmp_path / "out", fails=True)
        assert "only for the tables endpoints and subjects" in result.stderr
    assert not (tmp_path / "out").exists()
