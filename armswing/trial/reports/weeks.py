"""Weekly endpoints by study week, on which cohort figures, statistics and exports agree."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection, select

from armswing.models.calendar import monday_of
from armswing.registry.participants import Participant
from armswing.registry.settings.endpoints import Endpoint
from armswing.store.schema.value_tables import values

Week = tuple[float, float]
"""The median and the 95th percentile, in degrees."""


@dataclass(frozen=True)
class Course:
    """One participant's valid weeks, by wrist and Monday, in date order."""

    person: Participant
    first_monday: date
    wrists: dict[str, dict[date, Week]]

    @property
    def wrist(self) -> str:
        """The one that counts: the most affected side, else the first with a valid week."""
        if self.person.affected_side in self.wrists:
            return self.person.affected_side
        declared = self.person.placements(self.person.enrolled)[1].wrist
        return min(
            self.wrists, key=lambda w: (min(self.wrists[w]), w != declared), default=declared
        )

    @property
    def weeks(self) -> dict[date, Week]:
        return self.wrists.get(self.wrist, {})

    def number(self, monday: date) -> int:
        """Week 1 is the week of enrolment, or that of the first valid week if that is earlier."""
        return (monday - self.first_monday).days // 7 + 1


def courses(db: Connection, people: Sequence[Participant], endpoint: Endpoint) -> list[Course]:
    columns = "participant", "wrist", "date", endpoint.column("median"), endpoint.column("p95")
    query = select(*values.c[columns]).where(
        values.c.period == "week",
        values.c.gait == endpoint.gait,
        values.c.bouts == "all",
        values.c.valid,
    )
    found: dict[str, dict[str, dict[date, Week]]] = defaultdict(lambda: defaultdict(dict))
    for name, wrist, monday, median, p95 in db.execute(query.order_by(values.c.date)):
        found[name][wrist][monday] = median, p95
    return [
        Course(p, min([monday_of(p.enrolled), *map(min, found[p.id].values())]), dict(found[p.id]))
        for p in people
    ]
