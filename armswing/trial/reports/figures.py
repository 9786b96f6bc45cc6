"""The cohort's figures: what they hold, and who sees which."""

from dataclasses import dataclass, fields, make_dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import TypeAdapter
from sqlalchemy import Connection, select

from armswing.columns import Column
from armswing.registry import settings
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.schema.report_tables import cohort
from armswing.trial.alerts.records import KINDS

STORED_AS = "cohort"
UNASSIGNED = "(none)"
"""The group of those who have no site, or no arm."""
Grouping = Literal["all", "site", "arm"]
GROUPINGS: tuple[Grouping, ...] = ("all", "site", "arm")
MEASURES = (
    "rom_median",
    "rom_p95",
    "rom_median_change",
    "rom_p95_change",
    "response",
    "response_estimate",
)

_By = Annotated[Grouping, Column("What the groups are formed by: all, site or arm.")]
_Group = Annotated[str, Column("The site or the arm.")]
_Week = Annotated[int, Column("Study week, from 1.")]
_Size = Annotated[
    int | None, Column("Participants behind the next three columns. Of an arm, rounded down.")
]
_Lower = Annotated[float | None, Column("Lower quartile of the next column, in degrees.")]
_Upper = Annotated[float | None, Column("Upper quartile of the column before, in degrees.")]


def group_of(person: Participant, by: Grouping, day: date = date.max) -> str:
    """Their group on that day, or at present."""
    if by == "all":
        return "all"
    return (person.site_on(day) if by == "site" else person.arm) or UNASSIGNED


@dataclass(frozen=True)
class Spread:
    """One measure over a group's participants."""

    n: int
    q1_deg: float | None
    deg: float
    """The median."""
    q3_deg: float | None


@dataclass(frozen=True, kw_only=True)
class GroupWeek:
    """A group's figures of one study week. None is suppressed, or not measured."""

    by: _By
    group: _Group
    week: _Week
    rom_median_n: _Size = None
    rom_median_q1_deg: _Lower = None
    rom_median_deg: Annotated[float | None, Column("Median of the weekly medians.")] = None
    rom_median_q3_deg: _Upper = None
    rom_p95_n: _Size = None
    rom_p95_q1_deg: _Lower = None
    rom_p95_deg: Annotated[float | None, Column("Median of the weekly 95th percentiles.")] = None
    rom_p95_q3_deg: _Upper = None
    rom_median_change_n: _Size = None
    rom_median_change_q1_deg: _Lower = None
    rom_median_change_deg: Annotated[
        float | None, Column("Median change of the weekly median from baseline.")
    ] = None
    rom_median_change_q3_deg: _Upper = None
    rom_p95_change_n: _Size = None
    rom_p95_change_q1_deg: _Lower = None
    rom_p95_change_deg: Annotated[
        float | None, Column("Median change of the weekly 95th percentile from baseline.")
    ] = None
    rom_p95_change_q3_deg: _Upper = None
    response_n: _Size = None
    response_q1_deg: _Lower = None
    response_deg: Annotated[
        float | None, Column("Median response in the fixed windows: post-dose minus pre-dose.")
    ] = None
    response_q3_deg: _Upper = None
    response_estimate_n: _Size = None
    response_estimate_q1_deg: _Lower = None
    response_estimate_deg: Annotated[
        float | None, Column("Median response as estimated from every bout.")
    ] = None
    response_estimate_q3_deg: _Upper = None
    in_study: Annotated[
        int | None, Column("Those who took part in that week. Of an arm, rounded down.")
    ] = None
    withdrawn: Annotated[
        int | None, Column("Those who would have, but had withdrawn. Of an arm, rounded down.")
    ] = None

    def spread(self, measure: str) -> Spread | None:
        """The figures of one of MEASURES, if they are shown."""
        found = {field.name: getattr(self, f"{measure}_{field.name}") for field in fields(Spread)}
        return Spread(**found) if found["n"] else None


@dataclass(frozen=True, kw_only=True)
class EndpointWeek:
    """A group's figures of one study week, for one endpoint of the study's list and in its unit."""

    by: _By
    group: _Group
    week: _Week
    code: Annotated[str, Column("The endpoint's code.")]
    n: _Size
    q1: Annotated[float | None, Column("Lower quartile of the weekly values.")]
    median: Annotated[float, Column("Their median.")]
    q3: Annotated[float | None, Column("Their upper quartile.")]
    change_n: _Size
    change_q1: Annotated[float | None, Column("Lower quartile of the changes from baseline.")]
    change_median: Annotated[float | None, Column("Their median.")]
    change_q3: Annotated[float | None, Column("Their upper quartile.")]


@dataclass(frozen=True)
class ListedEndpoint:
    """What a code meant when the figures were computed."""

    code: str
    title: str
    unit: str


@dataclass(frozen=True, kw_only=True)
class _Counts:
    """How many of a group are in each state. None is withheld."""

    by: _By
    group: _Group
    suppressed: Annotated[bool, Column("Whether the group is too small to show.")]
    enrolled: Annotated[int | None, Column("Participants.")] = None
    withdrawn: Annotated[int | None, Column("Those who withdrew.")] = None
    completed: Annotated[int | None, Column("Those who completed the study.")] = None
    active: Annotated[int | None, Column("Those with data in the last seven days.")] = None
    valid_this_week: Annotated[int | None, Column("Those whose present week is valid.")] = None
    valid_last_week: Annotated[int | None, Column("Those whose last week is valid.")] = None
    alerts_raised: Annotated[int | None, Column("Alerts raised and not retracted.")] = None
    alerts_open: Annotated[int | None, Column("Alerts that are open.")] = None

    def open_alerts(self, kind: str) -> int | None:
        """Of one of the KINDS of alert."""
        count: int | None = getattr(self, f"alerts_open_{kind}")
        return count


if TYPE_CHECKING:
    GroupCounts = _Counts
else:  # with a further column for each kind of alert
    GroupCounts = make_dataclass(
        "GroupCounts",
        [
            (f"alerts_open_{kind}", Annotated[int | None, Column(f"Open alerts: {title}.")], None)
            for kind, title in KINDS.items()
        ],
        bases=(_Counts,),
        frozen=True,
        kw_only=True,
    )


@dataclass(frozen=True, kw_only=True)
class Figures:
    """All that the cohort job computes."""

    format: Literal[1] = 1
    computed_at: Annotated[str | None, Column("In UTC. Null until the job has run.")] = None
    measure: Annotated[str | None, Column("The study's endpoint.")] = None
    smallest_group: Annotated[int, Column("Smaller groups are suppressed.")] = 5
    groups: tuple[GroupCounts, ...] = ()
    weeks: tuple[GroupWeek, ...] = ()
    endpoints: tuple[ListedEndpoint, ...] = ()
    endpoint_weeks: tuple[EndpointWeek, ...] = ()

    def limited(self, *, with_arms: bool, with_values: bool) -> "Figures":
        """Without what the reader may not know."""
        shown = GROUPINGS if with_arms else ("all", "site")
        valued = shown if with_values else ()
        return replace(
            self,
            groups=tuple(row for row in self.groups if row.by in shown),
            weeks=tuple(row for row in self.weeks if row.by in valued),
            endpoint_weeks=tuple(row for row in self.endpoint_weeks if row.by in valued),
        )


AS_JSON = TypeAdapter(Figures)


def stored_figures(db: Connection) -> Figures:
    """All figures, whoever may see them. There are none while they show groups now too small."""
    stored = db.scalar(select(cohort.c.figures).where(cohort.c.name == STORED_AS))
    figures = AS_JSON.validate_python(stored or {})
    smallest = settings.current(db)[1].access.smallest_group
    return figures if figures.smallest_group >= smallest else Figures(smallest_group=smallest)


def read_figures(db: Connection, user: User) -> Figures:
    """The figures that the user may see. Call `access.view_arms` first, to put that on record."""
    user.require("cohort")
    return stored_figures(db).limited(
        with_arms=access.sees_arms(db, user), with_values=access.sees_values(db, user)
    )
