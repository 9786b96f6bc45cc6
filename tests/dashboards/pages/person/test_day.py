import re
from datetime import time, timedelta

import pytest

from armswing.service.maintenance import settle
from armswing.simulation.signals import Episode, simulate
from armswing.trial.admin import exclusions
from armswing.trial.doses import dose_log
from armswing.trial.doses.records import Dose
from tests.dashboards.pages import hostile_study
from tests.dashboards.pages.hostile_study import opened, words
from tests.trial import study

pytestmark = pytest.mark.slow

DAY = "/participants/P1/days/2025-03-04"


def dots(response):
    """Each bout's x and y, and what pointing at it says."""
    found = re.findall(r'<circle[^>]*cx="(.*?)%" cy="(.*?)%".*?<title>(.*?)<', response.text)
    return [(float(x), float(y), title) for x, y, title in found]


def dose_marks(response):
    return re.findall(r'class="dose \w+"><title>(.*?)<', response.text)


def test_bouts_stand_at_their_local_time_beside_doses_tremor_and_the_usual_curve(own_store):
    study.configure(own_store)
    study.enrol(own_store, timezone="Asia/Kolkata")
    study.upload(own_store, study.walks(study.at(1, 2, 30), 15, bouts=1))
    study.upload(own_store, study.walks(study.at(1, 5, 30), 30, bouts=1))
    shaking = [Episode("tremor", 60)]
    study.upload(own_store, simulate(shaking, start_s=study.at(1, 2, 45).timestamp(), seed=0))
    for hour, more in ((3, {}), (6, {"drug": "paracetamol"}), (9, {"missed": True})):
        study.do(own_store, dose_log.add, "P1", Dose(taken_at=study.at(1, hour), **more))
    settle(own_store, None)
    hostile_study.put_estimate(own_store, "P1", "baseline", -9, 12)
    http = opened(own_store).monitor
    response = http.get("/participants/P1/days", follow_redirects=True)
    assert response.url.path == DAY

    before, after = dots(response)
    assert (before[2][:5], after[2][:5]) == ("08:00", "11:00")
    assert [before[0], after[0]] == pytest.approx([100 * 2 / 16, 100 * 5 / 16], abs=0.2)
    assert (100 - after[1]) / (100 - before[1]) == pytest.approx(2, abs=0.25)
    assert dose_marks(response) == ["Dose at 08:30", "Other drug at 11:30", "Missed dose at 14:30"]
    shown = words(response)
    assert re.search(r"08:00 \d+ s \d+ \N{EN DASH} 1\d\.\d° 18\.0°", shown)
    assert re.search(r"11:00 \d+ s \d+ 151 min \d\d\.\d° 30\.0°", shown)
    assert "08:00 to 08:03, 08:15 to 08:18, 11:00 to 11:03." in shown
    assert 30 < int(re.search(r"08:00 to 08:30: (\d+) %", shown)[1]) <= 100
    assert "11:00 to 11:30: 0 %" in shown


def test_the_night_is_shown_when_someone_walks_in_it_on_a_day_of_25_hours(own_store):
    study.enrol(own_store, timezone="Europe/Amsterdam", dose_times=(time(9),))
    first_half_past_two = study.at(237, 0, 30)
    for hours in (0, 1, 22):
        when = first_half_past_two + timedelta(hours=hours)
        study.upload(own_store, study.walks(when, 25, bouts=1))
    settle(own_store, None)
    response = opened(own_store).monitor.get("/participants/P1/days/2025-10-26")
    assert [title[:5] for _, _, title in dots(response)] == ["02:30", "02:30", "23:30"]
    expected = [100 * hours / 23 for hours in (0.5, 1.5, 22.5)]
    assert [x for x, _, _ in dots(response)] == pytest.approx(expected, abs=0.2)
    assert dose_marks(response) == ["Prescribed time at 09:00"]
    assert "There is no usual curve yet" in words(response)


def test_a_day_that_does_not_count_gives_its_reason_and_no_measurement(own_store):
    study.enrol(own_store, enrolled=study.day(1))
    for number in (0, 1):
        study.upload(own_store, study.walks(study.at(number, 10), 25))
    settle(own_store, None)
    http = opened(own_store).monitor
    assert len(dots(http.get(DAY))) == 2
    ill = exclusions.NewExclusion(first=study.day(1), last=study.day(1), reason="Flu")
    study.do(own_store, exclusions.exclude, "P1", ill)
    for number, said in ((0, "before enrolment"), (1, "excluded: Flu"), (2, "has sent nothing")):
        response = http.get(f"/participants/P1/days/{study.day(number)}")
        assert said in words(response)
        assert not re.search(r"\d°|<circle", response.text)
