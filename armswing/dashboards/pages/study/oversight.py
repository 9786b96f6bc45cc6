"""The oversight view: which sites need attention, and whether the data is coming in."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from fastapi import Response

from armswing.dashboards.colours import BLUE, COLOURS, GREY
from armswing.dashboards.pages.charts import Axis, Chart, Series, column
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


def _percent_of_days(rows: Sequence[SiteWeek], name: str) -> float | None:
    expected = _total(rows, "expected_days")
    return round(100 * _total(rows, name) / expected, 1) if expected else None


def _charts(
    found: Oversight, site: str | None, sites: Sequence[_Site], lost: Mapping[str, str]
) -> list[Chart]:
    mondays = [week.week for week in found.study_weeks]
    axis = Axis("Week of", "date", [date_time_s(monday) for monday in mondays])

    def chart(title: str, y_label: str, series: list[Series], digits: int = 0) -> Chart:
        return Chart(
            title=title, empty="Nothing yet.", x=axis, y_label=y_label, series=series, digits=digits
        )

    def by_site(name: str) -> list[Series]:
        lines = [
            Series(site.name, colour, column(map(site.weeks.get, mondays), name))
            for site, colour in zip(sites, COLOURS, strict=False)
        ]
        return [*lines, Series("Whole study", GREY, column(found.study_weeks, name), "dashed")]

    rows = [[site.weeks[day] for site in sites if day in site.weeks] for day in mondays]
    by_cause = [
        Series(title, colour, [_percent_of_days(week, name) for week in rows])
        for (name, title), colour in zip(lost.items(), COLOURS, strict=False)
    ]
    enrolling = found.study_weeks if site is None else list(map(sites[0].weeks.get, mondays))
    enrolment = [Series("Enrolled", BLUE, column(enrolling, "enrolled"))]
    if any(column(enrolling, "target")):
        enrolment.append(Series("Target", GREY, column(enrolling, "target"), "dashed"))
    return [
        chart("Valid days", "Of expected days (%)", by_site("valid_percent")),
        chart("Wear", "Median within the daytime (h)", by_site("median_wear_hours"), digits=2),
        chart("Doses reported", "Of prescribed doses (%)", by_site("doses_reported_percent")),
        chart("Lost days by cause", "Of expected days (%)", by_cause),
        chart("Enrolment", "People (n)", enrolment),
    ]
