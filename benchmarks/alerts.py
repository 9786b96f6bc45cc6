"""The change alerts and the estimates, on simulated people at home.

    python benchmarks/alerts.py [--people 100] [--only diaries,estimates]

The rule's constants were chosen on seeds under 1000. This reports on others.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from armswing.models.response import runs
from armswing.models.response.departures import smallest_changes
from armswing.models.response.estimate import DoseResponse, estimate_response
from armswing.models.response.rule import Rule
from armswing.simulation.home import FIRST_DAY, Scenario, simulate_home
from armswing.simulation.tables import write_prescriptions, write_tables

SEED = 30_000
CHANGE_DAY = 90
MEASURE = "rom_calibrated_deg"
USUAL = Scenario()
KINETIC = Scenario(kinetic=True)
RESPONSE = ("response", "wearing_off")
LEVEL = ("arm_swing",)


class Found(NamedTuple):
    day: int
    kind: str
    direction: str
    size: float


def source_of(record):
    methods = dict.fromkeys(np.unique(record.bouts["day"]).tolist(), "")
    return runs.WristBouts("left", record.bouts, methods, record.diary)


def alerts_of(record, kinds):
    """As the live rule and the backtest find them."""
    if not len(record.bouts):
        return []
    source = source_of(record)
    followed = runs.follow_level(source, MEASURE, [], Rule()) if "arm_swing" in kinds else []
    if set(kinds) & set(RESPONSE):
        followed += runs.follow_response(source, MEASURE, [], Rule())
    return [
        Found((run.date_of(c.fired) - FIRST_DAY).days, c.kind, c.direction, c.after - c.before)
        for run in followed
        for c in run.course.changes
        if c.kind in kinds
    ]


@cache
def cohort(scenario, people, kinds):
    """Each one's alerts. The same people, with the same habits, are in every scenario."""
    return [alerts_of(simulate_home(scenario, (SEED, n)), kinds) for n in range(people)]


def a_year(kinds, days=365):
    """Measures the alerts of those kinds in a participant-year."""

    def measure(scenario, people):
        count = sum(map(len, cohort(replace(scenario, days=days), people, kinds)))
        return f"{count / people * 365 / days:.2f}"

    return measure


def within(days, kinds, direction=None, true_size=None):
    """Measures the share with such an alert in so many days, the change's own being the first.

    Given `true_size`, a function of the scenario, it adds the mean size told over the true one.
    """

    def measure(scenario, people):
        hits = []
        for own in cohort(replace(scenario, days=CHANGE_DAY + days), people, kinds):
            later = [each for each in own if each.day >= CHANGE_DAY]
            hits += [each for each in later if direction in (None, each.direction)][:1]
        share = f"{100 * len(hits) / people:.1f} %"
        if not (true_size and hits):
            return share
        return f"{share} (size {np.mean([each.size for each in hits]) / true_size(scenario):.2f})"

    return measure


def response_change_deg(scenario):
    return scenario.response_deg * (scenario.response_factor - 1)


def level_change_deg(scenario):
    return scenario.trough_deg * (scenario.level_factor - 1)


@cache
def wearing_off_change_min(scenario):
    """How far the time of half the effect moves, on average over the people's curves."""
    effects = [simulate_home(Scenario(days=1), (SEED, n)).effect for n in range(200)]
    sooner = [replace(e, gone_min=e.gone_min - scenario.ends_sooner_min) for e in effects]
    before, after = (np.mean([e.half_times_min()[1] for e in own]) for own in (effects, sooner))
    return after - before


FALSE = "False `response` and `wearing_off` a year", a_year(RESPONSE)
FALSE_LEVEL = "False `arm_swing` a year", a_year(LEVEL)
EARLY = "False alerts of all three kinds a year, in the first 60 days", a_year(RESPONSE + LEVEL, 60)
SMALLER = "`response` in 14 days", within(14, RESPONSE[:1], "decrease", response_change_deg)
LARGER = "`response` in 14 days", within(14, RESPONSE[:1], "increase", response_change_deg)
SOONER = "`wearing_off` in 14 days", within(14, RESPONSE[1:], "decrease", wearing_off_change_min)
LATER = "`wearing_off` in 14 days", within(14, RESPONSE[1:], "increase", wearing_off_change_min)
LOWER = "`arm_swing` in 14 days", within(14, LEVEL, "decrease", level_change_deg)
ANY_RESPONSE = "`response` or `wearing_off` in 60 days", within(60, RESPONSE)
ANY_LEVEL = "`arm_swing` in 28 days", within(28, LEVEL)


def case(name, scenario, counted, people, responses_deg=(5, 12)):
    """Print a row. A large response is easier, so it gets half as many people."""
    what, measure = counted
    cells = [
        measure(replace(scenario, response_deg=response_deg), count)
        for response_deg, count in zip(responses_deg, (people, people // 2), strict=False)
    ]
    row(name, what, str(people), *cells, *[""] * (2 - len(cells)))


def complete(people):
    halved = replace(USUAL, response_factor=0.5)
    moved = replace(USUAL, walk_moved_h=2, time_of_day=0.15)
    case("Nothing changes", USUAL, FALSE, 2 * people)
    case("The response halves", halved, SMALLER, 5 * people)
    case("The benefit ends 75 min sooner", replace(USUAL, ends_sooner_min=75), SOONER, 3 * people)
    case("The response grows by half", replace(USUAL, response_factor=1.5), LARGER, people)
    case("The benefit lasts 75 min longer", replace(USUAL, ends_sooner_min=-75), LATER, people)
    case("The walk moves by 2 h", moved, ANY_RESPONSE, people)


def diaries(people):
    tiring = {
        "Begins to report only 60 % of doses": replace(KINETIC, still_reported=0.6),
        "Begins to report up to an hour late": replace(KINETIC, taps_late_min=60),
        "Takes and reports every dose an hour later": replace(KINETIC, doses_later_min=60),
    }
    for name, scenario in tiring.items():
        case(name, scenario, ANY_RESPONSE, 2 * people, (6, 12))
    partly = replace(KINETIC, reported_share=0.6)
    case("Always reports 60 %", partly, FALSE, people, (6, 12))
    halved = replace(partly, response_factor=0.5)
    case("The same, and the response halves", halved, SMALLER, 2 * people, (6, 12))
    for name, scenario in tiring.items():
        unknown = replace(scenario, prescribed=False)
        case(f"No prescription. {name}", unknown, ANY_RESPONSE, people, (6, 12))
    name = "No prescription. Always reports 60 %, and the response halves"
    case(name, replace(halved, prescribed=False), SMALLER, people, (6, 12))
    for percent in (10, 30):
        skipping = replace(KINETIC, skipped_share=percent / 100)
        name = f"Begins to skip {percent} % of doses, and does not say so"
        case(name, skipping, ANY_RESPONSE, people, (6, 12))


def level(people):
    for prefix, usual, responses_deg in (
        ("", USUAL, (5, 12)),
        ("No medication. ", replace(USUAL, medicated=False), (0,)),
    ):
        moved = replace(usual, walk_moved_h=2, time_of_day=0.15)
        case(f"{prefix}Nothing changes", usual, FALSE_LEVEL, people, responses_deg)
        for percent in (30, 20):
            fallen = replace(usual, level_factor=1 - percent / 100)
            case(f"{prefix}Arm swing falls by {percent} %", fallen, LOWER, people, responses_deg)
        case(f"{prefix}The walk moves by 2 h", moved, ANY_LEVEL, people, responses_deg)
    case("The response halves", replace(USUAL, response_factor=0.5), ANY_LEVEL, people)


def little_gait(people):
    quarter = replace(USUAL, gait_share=0.25)
    case("A quarter of the gait", quarter, EARLY, 3 * people)
    case("A tenth of the gait", replace(USUAL, gait_share=0.1), EARLY, 3 * people)
    halved = replace(quarter, response_factor=0.5)
    case("A quarter of the gait, and the response halves", halved, SMALLER, people)
    fallen = replace(quarter, level_factor=0.7)
    case("A quarter of the gait, and arm swing falls by 30 %", fallen, LOWER, people)


def other_forms(people):
    forms = {
        "The effect adds degrees": replace(USUAL, additive=True),
        "Progression of 20 % a year": replace(USUAL, progression=0.2),
        "No dose is ever reported": replace(USUAL, reported_share=0),
        "Doses vary by 30 % and act late; heavy tails": replace(
            USUAL, dose_variation=0.3, heavy_tails=True
        ),
    }
    for name, scenario in forms.items():
        case(name, scenario, FALSE, people, (5,))
        halved = replace(scenario, response_factor=0.5)
        case("The same, and the response halves", halved, SMALLER, people, (5,))


def readiness(people):
    hits = []
    steady = replace(USUAL, response_deg=5, days=CHANGE_DAY + 14)
    for person in range(people):
        days = source_of(simulate_home(steady, (SEED, person))).timed(MEASURE).evidence
        usual = days[days.dates < FIRST_DAY.toordinal() + CHANGE_DAY]
        factor = 1 - smallest_changes(usual, Rule())[0] / steady.response_deg
        record = simulate_home(replace(steady, response_factor=factor), (SEED, person))
        alerts = alerts_of(record, RESPONSE)
        hits.append(any(each.day >= CHANGE_DAY and each.direction == "decrease" for each in alerts))
    print(f"\nA fall by each person's smallest detectable change is found in {np.mean(hits):.0%}.")


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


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
            fit = estimate_response(source_of(record).timed(MEASURE).evidence)
            if isinstance(fit, DoseResponse) and fit.onset_min:
                figures = (fit.trough_deg, fit.response_deg, fit.onset_min, fit.wearing_off_min)
                truths = (scenario.trough_deg, response_deg, *record.effect.half_times_min())
                pairs = list(zip(figures, truths, strict=True))
                errors.append([abs(figure.value - truth) for figure, truth in pairs])
                held.append([figure.low <= truth <= figure.high for figure, truth in pairs])
        cells = zip(np.median(errors, axis=0), 100 * np.mean(held, axis=0), strict=True)
        with_timing = f"{100 * len(errors) / people:.0f} %"
        row(f"{response_deg}°", str(days), with_timing, *(f"{e:.1f}, {h:.0f} %" for e, h in cells))


def backtest(people):
    """A year of each person through the command, from CSV."""
    with tempfile.TemporaryDirectory() as folder:
        bouts = Path(folder, "bouts.csv")
        doses = Path(folder, "doses.csv")
        prescriptions = Path(folder, "prescriptions.csv")
        records = [(f"P{n}", simulate_home(USUAL, (SEED, 400, n))) for n in range(people)]
        write_tables(records, bouts, doses)
        write_prescriptions(records, prescriptions)
        command = [sys.executable, "-m", "armswing", "alerts", "backtest", bouts, "--doses", doses]
        command += ["--prescriptions", prescriptions]
        subprocess.run(command, check=True, capture_output=True)
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        print(
            f"\nBacktest of {people} years, {bouts.stat().st_size / 1e6:.0f} MB of CSV: "
            f"{used.ru_utime + used.ru_stime:.0f} s of CPU, {used.ru_maxrss / 1e3:.0f} MB."
        )


def main():
    error_rates = (complete, diaries, level, little_gait, other_forms)
    parts = {part.__name__: part for part in (*error_rates, readiness, estimates, backtest)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=100, help="in the smallest cohorts")
    parser.add_argument("--only", default=",".join(parts))
    arguments = parser.parse_args()
    chosen = [parts[name] for name in arguments.only.split(",")]
    print("Simulated.")
    if chosen[0] in error_rates:
        header("From day 90", "Counted", "People", "Small response", "12° response")
    for part in chosen:
        part(arguments.people)


if __name__ == "__main__":
    main()
