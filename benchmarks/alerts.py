"""The change alerts and the estimates, on simulated people at home.

    python benchmarks/alerts.py [--people 100] [--only rule,estimates]

The rule's constants were chosen on seeds under 1000. This reports on others.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from armswing.models.response.changes import follow_response
from armswing.models.response.daily_rule import Rule, find_changes
from armswing.models.response.departures import smallest_changes
from armswing.models.response.estimate import DoseResponse, estimate_response
from armswing.models.response.evidence import gather_evidence
from armswing.simulation.home import FIRST_DAY, Scenario, simulate_home
from armswing.simulation.tables import write_tables

SEED = 30_000
CHANGE_DAY = 90
USUAL = Scenario()
COHORTS = {
    "As above": USUAL,
    "A quarter of the gait": replace(USUAL, gait_share=0.25),
    "The effect adds degrees": replace(USUAL, additive=True),
    "Time of day moves the range by ±15 %": replace(USUAL, time_of_day=0.15),
    "Progression, 20 % a year": replace(USUAL, progression=0.2),
    "Doses from the schedule alone": replace(USUAL, schedule_only=True),
    "Doses vary by 30 % and act late; heavy tails": replace(
        USUAL, dose_variation=0.3, heavy_tails=True
    ),
}


def evidence(scenario, seed):
    return gather_evidence(simulate_home(scenario, seed).bouts, "rom_calibrated_deg")


def bout_alerts(scenario, seed):
    """The day, kind and direction of each of one person's alerts."""
    days = evidence(scenario, seed)
    numbers = days.dates - FIRST_DAY.toordinal()
    changes = follow_response(days, Rule()).changes
    return [(numbers[change.fired], change.kind, change.direction) for change in changes]


def arm_swing_alerts(scenario, seed):
    """The same for the daily rule, on the median swing of each day's long bouts.

    The simulator has no single swings, so each swing is given its bout's median.
    """
    bouts = simulate_home(scenario, seed).bouts
    numbers = []
    medians = []
    for day in np.split(bouts, np.flatnonzero(np.diff(bouts["day"])) + 1):
        long = day[day["duration_s"] >= 20]
        if len(long) >= 2 and day["swings"].sum() >= 216:  # two minutes of free swing
            numbers.append(day["day"][0] - FIRST_DAY.toordinal())
            medians.append(np.median(np.repeat(long["rom_deg"], long["swings"])))
    changes = find_changes(np.array(numbers), np.array(medians), Rule())
    return [(numbers[change.fired], "arm_swing", change.direction) for change in changes]


def a_year(alerts, scenario, cell, people):
    count = sum(len(alerts(scenario, (SEED, cell, person))) for person in range(people))
    return f"{count / people:.2f}"


def share_alerted(alerts, scenario, cell, people, within, wanted=None):
    """The share with an alert in so many days, the change's own day being the first.

    `wanted` is its kind and direction. None counts any alert.
    """
    scenario = replace(scenario, days=CHANGE_DAY + within)
    hits = 0
    for person in range(people):
        later = [each for each in alerts(scenario, (SEED, cell, person)) if each[0] >= CHANGE_DAY]
        hits += any(wanted in (None, each[1:]) for each in later)
    return f"{100 * hits / people:.1f} %"


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def rule(people):
    """The first row has five times as many people, since the targets are set for it."""
    smaller = ("response", "decrease")
    sooner = ("wearing_off", "decrease")
    header(
        "Cohort", "False, 12°", "False, 5°", "12° halved", "5° halved", "5° sooner", "Walk moved"
    )
    for number, (name, large) in enumerate(COHORTS.items()):
        count = 5 * people if large is USUAL else people
        small = replace(large, response_deg=5)
        cell = 10 * number
        row(
            name,
            a_year(bout_alerts, large, cell, count),
            a_year(bout_alerts, small, cell + 1, count),
            found(replace(large, response_factor=0.5), cell + 2, count, smaller),
            found(replace(small, response_factor=0.5), cell + 3, count, smaller),
            found(replace(small, ends_sooner_min=75), cell + 4, count, sooner),
            share_alerted(bout_alerts, replace(small, walk_moved_h=2), cell + 5, count, 28),
        )


def found(scenario, cell, people, wanted):
    return share_alerted(bout_alerts, scenario, cell, people, 14, wanted)


def other_changes(people):
    small = replace(USUAL, response_deg=5)
    header("On day 90", "Alert", "In 14 days", "In 28 days")
    cases = {
        "A 5° response grows by half": (
            replace(small, response_factor=1.5),
            "response",
            "increase",
        ),
        "A 12° response grows by half": (
            replace(USUAL, response_factor=1.5),
            "response",
            "increase",
        ),
        "A 5° benefit lasts 75 min longer": (
            replace(small, ends_sooner_min=-75),
            "wearing_off",
            "increase",
        ),
        "A 5° response halves": (replace(small, response_factor=0.5), "wearing_off", "decrease"),
        "A 5° benefit ends 75 min sooner": (
            replace(small, ends_sooner_min=75),
            "response",
            "decrease",
        ),
    }
    for cell, (name, (scenario, *wanted)) in enumerate(cases.items(), 100):
        shares = [
            share_alerted(bout_alerts, scenario, cell, people, within, tuple(wanted))
            for within in (14, 28)
        ]
        row(name, " ".join(wanted), *shares)

    hits = []
    for person in range(people):
        before = replace(small, days=CHANGE_DAY + 14)
        days = evidence(before, (SEED, 110, person))
        usual = days[days.dates < FIRST_DAY.toordinal() + CHANGE_DAY]
        factor = 1 - smallest_changes(usual, Rule())[0] / 5
        alerts = bout_alerts(replace(before, response_factor=factor), (SEED, 110, person))
        hits.append(any(day >= CHANGE_DAY and way == "decrease" for day, _, way in alerts))
    print(f"\nA fall by each person's smallest detectable change is found in {np.mean(hits):.0%}.")


def arm_swing(people):
    fell = ("arm_swing", "decrease")
    header("Cohort", "False", "Falls by 20 %", "Falls by 30 %", "Walk moved")
    for cell, name in enumerate(list(COHORTS)[:2], 200):
        usual = COHORTS[name]
        falls = [replace(usual, level_factor=factor) for factor in (0.8, 0.7)]
        row(
            name,
            a_year(arm_swing_alerts, usual, cell, people),
            *(share_alerted(arm_swing_alerts, each, cell, people, 14, fell) for each in falls),
            share_alerted(arm_swing_alerts, replace(usual, walk_moved_h=2), cell, people, 28),
        )


def estimates(people):
    """Each cell is the median error, and how often the interval holds the truth."""
    header("Response", "Days", "With timing", "Trough, °", "Response, °", "Onset", "Wearing off")
    cases = [(response_deg, days) for response_deg in (12, 5) for days in (7, 14, 90)]
    for cell, (response_deg, days) in enumerate(cases, 300):
        scenario = replace(USUAL, response_deg=response_deg, days=days)
        errors = []
        held = []
        for person in range(people):
            record = simulate_home(scenario, (SEED, cell, person))
            fit = estimate_response(gather_evidence(record.bouts, "rom_calibrated_deg"))
            if isinstance(fit, DoseResponse) and fit.onset_min:
                figures = (fit.trough_deg, fit.response_deg, fit.onset_min, fit.wearing_off_min)
                truths = (scenario.trough_deg, response_deg, *record.effect.half_times_min())
                pairs = list(zip(figures, truths, strict=True))
                errors.append([abs(figure.value - truth) for figure, truth in pairs])
                held.append([figure.low <= truth <= figure.high for figure, truth in pairs])
        cells = zip(np.median(errors, axis=0), 100 * np.mean(held, axis=0), strict=True)
        with_timing = f"{100 * len(errors) / people:.0f} %"
        row(f"{response_deg}°", str(days), with_timing, *(f"{e:.1f}, {h:.0f} %" for e, h in cells))


def backtest(_):
    """100,000 participant-days through the command, from CSV."""
    with tempfile.TemporaryDirectory() as folder:
        bouts = Path(folder, "bouts.csv")
        doses = Path(folder, "doses.csv")
        records = ((f"P{n}", simulate_home(USUAL, (SEED, 400, n))) for n in range(274))
        write_tables(records, bouts, doses)
        command = [sys.executable, "-m", "armswing", "alerts", "backtest", bouts, "--doses", doses]
        subprocess.run(command, check=True, capture_output=True)
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        print(
            f"\nBacktest of 274 years, {bouts.stat().st_size / 1e6:.0f} MB of CSV: "
            f"{used.ru_utime + used.ru_stime:.0f} s of CPU, {used.ru_maxrss / 1e3:.0f} MB."
        )


def main():
    parts = {part.__name__: part for part in (rule, other_changes, arm_swing, estimates, backtest)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=100, help="in each cell")
    parser.add_argument("--only", default=",".join(parts))
    arguments = parser.parse_args()
    print(f"Simulated. {arguments.people} people in each cell.")
    for name in arguments.only.split(","):
        parts[name](arguments.people)


if __name__ == "__main__":
    main()
