"""Add people up by site and calendar week."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from statistics import median

from armswing.models.calendar import ONE_DAY, monday_of
from armswing.registry.people.sites import site_key
from armswing.registry.settings.enrolment import Enrolment
from armswing.trial.lost_days import Cause
from armswing.trial.reports.oversight.people import ExpectedDay, Followed, Stay
from armswing.trial.reports.oversight.records import SiteWeek, StudyWeek, Window

_WEEK = 7 * ONE_DAY


@dataclass
class _Tally:
    """Of one week, at one site or in the whole study."""

    people: int = 0
    days: Counter[Cause | None] = field(default_factory=Counter)
    wear_hours: list[float] = field(default_factory=list)
    people_with_doses: int = 0
    doses_prescribed: int = 0
    doses_reported: int = 0
    alerts_raised: int = 0
    alerts_awaiting_note: int = 0
    days_to_note: list[float] = field(default_factory=list)
    windows: Counter[str] = field(default_factory=Counter)

    def add_days(self, days: Sequence[ExpectedDay]) -> None:
        """One person's."""
        prescribed = sum(day.doses_prescribed for day in days)
        self.people += 1
        self.days.update(day.cause for day in days)
        self.wear_hours += [day.wear_hours for day in days if day.wear_hours is not None]
        self.people_with_doses += prescribed > 0
        self.doses_prescribed += prescribed
        self.doses_reported += sum(day.doses_reported for day in days)


class Weeks:
    """Takes one person at a time, so that a large study's days are never all in memory."""

    def __init__(self, enrolment: Enrolment) -> None:
        self._enrolment = enrolment
        self._of_study: dict[date, _Tally] = defaultdict(_Tally)
        self._of_sites: dict[tuple[str, date], _Tally] = defaultdict(_Tally)
        self._stays: list[Stay] = []

    def add(self, followed: Followed, windows: Iterable[Window]) -> None:
        """Count someone's days, alerts and windows, each at the site that they were at then."""
        stay = followed.stay
        self._stays.append(stay)
        for monday, grouped in groupby(followed.days, lambda day: monday_of(day.date)):
            days = list(grouped)
            self._of_study[monday].add_days(days)
            for site, there in groupby(days, lambda day: stay.site_on(day.date)):
                self._of_sites[site, monday].add_days(list(there))
        for alert in followed.alerts:
            tally = self._tally_on(stay, alert.raised)
            tally.alerts_raised += 1
            tally.alerts_awaiting_note += alert.awaits_note
            if alert.has_note:
                tally.days_to_note.append(alert.days)
        for window in windows:
            self._tally_on(stay, window.last).windows[window.state] += 1

    def rows(self) -> tuple[list[StudyWeek], list[SiteWeek]]:
        """From the first enrolment until now, or until the last person left."""
        study_weeks = []
        site_weeks = []
        sites = self._sites_yet_to_enrol()
        for monday in self._mondays():
            heads = self._heads(monday)
            everyone = sum(heads.values(), Counter())
            target = self._enrolment.study_target
            study_weeks.append(_study_week(monday, self._of_study[monday], everyone, target))
            sites.update(heads, (site for site, week in self._of_sites if week == monday))
            for site in sites:
                tally = self._of_sites[site, monday]
                common = _study_week(monday, tally, heads[site], self._enrolment.target_of(site))
                site_weeks.append(_site_week(site, common, tally))
        return study_weeks, sorted(site_weeks, key=lambda row: (row.site, row.week))

    def _tally_on(self, stay: Stay, day: date) -> _Tally:
        """What happened before someone's first day, or after their last, counts on that day."""
        day = max(stay.first_day, min(day, stay.latest_day))
        return self._of_sites[stay.site_on(day), monday_of(day)]

    def _mondays(self) -> Iterator[date]:
        monday = monday_of(min((stay.first_day for stay in self._stays), default=date.max))
        last = max((stay.latest_day for stay in self._stays), default=date.min)
        while monday <= last:
            yield monday
            monday += _WEEK

    def _heads(self, monday: date) -> dict[str, Counter[str]]:
        """By site, at the end of that week."""
        heads: dict[str, Counter[str]] = defaultdict(Counter)
        sunday = monday + 6 * ONE_DAY
        for stay in self._stays:
            if stay.first_day <= sunday:
                person = stay.person
                own = heads[stay.site_on(sunday)]
                own["enrolled"] += 1
                if (person.last_day or date.max) <= sunday:
                    own[person.status] += 1
        return heads

    def _sites_yet_to_enrol(self) -> set[str]:
        known = {site_key(site) for site, _ in self._of_sites}
        known.update(site_key(stay.site_on(stay.today)) for stay in self._stays)
        return {site for site in self._enrolment.site_targets if site_key(site) not in known}


def _study_week(monday: date, tally: _Tally, heads: Counter[str], target: int | None) -> StudyWeek:
    return StudyWeek(
        week=monday,
        expected_days=tally.days.total(),
        valid_days=tally.days[None],
        percent_valid=_percent(tally.days[None], tally.days.total()),
        people=tally.people,
        enrolled=heads["enrolled"],
        target=target,
        withdrawn=heads["withdrawn"],
        completed=heads["completed"],
        median_wear_hours=round(median(tally.wear_hours), 2) if tally.wear_hours else None,
        percent_doses_reported=_percent(tally.doses_reported, tally.doses_prescribed),
        people_with_doses=tally.people_with_doses,
    )


def _site_week(site: str, common: StudyWeek, tally: _Tally) -> SiteWeek:
    return SiteWeek(
        site=site,
        **vars(common),
        lost_nothing_sent=tally.days["nothing_sent"],
        lost_too_little_wear=tally.days["too_little_wear"],
        lost_too_little_walking=tally.days["too_little_walking"],
        lost_sensor_fault=tally.days["sensor_fault"],
        lost_excluded=tally.days["excluded"],
        alerts_raised=tally.alerts_raised,
        alerts_awaiting_note=tally.alerts_awaiting_note,
        median_days_to_note=round(median(tally.days_to_note), 1) if tally.days_to_note else None,
        windows_met=tally.windows["met"],
        windows_missed=tally.windows["missed"],
        windows_closing=tally.windows["closing"],
    )


def _percent(part: int, whole: int) -> float | None:
    return round(100 * part / whole, 1) if whole else None
