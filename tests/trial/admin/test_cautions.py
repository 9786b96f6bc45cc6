"""A program gets the forms' checks as warnings, and as refusals only if it asks for them."""

import pytest

from armswing.registry.staff import accounts
from armswing.trial.doses import diary
from tests.trial.admin.helpers import person, rows, send, upload_file, valid_days
from tests.trial.admin.test_watches import turned
from tests.trial.study import ADMIN, at, configure, day, do, enrol, table, upload, walks

pytestmark = pytest.mark.slow

P1 = "/v1/participants/P1"
STRICT = {"Armswing-Strict": "true"}


def test_a_correction_over_http_says_that_a_later_one_still_holds(embedded, api):
    enrol(embedded)
    later = api.post(f"{P1}/corrections", json={"since": str(day(9)), "timezone": "Asia/Tokyo"})
    assert (later.status_code, later.headers.get("armswing-warning")) == (204, None)
    earlier = api.post(f"{P1}/corrections", json={"since": str(day(2)), "timezone": "Europe/Oslo"})
    assert earlier.status_code == 204
    said = earlier.headers["armswing-warning"]
    assert said == "A later correction of the time zone still holds from 2025-03-12."


def test_a_doubt_is_a_warning_unless_the_caller_is_strict(embedded, api, run):
    enrol(embedded)
    dose = {"taken_at": at(1, 8).isoformat(), "drug": "Lévodopa 多巴", "amount_mg": 100}
    api.post(f"{P1}/doses", json=dose)
    assert api.post(f"{P1}/doses", json=dose | {"amount_mg": 50}, headers=STRICT).status_code == 409
    replaced = api.post(f"{P1}/doses", json=dose | {"amount_mg": 50})
    assert replaced.json() == {"new": True}
    assert "(L%C3%A9vodopa %E5%A4%9A%E5%B7%B4, 100 mg" in replaced.headers["armswing-warning"]

    far = ("participant", "correct", "P1", "--since", "2162-01-01", "--dose-times", "08:00")
    assert "far in the future" in run(*far, "--strict", fails=True).stderr
    assert person(embedded).schedules == ()
    assert "Warning: the change is dated 2162-01-01" in run(*far).stderr
    run("participant", "remove-correction", "P1", "dose-times", "--since", "2162-01-01")
    assert person(embedded).schedules == ()


def test_a_warning_comes_before_the_token_and_a_long_list_gives_a_few(embedded, run, api):
    said = run("enroll", "P1", "--wrist", "left", "--timezone", "UTC", "--enrolled", "2015-03-03")
    assert "Warning: the enrolment of P1" in said.output
    assert said.output.splitlines()[-1].startswith("asw_")
    listed = "".join(f"L{n},left,UTC,2015-03-03\n" for n in range(30))
    header = "participant,wrist,timezone,enrolled\n"
    warnings = api.post("/v1/imports/participants", content=header + listed).json()["warnings"]
    assert (len(warnings), "more warnings" in warnings[-1]) == (11, True)


def test_a_change_that_changes_nothing_or_replaces_a_reason_says_so(embedded, run):
    enrol(embedded, affected_side="left")
    days = ("exclude", "P1", "--first", day(1), "--last", day(1), "--reason")
    assert run(*days, "Flu").stderr == ""
    assert "replaces the reason on record for these days: Flu" in run(*days, "A fall").stderr
    for command in (
        (*days, "A fall"),
        ("participant", "amend", "P1", "--affected-side", "left"),
        ("participant", "correct", "P1", "--timezone", "UTC"),
    ):
        assert "nothing has changed" in run(*command).stderr


def test_a_version_is_checked_only_if_it_is_given(embedded, api, run, tmp_path):
    enrol(embedded)
    seen = {"If-Match": api.get(P1).headers["etag"]}
    sides = [{"affected_side": side} for side in ("left", "right")]
    assert [api.patch(P1, json=each, headers=seen).status_code for each in sides] == [204, 412]
    assert api.patch(P1, json=sides[1]).status_code == 204

    seen = {"If-Match": api.get("/v1/settings").headers["etag"]}
    puts = [api.put("/v1/settings", content=f"name = '{name}'", headers=seen) for name in "AB"]
    assert [each.status_code for each in puts] == [200, 412]
    (file := tmp_path / "study.toml").write_text("name = 'C'")
    assert "meanwhile" in run("settings", "apply", file, "--if-version", 0, fails=True).stderr
    run("settings", "apply", file, "--if-version", 1)


def test_the_last_administrator_is_warned_over_http(embedded, api):
    assert api.delete("/v1/accounts/ada2", headers=STRICT).status_code == 422
    assert "last administrator" in api.delete("/v1/accounts/ada2").headers["armswing-warning"]
    assert [each.open for each in do(embedded, accounts.listing)] == [False]


def test_a_second_swap_with_an_earlier_date_ends_the_old_watch_then(embedded, api, run):
    old = enrol(embedded)
    run("replace-watch", "P1", "--at", f"{day(20)} 12:00")
    again = run("replace-watch", "P1", "--at", f"{day(2)} 12:00")
    assert "also moves that back to 2025-03-05 12:00" in again.stderr
    between = walks(at(10, 9), 20, bouts=1)
    tokens = old, again.stdout.strip()
    assert [send(api, token, between).status_code for token in tokens] == [403, 200]
    states = [row["state"] for row in rows(run("token", "list", "P1"))]
    assert states == ["replaced", "replaced", "worn"]


def test_the_axes_of_a_swap_move_with_its_date(embedded, api, run):
    configure(embedded)
    old = enrol(embedded)
    run("replace-watch", "P1", "--at", f"{day(1)} 12:00", "--axes", "x,-y,-z")
    new = run("token", "rotate", "P1").stdout.strip()
    run("token", "correct", "P1", "--device", 2, "--at", f"{day(3)} 12:00")
    for number in (1, 2):
        send(api, old, walks(at(number, 15), 20))
    send(api, new, turned(walks(at(4, 9), 20)))
    assert valid_days(embedded) == [1, 2, 4]
    assert [each.first for each in person(embedded).exclusions] == [day(3)]


def test_removing_a_swap_of_wrists_puts_both_watches_back(embedded, api):
    enrol(embedded)
    enrol(embedded, wrist="right", axes="x,-y,-z")
    before = person(embedded).placements(day(9))
    api.post(f"{P1}/corrections", json={"since": str(day(5)), "watch": 1, "wrist": "right"})
    url = f"{P1}/corrections?of=placement&since={day(5)}"
    assert [api.delete(url).status_code for _ in range(2)] == [204, 404]
    assert person(embedded).placements(day(9)) == before


def test_an_upload_is_listed_and_undone_by_command(embedded, run):
    configure(embedded)
    enrol(embedded)
    upload_file(embedded, walks(at(1, 9), 20), file="wrong.csv")
    upload(embedded, walks(at(0, 9), 20))
    run("participant", "undo-upload", "P1", 1, "--reason", "Not theirs")
    (listed,) = rows(run("participant", "uploads", "P1"))
    assert (listed["name"], listed["set_aside"]) == ("wrong.csv", "1")
    assert valid_days(embedded) == [0]


def test_a_journey_entered_after_its_diary_keeps_the_written_times(embedded, run):
    def taken():
        return [row["taken_at"][8:16] for row in table(embedded, "doses")]

    def zone(number, name):
        return run("participant", "correct", "P1", "--since", day(number), "--timezone", name)

    enrol(embedded, timezone="Europe/Amsterdam")
    written = "03 08:00", "04 08:00", "04 14:00", "04 20:00", "04 22:00", "05 08:00"
    content = "\n".join(["participant,taken_at", *(f"P1,2025-03-{t}" for t in written)]).encode()
    diary.import_diary(embedded, ADMIN, content)
    run("doses", "remove", "P1", "2025-03-04 20:00")
    run("doses", "add", "P1", "2025-03-04T16:30Z")
    at_home = taken()

    assert "clock time that was written: 4" in zone(1, "America/New_York").stdout
    zone(2, "Europe/Amsterdam")
    assert taken() == ["03T07:00", "04T13:00", "04T16:30", "04T19:00", "05T03:00", "05T07:00"]
    assert diary.import_diary(embedded, ADMIN, content).recorded == 0
    assert len(taken()) == 6
    run("participant", "remove-correction", "P1", "timezone", "--since", day(1))
    assert taken() == at_home


def test_a_dose_that_passes_another_on_the_way_out_is_there_after_the_way_home(embedded, run):
    enrol(embedded, timezone="Europe/Amsterdam")
    for time in ("2025-03-07 08:00", "2025-03-07T14:00+01:00"):
        run("doses", "add", "P1", time)
    at_home = table(embedded, "doses")
    for number, zone in ((1, "America/New_York"), (3, "Europe/Amsterdam")):
        run("participant", "correct", "P1", "--since", day(number), "--timezone", zone)
    assert table(embedded, "doses") == at_home
