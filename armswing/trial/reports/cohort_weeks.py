"""The figures of each group and study week, as far as they may be shown."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from armswing.trial.reports.figures import (
    MEASURES,
    EndpointWeek,
    Grouping,
    GroupWeek,
    Spread,
    group_of,
)
from armswing.trial.reports.progress import PersonWeek
from armswing.trial.reports.suppression import at_least, shown_groups, spread_of


@dataclass(frozen=True)
class GroupedWeeks:
    """People's weeks in the groups of one kind."""

    by: Grouping
    members: dict[int, dict[str, list[PersonWeek]]]
    """By study week, and then by group."""
    smallest: int
    withheld: Collection[str]
    """The groups whose counts are not shown. They have no figures in any week either."""

    @classmethod
    def of(
        cls, by: Grouping, weeks: Sequence[PersonWeek], smallest: int, withheld: Collection[str]
    ) -> "GroupedWeeks":
        members: dict[int, dict[str, list[PersonWeek]]] = defaultdict(lambda: defaultdict(list))
        for week in weeks:
            members[week.number][group_of(week.person, by, week.monday)].append(week)
        return cls(by, dict(sorted(members.items())), smallest, withheld)

    def group_weeks(self, codes: Sequence[str]) -> Iterator[GroupWeek]:
        """A row wherever one of MEASURES, or of the endpoints with those codes, can be shown."""
        for number, groups in self.members.items():
            cells: dict[str, dict[str, Any]] = defaultdict(dict)
            for measure in MEASURES:
                for group, spread in self._spreads(number, measure).items():
                    for name, value in asdict(spread).items():
                        cells[group][f"{measure}_{name}"] = value
            with_endpoints = {group for code in codes for group in self._spreads(number, code)}
            for group in sorted(with_endpoints.union(cells)):
                withdrawn = sum(week.has_withdrawn for week in groups[group])
                yield GroupWeek(
                    by=self.by,
                    group=group,
                    week=number,
                    in_study=self._count(len(groups[group]) - withdrawn),
                    withdrawn=self._count(withdrawn),
                    **cells[group],
                )

    def endpoint_weeks(self, code: str) -> Iterator[EndpointWeek]:
        """A row wherever that endpoint of the study's list can be shown."""
        for number in self.members:
            changes = self._spreads(number, f"{code}_change")
            for group, level in sorted(self._spreads(number, code).items()):
                change = changes.get(group)
                yield EndpointWeek(
                    by=self.by,
                    group=group,
                    week=number,
                    code=code,
                    n=level.n,
                    q1=level.q1_deg,
                    median=level.deg,
                    q3=level.q3_deg,
                    change_n=change.n if change else None,
                    change_q1=change.q1_deg if change else None,
                    change_median=change.deg if change else None,
                    change_q3=change.q3_deg if change else None,
                )

    def _spreads(self, number: int, measure: str) -> dict[str, Spread]:
        measured = {
            group: [week.values[measure] for week in own if measure in week.values]
            for group, own in self.members[number].items()
        }
        sizes = {group: len(own) for group, own in measured.items()}
        shown = shown_groups(sizes, self.smallest, withheld=self.withheld)
        return {
            group: replace(spread_of(measured[group]), n=self._count(sizes[group]) or 0)
            for group in shown
        }

    def _count(self, people: int) -> int | None:
        """An arm's exact numbers would give the arm of whoever is known to have missed a week."""
        return (at_least(people, self.smallest) or None) if self.by == "arm" else people
