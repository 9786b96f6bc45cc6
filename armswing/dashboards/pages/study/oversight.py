"""The oversight view: which sites need attention, and whether the data is coming in."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from types import SimpleNamespace

from fastapi import Response

from armswing.dashboards import oversight_trends
from armswing.dashboards.colours import COLOURS
from armswing.dashboards.pages.charts import Axis, Chart, Series, chart_of, column
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.models.calendar import monday_of
from armswing.registry.staff.access import NotFoundError
from armswing.store.influx.projection import date_time_s
from armswing.trial.lost_days import CAUSES
from armswing.trial.reports.oversight.records import (
    LOST_DAYS,
    RECENT_DAYS,
    Oversight,
    SiteWeek,
    StudyWeek,
    read_oversight,
)

router = new_router()


@dataclass(frozen=True)
class _Site:
    name: str
    weeks: Mapping[date, SiteWeek]
    """By Monday, in order. Never empty."""

    @property
    def now(self) -> SiteWeek:
        return self.weeks[max(self.weeks)]

    def total(self, name: str) -> int:
        """Of a count, over all weeks that show it."""
        return _total(self.weeks.values(), name)


@router.get("/oversight")
def oversight_page(visit: Visiting, site: str | None = None, week: date | None = None) -> Response:
    """All sites that the user may see, in one week; or one site, in all weeks."""
    with visit.store.read() as db:
        found = read_oversight(db, visit.user)
    sites = [each for each in _sites(found) if site in (None, each.name)]
    if site is not None and not sites:
        raise NotFoundError(f"there is no site {site[:100]!r}")
    mondays = [each.week for each in found.study_weeks]
    monday = monday_of(week) if week else _latest_whole_week(found.study_weeks)
    if site is None:
        rows = [each.weeks[monday] for each in sites if monday in each.weeks]
    else:
        rows = list(sites[0].weeks.values())[::-1]
    lost = dict(LOST_DAYS)
    if not any(each.total("lost_cause_withheld") for each in sites):
        del lost["lost_cause_withheld"]
    return visit.page(
        "study/oversight",
        found=found,
        site=site,
        sites=sites,
        concerns=[each for each in found.concerns if site in (None, each.site)],
        people=[each for each in found.people_to_chase if site in (None, each.site)],
        windows=[each for each in found.windows_to_chase if site in (None, each.site)],
        monday=monday,
        earlier=max((each for each in mondays if each < monday), default=None),
        later=min((each for each in mondays if each > monday), default=None),
        rows=rows,
        lost=lost,
        charts=_charts(found, site, sites, lost),
        lines=len(COLOURS),
        hour_digits=1 if visit.study.validity.min_worn_hours >= 1 else 2,
        CAUSES=CAUSES,
        RECENT_DAYS=RECENT_DAYS,
    )


def _sites(found: Oversight) -> list[_Site]:
    """Those that need attention first, and then by size."""
    weeks: dict[str, dict[date, SiteWeek]] = defaultdict(dict)
    for row in found.site_weeks:
        weeks[row.site][row.week] = row
    singled_out = {concern.site for concern in found.concerns}
    sites = [_Site(name, own) for name, own in weeks.items()]
    return sorted(sites, key=lambda site: (site.name not in singled_out, -site.now.enrolled))


def _latest_whole_week(weeks: Sequence[StudyWeek]) -> date:
    """The one before the present week, unless the study has only just begun."""
    return weeks[-2:][0].week if weeks else date.min


def _total(rows: Iterable[SiteWeek], name: str) -> int:
    return sum(getattr(row, name) or 0 for row in rows)


def _charts(
    found: Oversight, site: str | None, sites: Sequence[_Site], lost: Collection[str]
) -> list[Chart]:
    mondays = [week.week for week in found.study_weeks]
    axis = Axis("Week of", "date", [date_time_s(monday) for monday in mondays])
    charts = []
    for trend in oversight_trends.BY_SITE:
        of_study = chart_of(trend, axis, found.study_weeks)
        of_sites = [
            Series(each.name, colour, column(map(each.weeks.get, mondays), trend.lines[0].column))
            for each, colour in zip(sites, COLOURS, strict=False)
        ]
        charts.append(replace(of_study, series=[*of_sites, *of_study.series]))

    trend = oversight_trends.LOST_BY_CAUSE
    trend = replace(trend, lines=tuple(line for line in trend.lines if line.column in lost))
    charts.append(chart_of(trend, axis, [_lost_percent(sites, monday) for monday in mondays]))

    enrolling = found.study_weeks if site is None else list(map(sites[0].weeks.get, mondays))
    return [*charts, chart_of(oversight_trends.ENROLMENT, axis, enrolling)]


def _lost_percent(sites: Sequence[_Site], monday: date) -> SimpleNamespace | None:
    """Each of LOST_DAYS, as a share of the days expected at those sites."""
    rows = [site.weeks[monday] for site in sites if monday in site.weeks]
    expected = _total(rows, "expected_days")
    if not expected:
        return None
    shares = {name: round(100 * _total(rows, name) / expected, 1) for name in LOST_DAYS}
    return SimpleNamespace(**shares)
