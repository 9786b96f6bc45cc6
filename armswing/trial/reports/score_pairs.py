"""Clinical scores beside the nearest valid week, as in Post 2025."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import Connection

from armswing.registry import settings
from armswing.registry.clinical.scores import Score, name_key, scores_of
from armswing.trial.reports import endpoint_values, pooling
from armswing.trial.reports.endpoint_values import Weekly
from armswing.trial.reports.weeks import Course

FARTHEST = timedelta(60)
"""A week whose middle lies farther from a score tells of another stage of the disease."""


@dataclass(frozen=True)
class ScorePairs:
    score: str
    measure: str
    """The column of ROMMED or ROMP95, or the code of an endpoint that the study lists."""
    pairs: list[tuple[float, float]]
    """The score and the endpoint, once for each participant."""


def paired_with_weeks(db: Connection, everyone: Sequence[Course]) -> Iterator[ScorePairs]:
    """For each endpoint and score: everyone's first assessment that has a valid week near it."""
    by_name: dict[str, dict[str, list[Score]]] = defaultdict(lambda: defaultdict(list))
    spellings: dict[str, str] = {}
    for course in everyone:
        for score in scores_of(db, course.person):
            name = spellings.setdefault(name_key(score.name), score.name)
            by_name[name][course.person.id].append(score)
    if not by_name:
        return
    study = settings.current(db)[1]
    for endpoint in pooling.endpoints_of(study):
        weekly = endpoint_values.by_week(db, [course.person for course in everyone], endpoint)
        measure = endpoint.code if endpoint in study.endpoints else endpoint.column
        for name, of_person in sorted(by_name.items()):
            pairs = [
                _first_pair(of_person[each.person.id], weekly.get((each.person.id, each.wrist), {}))
                for each in everyone
            ]
            yield ScorePairs(name, measure, [pair for pair in pairs if pair])


def _first_pair(scores: Sequence[Score], weekly: Weekly) -> tuple[float, float] | None:
    valid = {monday: seen.value for monday, seen in weekly.items() if seen.value is not None}
    for score in scores if valid else ():
        distance, nearest = min((_distance(monday, score.date), monday) for monday in valid)
        if distance <= FARTHEST:
            return score.value, valid[nearest]
    return None


def _distance(monday: date, day: date) -> timedelta:
    return abs(monday + timedelta(3) - day)
