"""Simulated people at home, and what the rule finds in them."""

from dataclasses import replace
from typing import NamedTuple

from armswing.models.response.changes import follow_changes
from armswing.models.response.dose_times import time_bouts
from armswing.models.response.rule import Rule
from armswing.models.response.scores import CURVE_WAYS
from armswing.simulation.home import FIRST_DAY, Scenario, simulate_home

MEASURE = "rom_calibrated_deg"
ACTIVE = Scenario(days=220, gait_share=2)


class Found(NamedTuple):
    """Days count from the first."""

    fired: int
    ended: int | None
    what: tuple[str, str]
    size: float


def evidence(record):
    return time_bouts(record.bouts, MEASURE, record.diary)[0]


def changes(record, ways=CURVE_WAYS):
    days = evidence(record)
    number = (days.dates - FIRST_DAY.toordinal()).tolist()
    return [
        Found(
            number[each.fired],
            each.ended and number[each.ended],
            (each.kind, each.direction),
            round(each.after - each.before, 6),
        )
        for each in follow_changes(days, ways, Rule()).changes
    ]


def cohort(scenario, people, *, seed, ways=CURVE_WAYS):
    return [changes(simulate_home(scenario, (seed, person)), ways) for person in range(people)]


def course(*stages, **fields):
    """One person, with each stage's (first day, changes to the scenario) holding from that day."""
    usual = replace(ACTIVE, **fields)
    record = simulate_home(usual, 1)
    for first, changed in stages:
        later = record.bouts["day"] >= FIRST_DAY.toordinal() + first
        record.bouts[later] = simulate_home(replace(usual, change_day=0, **changed), 1).bouts[later]
    return record
