"""Bouts and doses of people at home, with a known response and a known change in it.

Amounts of gait are those of the two-year follow-up by the authors of Post 2025. All else is
assumed, and drawn anew for each person, the form of the dose curve included: none of these forms
is the one that the estimator fits.
"""

from dataclasses import dataclass
from datetime import date, time

import numpy as np
from numpy.random import Generator

from armswing.models.arrays import Floats, Ints
from armswing.models.calendar import Calendar
from armswing.models.response.diary import Diary
from armswing.models.response.evidence import BOUT, Bouts
from armswing.simulation.effects import DoseEffect, draw_effect, share_at

FIRST_DAY = date(2025, 1, 6)
_DAY_S = 86_400
_FIRST_S = (FIRST_DAY - date(1970, 1, 1)).days * _DAY_S
_AWAKE_H = (7, 22.5)
_OUTINGS_A_DAY = 0.7
_SWINGS_A_SECOND = 1.8
_FEWER_WALKS_OFF = 0.4


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """What a simulated cohort has in common. Days count from 0, and the clock is UTC."""

    days: int = 365
    trough_deg: float = 11
    response_deg: float = 12
    """Of a one-minute bout, as is the trough."""
    gait_share: float = 1
    """Of the published amounts."""
    additive: bool = False
    """The effect adds degrees, where otherwise it multiplies the range."""
    time_of_day: float = 0
    """The log range swings by this much around the clock, with its peak at a person's own hour."""
    progression: float = 0
    """The share of the range that is lost in a year."""
    dose_variation: float = 0
    """SD of the log of a dose's strength. Doses also act late, by 60 min times this on average."""
    heavy_tails: bool = False
    """Noise between bouts is Student's t with 4 degrees of freedom."""
    kinetic: bool = False
    """Doses are absorbed and cleared, with a sigmoid effect, and people walk less while OFF."""
    medicated: bool = True
    prescribed: bool = True
    """Whether the prescription is on record."""
    reported_share: float = 1
    """Of the doses that are taken. A missed dose is never reported."""

    change_day: int = 90
    response_factor: float = 1
    """This and the fields below take effect on `change_day`."""
    ends_sooner_min: float = 0
    level_factor: float = 1
    walk_moved_h: float = 0
    still_reported: float = 1
    """The share of the earlier reports that are still made."""
    taps_late_min: float = 0
    """Each report is late by up to so much, and the dose is not."""
    doses_later_min: float = 0
    """Each dose is taken so much later, and reported so."""
    skipped_share: float = 0
    """Of the doses, beyond the usual 3 %."""


@dataclass(frozen=True)
class HomeRecord:
    """What a watch and a diary would give of one person, and the truth behind it."""

    bouts: Bouts
    doses_s: Floats
    """As reported, in Unix seconds, rising."""
    dose_times: tuple[time, ...]
    """The prescription that is on record."""
    effect: DoseEffect

    @property
    def diary(self) -> Diary:
        return Diary(Calendar.of("UTC"), lambda _: self.dose_times, self.doses_s.tolist())


@dataclass(frozen=True)
class _Walks:
    """Each field is (bouts,)."""

    start_s: Floats
    duration_s: Floats
    free_s: Floats
    outing: Ints
    """Its number from 1, or 0 at home."""


def simulate_home(scenario: Scenario, seed: int | tuple[int, ...]) -> HomeRecord:
    """One person. The same seed gives the same person, with the same habits, in any scenario."""
    habits, chance, keeping = np.random.default_rng(seed).spawn(3)
    effect = draw_effect(habits)
    due_min = _prescribed_min(habits)
    taken_s, reported_s = _doses_s(scenario, due_min, chance, keeping)

    walks = _walks(scenario, habits, chance)
    swings = np.maximum(np.round(walks.free_s * _SWINGS_A_SECOND), 2)
    in_effect = _share_in_effect(scenario, walks, effect, taken_s, chance)
    range_deg = _true_range_deg(scenario, walks, in_effect, habits)
    range_deg *= np.exp(_noise(scenario, walks, swings, habits, chance))

    start_s = np.round(walks.start_s, 2)
    bouts = np.zeros(len(start_s), BOUT)
    bouts["day"] = FIRST_DAY.toordinal() + start_s // _DAY_S
    bouts["start_s"] = _FIRST_S + start_s
    bouts["hour"] = start_s % _DAY_S / 3600
    bouts["duration_s"] = np.round(walks.duration_s, 2)
    bouts["swings"] = swings
    bouts["rom_calibrated_deg"] = np.round(range_deg, 2)
    bouts["rom_deg"] = np.round(range_deg * habits.uniform(0.8, 1.1), 2)  # by a person's cadence
    if scenario.kinetic:
        bouts = bouts[keeping.random(len(bouts)) < 1 - _FEWER_WALKS_OFF * (1 - in_effect)]

    is_on_record = scenario.medicated and scenario.prescribed
    dose_times = tuple(time(*divmod(minute, 60)) for minute in due_min.tolist())
    doses_s = _FIRST_S + np.round(reported_s)
    return HomeRecord(bouts, doses_s, dose_times if is_on_record else (), effect)


def _prescribed_min(habits: Generator) -> Ints:
    """Minutes from midnight."""
    count = habits.choice((3, 4))
    apart_h = habits.uniform(4.5, 6) if count == 3 else habits.uniform(3.5, 4.5)
    hours = habits.uniform(7, 8.5) + apart_h * np.arange(count)
    minutes: Ints = np.round(60 * hours).astype(np.int64)
    return minutes


def _doses_s(
    scenario: Scenario, due_min: Ints, chance: Generator, keeping: Generator
) -> tuple[Floats, Floats]:
    """When doses are taken, and what the diary says. Both rise, in seconds from the first day."""
    due_s = np.add.outer(_DAY_S * np.arange(scenario.days), 60 * due_min).ravel()
    taken_s = due_s + chance.normal(0, 600, len(due_s))
    taken_s = np.sort(taken_s[chance.random(len(taken_s)) > 0.03])
    changed = taken_s >= scenario.change_day * _DAY_S
    taken_s += 60 * scenario.doses_later_min * changed

    skipping, forgetting, dawdling = keeping.random((3, len(taken_s)))
    reported_s = taken_s + chance.normal(0, 300, len(taken_s))
    reported_s += 60 * scenario.taps_late_min * dawdling * changed
    is_taken = scenario.medicated & (skipping >= scenario.skipped_share * changed)
    reported_share = scenario.reported_share * np.where(changed, scenario.still_reported, 1)
    return taken_s[is_taken], np.sort(reported_s[is_taken & (forgetting < reported_share)])


def _walks(scenario: Scenario, habits: Generator, chance: Generator) -> _Walks:
    """Short and long bouts at any waking time, and outings near a habitual hour."""
    long_free_s = scenario.gait_share * _lognormal(habits, 2.1, 1.7) * 3600 / 7
    short_free_s = scenario.gait_share * _lognormal(habits, 0.8, 0.5) * 3600 / 7
    outing_share = habits.uniform(0.2, 0.7)
    usual_long_s = habits.uniform(40, 80)
    usual_outing_s = habits.uniform(90, 240)
    free_share = habits.uniform(0.5, 0.9)  # of a bout that has any free swing
    worn = np.flatnonzero(chance.random(scenario.days) > 0.1)
    liveliness = chance.gamma(8, 1 / 8, len(worn))

    short_days = np.repeat(worn, chance.poisson(liveliness * short_free_s / free_share / 11))
    a_day = long_free_s * (1 - outing_share) / free_share / usual_long_s
    long_days = np.repeat(worn, chance.poisson(liveliness * a_day))
    home_days = np.concatenate((short_days, long_days))
    home_start_s = _DAY_S * home_days + 3600 * chance.uniform(*_AWAKE_H, len(home_days))
    short_s = chance.triangular(4, 9, 19.9, len(short_days))
    long_s = 20 + chance.exponential(usual_long_s - 20, len(long_days))

    outing_days = np.repeat(worn, chance.binomial(2, _OUTINGS_A_DAY / 2, len(worn)))
    hour = habits.uniform(9, 18) + chance.normal(0, habits.uniform(0.3, 1), len(outing_days))
    hour += scenario.walk_moved_h * (outing_days >= scenario.change_day)
    an_outing = long_free_s * outing_share / _OUTINGS_A_DAY / free_share / usual_outing_s
    counts = 1 + chance.poisson(max(an_outing - 1, 0), len(outing_days))
    outing = np.repeat(np.arange(len(outing_days)), counts)
    outing_s = 20 + chance.exponential(usual_outing_s * min(an_outing, 1), len(outing))
    with_pause_s = outing_s + 5 + chance.exponential(60, len(outing))
    elapsed_s = np.cumsum(with_pause_s) - with_pause_s
    elapsed_s -= elapsed_s[np.cumsum(counts) - counts][outing]
    outing_start_s = (_DAY_S * outing_days + 3600 * hour)[outing] + elapsed_s

    start_s = np.concatenate((home_start_s, outing_start_s))
    duration_s = np.concatenate((short_s, long_s, outing_s))
    free_s = duration_s * chance.beta(3 * free_share, 3 * (1 - free_share), len(duration_s))
    numbers = np.concatenate((np.zeros(len(home_days), np.int64), outing + 1))
    order = np.argsort(start_s)
    order = order[np.isin(start_s[order] // _DAY_S, worn)]
    return _Walks(start_s[order], duration_s[order], free_s[order], numbers[order])


def _true_range_deg(
    scenario: Scenario, walks: _Walks, in_effect: Floats, habits: Generator
) -> Floats:
    changed = walks.start_s >= scenario.change_day * _DAY_S
    short = walks.duration_s < 20
    response_deg = scenario.response_deg * np.where(changed, scenario.response_factor, 1.0)
    response_deg *= np.where(short, habits.uniform(0.3, 0.5), 1)
    response_deg *= in_effect

    level = (walks.duration_s / 60) ** habits.uniform(0.04, 0.14)
    level *= np.where(changed, scenario.level_factor, 1)
    level *= (1 - scenario.progression) ** (walks.start_s / _DAY_S / 365)
    clock = 2 * np.pi * (walks.start_s / _DAY_S - habits.random())
    level *= np.exp(scenario.time_of_day * np.cos(clock))
    range_deg: Floats = scenario.trough_deg * level
    return range_deg + response_deg * (1 if scenario.additive else level)


def _share_in_effect(
    scenario: Scenario, walks: _Walks, effect: DoseEffect, taken_s: Floats, chance: Generator
) -> Floats:
    """(bouts,) from the latest two doses."""
    changed = walks.start_s >= scenario.change_day * _DAY_S
    sooner_min = scenario.ends_sooner_min * changed
    variation = scenario.dose_variation
    padded_s = np.concatenate(([-1e9, -1e9], taken_s))
    strength = np.exp(variation * chance.standard_normal(len(padded_s)) - variation**2 / 2)
    late_min = 60 * variation * chance.standard_exponential(len(padded_s))
    middle_s = walks.start_s + walks.duration_s / 2
    latest = np.searchsorted(padded_s, middle_s) - 1
    shares = []
    for dose in (latest, latest - 1):
        minutes = (middle_s - padded_s[dose]) / 60 - late_min[dose]
        curve = effect.concentration if scenario.kinetic else effect.share
        shares.append(strength[dose] * curve(minutes, sooner_min))
    if scenario.kinetic:
        return share_at(shares[0] + shares[1])
    stronger: Floats = np.maximum(*shares)
    if effect.accumulates:
        return np.maximum(stronger, np.minimum(shares[0] + shares[1], 1))
    return stronger


def _noise(
    scenario: Scenario, walks: _Walks, swings: Floats, habits: Generator, chance: Generator
) -> Floats:
    """(bouts,) in log range: of the bout, of the median of its swings, its outing and its day."""
    count = len(swings)
    own = chance.standard_normal(count)
    if scenario.heavy_tails:
        own = chance.standard_t(4, count) / np.sqrt(2)
    own *= np.hypot(habits.uniform(0.2, 0.3), habits.uniform(0, 0.35) / np.sqrt(swings))
    outings = chance.normal(0, 0.1, walks.outing.max(initial=0) + 1)
    outings[0] = 0
    days = chance.normal(0, 0.09, scenario.days)
    for day in range(1, scenario.days):
        days[day] = 0.3 * days[day - 1] + np.sqrt(1 - 0.3**2) * days[day]
    noise: Floats = own + outings[walks.outing] + days[(walks.start_s // _DAY_S).astype(np.intp)]
    return noise


def _lognormal(rng: Generator, mean: float, sd: float) -> float:
    variance = np.log(1 + (sd / mean) ** 2)
    return float(rng.lognormal(np.log(mean) - variance / 2, np.sqrt(variance)))
