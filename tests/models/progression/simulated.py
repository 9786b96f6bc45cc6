"""Simulated trials as tables of values, in which people miss visits, leave and start therapy."""

import csv
from dataclasses import dataclass

import numpy as np

from armswing.trial.reports.progression.followed import Ending, Followed, Person


@dataclass(frozen=True)
class Truth:
    """On the log scale. The scatter has heavy tails, and those seen to decline leave sooner."""

    slope: float = np.log(0.85)
    slowing_percent: float = 0
    slope_sd: float = 0.06
    residual_sd: float = 0.10
    missed_share: float = 0.05
    dropout_a_year: float = 0.10
    therapy_a_year: float = 0.30
    therapy_effect: float = 0.35
    weeks: int = 104
    every_weeks: int = 4


def simulated_trial(truth, per_arm, seed, arms=("placebo", "drug")):
    rng = np.random.default_rng(seed)
    people = [_person(truth, arm, f"{arm}{n}", rng) for arm in arms for n in range(per_arm)]
    return Followed(source="simulated", endpoint="value", simulated=True, people=people)


def _person(truth, arm, name, rng):
    days = 7.0 * np.arange(0, truth.weeks + 1, truth.every_weeks)
    days[1:] += rng.integers(-3, 4, len(days) - 1)
    level, own = rng.multivariate_normal([0, 0], [[1, 0.3], [0.3, 1]])
    slope = truth.slope * (1 if arm == "placebo" else 1 - truth.slowing_percent / 100)
    logs = np.log(20) + 0.45 * level + (slope + truth.slope_sd * own) * days / 365.25
    logs += truth.residual_sd * rng.standard_t(5, len(days)) * np.sqrt(3 / 5)
    seen = rng.random(len(days)) >= truth.missed_share
    seen[0] = True

    # A value 20 % under the course that is usual without a drug makes both 1.6 times as likely.
    shortfall = np.where(seen, logs[0] + truth.slope * days / 365.25 - logs, 0)
    risk = np.exp(2 * shortfall) * truth.every_weeks * 7 / 365.25
    left_day = _first_day(days, risk * -np.log1p(-truth.dropout_a_year), rng)
    therapy_day = _first_day(days, risk * -np.log1p(-truth.therapy_a_year), rng)
    logs += truth.therapy_effect * (days >= therapy_day)
    seen &= days < left_day
    has_therapy = therapy_day < min(left_day, days[-1])
    return Person(
        participant=name,
        arm=arm,
        days=days[seen],
        values=np.exp(logs[seen]),
        used=days[seen] < therapy_day,
        censored=Ending("symptomatic_therapy", therapy_day) if has_therapy else None,
    )


def _first_day(days, hazards, rng):
    """Ten days after the visit that prompts it."""
    prompted = rng.random(len(days)) < -np.expm1(-hazards)
    return float(days[prompted.argmax()] + 10) if prompted.any() else np.inf


def write_tables(trial, folder):
    """The paths of VALUES and EVENTS."""
    values = [("participant", "arm", "day", "value")]
    events = [("participant", "day", "event")]
    for each in trial.people:
        values += [
            (each.participant, each.arm, *pair) for pair in zip(each.days, each.values, strict=True)
        ]
        if each.censored:
            events.append((each.participant, each.censored.day, each.censored.event))
    for name, rows in (("values.csv", values), ("events.csv", events)):
        with (folder / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return folder / "values.csv", folder / "events.csv"
