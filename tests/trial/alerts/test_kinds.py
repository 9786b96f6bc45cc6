"""The list of the kinds of alert, and the blinding that follows from it."""

from dataclasses import asdict

import pytest

from armswing.streams.compute.quality import DISQUALIFYING
from armswing.trial.alerts.kinds import ALERT_KINDS
from armswing.trial.alerts.records import Alert, without_values
from armswing.trial.response.records import DayChecks
from tests.trial.study import at, day


def alert_of(kind):
    names = [f"{of}_{unit}" for of in ("baseline", "recent", "change") for unit in ("deg", "min")]
    return Alert(
        id="a",
        participant="P1",
        wrist="left",
        kind=kind,
        status="open",
        since=day(0),
        date=day(1),
        raised_at=at(1, 9),
        settings_version=0,
        **{"direction": "decrease", "message": "It fell by 7.5°.", **dict.fromkeys(names, 7.5)},
    )


@pytest.mark.parametrize("kind", ["response", "wearing_off", "arm_swing", "of_a_later_release"])
def test_a_kind_is_blinded_unless_it_is_declared_harmless(kind):
    shown = str(asdict(without_values(alert_of(kind))))
    assert not any(secret in shown for secret in ("7.5", "fell", "decrease"))


def test_an_alert_about_the_watch_is_shown_whole():
    assert without_values(alert_of("silent")) == alert_of("silent")


@pytest.mark.parametrize("flag", DISQUALIFYING)
def test_every_disqualifying_flag_has_its_kind(flag):
    sound = {"wrist": "left", "faults": {}, "ruled_out": DISQUALIFYING, "corrections": ()}
    faulty = sound | {"faults": {flag: "the cause"}, "ruled_out": ()}
    days = [DayChecks(date=day(0), **faulty), DayChecks(date=day(3), **sound)]
    (found,) = ALERT_KINDS[flag].rule.find(days)
    assert (found.kind, found.ended, "the cause" in found.message) == (flag, day(3), True)
