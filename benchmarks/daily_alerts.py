"""The daily rule and the daily response's interval, on simulated participants.

    python benchmarks/daily_alerts.py

The rule's parameters were chosen on seeds under 1000. This reports on others.
"""

from dataclasses import replace

import numpy as np

from armswing.models.response.daily_rule import find_changes
from armswing.models.response.rule import Rule
from armswing.models.response.windows import response_interval
from armswing.simulation.responses import Course, daily_responses

PARTICIPANTS, SEED = 2000, 20_000
USUAL = Course()
NOISES = {
    "12° response, noise 3.3°, correlation 0.3, 20 % missing": USUAL,
    "Heavy tails (t, 3 degrees of freedom)": replace(USUAL, tail_freedom=3),
    "Noise 2°": replace(USUAL, noise_sd_deg=2),
    "Noise 5°": replace(USUAL, noise_sd_deg=5),
    "6° response": replace(USUAL, response_deg=6),
    "No correlation": replace(USUAL, correlation=0),
    "Correlation 0.5": replace(USUAL, correlation=0.5),
    "50 % missing": replace(USUAL, missing=0.5),
}


def fired(course, seed):
    """For each participant, the day and direction of each alert."""
    for values in daily_responses(course, participants=PARTICIPANTS, seed=seed):
        days = np.flatnonzero(np.isfinite(values))
        yield [(days[c.fired], c.direction) for c in find_changes(days, values[days], Rule())]


def false_alerts(course, seed):
    return sum(map(len, fired(course, seed))) / (PARTICIPANTS * course.days / 365)


def delays(course, seed):
    """Days from the change to its alert, the change's own day being the first."""
    wanted, start = "decrease" if course.factor < 1 else "increase", course.change_day
    return np.array(
        [
            min(
                (day + 1 - start for day, way in own if day >= start and way == wanted), default=1e9
            )
            for own in fired(course, seed)
        ]
    )


def halved(course, day):
    return replace(course, days=day + 120, change_day=day, factor=0.5)


def found(delay, *limits):
    return " | ".join(f"{np.mean(delay <= limit):.1%}".replace("%", " %") for limit in limits)


def coverage(bouts, rng):
    """Bouts of 10 to 60 swings differ by an SD of 3°, and their swings by 4°. The truth is 12°."""

    def side(level):
        bout = np.repeat(np.arange(bouts), rng.integers(10, 61, bouts))
        return level + rng.normal(0, 3, bouts)[bout] + rng.normal(0, 4, len(bout)), bout

    intervals = np.array([response_interval(side(20), side(32)) for _ in range(2000)])
    return np.mean((intervals[:, 0] <= 12) & (intervals[:, 1] >= 12))


def main():
    print(f"Simulated. {PARTICIPANTS} participants in each cell.\n")
    print("| Course | False alerts a year | Halved on day 90: found in 14 days | In 28 days |")
    print("|---|---|---|---|")
    for n, (name, course) in enumerate(NOISES.items()):
        delay = delays(halved(course, 90), SEED + 100 + n)
        print(f"| {name} | {false_alerts(course, SEED + n):.2f} | {found(delay, 14, 28)} |")
    print("\n| Change | Found in 14 days | In 28 days | In 180 days | Median days |")
    print("|---|---|---|---|---|")
    changes = {f"Halved on day {day}": halved(USUAL, day) for day in (30, 45, 60, 180, 365)}
    changes["Half as large again on day 90"] = replace(halved(USUAL, 90), factor=1.5)
    for ramp in (90, 180, 365):
        changes[f"Drifts to half over {ramp} days from day 90"] = replace(
            halved(USUAL, 90), ramp_days=ramp
        )
    for n, (name, course) in enumerate(changes.items()):
        delay = delays(replace(course, days=course.change_day + 365), SEED + 200 + n)
        print(f"| {name} | {found(delay, 14, 28, 180)} | {np.median(delay):.0f} |")
    for days in (120, 730):
        rate = false_alerts(replace(USUAL, days=days), SEED + 300 + days)
        print(f"\nFalse alerts a year over {days} days: {rate:.2f}")
    rng = np.random.default_rng(SEED)
    shares = ", ".join(f"{coverage(n, rng):.1%} with {n}" for n in (2, 3, 5, 10))
    print(f"\nThe 95 % interval holds the truth in {shares} bouts a side.")


if __name__ == "__main__":
    main()
