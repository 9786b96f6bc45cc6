"""Each prescribed dose is settled on its own."""

from datetime import date, time, timedelta

import pytest

from armswing.models.calendar import Calendar
from armswing.models.response.diary import Diary

DAY = date(2025, 3, 3)
CALENDAR = Calendar.of("Europe/Amsterdam")


def settled(prescribed, taken=(), missed=(), day=DAY):
    """All times are hours from the day's start."""
    midnight_s = CALENDAR.instant_s(day)
    clocks = [time(int(hour), int(hour % 1 * 60)) for hour in prescribed]
    reports_s = ([midnight_s + 3600 * hour for hour in own] for own in (taken, missed))
    doses = Diary(CALENDAR, lambda _: clocks, *reports_s).settle(day, day)
    return ", ".join(f"{(dose.at_s - midnight_s) / 3600:g} {dose.status}" for dose in doses)


@pytest.mark.parametrize(
    ("taken", "missed", "expected"),
    [
        ([], [], "8 assumed, 13 assumed, 18 assumed"),
        ([8.5], [], "8.5 reported, 13 assumed, 18 assumed"),
        ([8, 8.25], [13], "8 reported, 13 missed, 18 assumed"),
        ([8, 11, 13, 18], [], "8 reported, 11 extra, 13 reported, 18 reported"),
        ([3], [23], "3 extra, 8 assumed, 13 assumed, 18 assumed"),
        ([13], [13], "8 assumed, 13 reported, 18 assumed"),
        ([14.5], [13], "8 assumed, 13 missed, 14.5 extra, 18 assumed"),
    ],
)
def test_a_report_speaks_for_one_dose(taken, missed, expected):
    assert settled([8, 13, 18], taken, missed) == expected


@pytest.mark.parametrize("later_h", [-2, 2.5])
def test_doses_that_all_moved_leave_none_to_assume(later_h):
    prescribed = [8, 11.5, 15, 18.5]
    taken = [hour + later_h for hour in prescribed]
    assert settled(prescribed, taken) == ", ".join(f"{hour:g} reported" for hour in taken)


def test_a_dose_after_midnight_belongs_to_the_evening_before():
    assert settled([8, 23], [24.5]) == "8 assumed, 24.5 reported"
    assert settled([8, 23], [0.5], day=DAY + timedelta(1)) == "8 assumed, 23 assumed"


def test_prescribed_times_follow_the_local_clock_on_a_short_day():
    assert settled([8, 13], [7], day=date(2025, 3, 30)) == "7 reported, 12 assumed"


def test_without_a_prescription_nothing_is_assumed():
    assert settled([], [9, 14], [18]) == "9 extra, 14 extra"
