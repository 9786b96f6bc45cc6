"""Weekly endpoints as one long table, after the Basic Data Structure of CDISC's ADaM."""

from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import Connection, select

from armswing.registry import settings
from armswing.registry.participants import Participant
from armswing.store.schema.response_tables import weekly_responses
from armswing.store.values import read_values
from armswing.trial.reports.weeks import Course, courses

COLUMNS = (
    *("STUDYID", "USUBJID", "SITEID", "TRT01P", "PARAMCD", "PARAM", "LAT", "AVISIT", "AVISITN"),
    *("ADT", "AVAL", "AVALU", "ABLFL", "BASE", "CHG", "ANL01FL", "ANL02FL", "REASND"),
)


def endpoint_rows(db: Connection, people: Sequence[Participant]) -> Iterator[dict[str, Any]]:
    """A week that is not valid has a row with its reason, and no value."""
    study = settings.current(db)[1]
    endpoint = study.endpoint
    for course in courses(db, people, endpoint):
        person = course.person
        who = {
            "STUDYID": study.name,
            "USUBJID": person.id,
            "SITEID": person.site,
            "TRT01P": person.arm,
        }
        weeks = list(read_values(db, "week", participant=person.id, gait=endpoint.gait))
        for code, statistic, words in (
            ("ROMMED", "median", "Median"),
            ("ROMP95", "p95", "95th percentile"),
        ):
            about = {
                "PARAMCD": code,
                "PARAM": f"{words} of {endpoint.measure}, {endpoint.gait} gait",
            }
            own = [(w, w[endpoint.column(statistic)] if w["valid"] else None) for w in weeks]
            yield from _parameter(course, who | about, own)
        query = select(weekly_responses).where(weekly_responses.c.participant == person.id)
        own = [
            (w._asdict(), w.response_deg)
            for w in db.execute(query.order_by(weekly_responses.c.date))
        ]
        about = {"PARAMCD": "ROMRESP", "PARAM": f"Median daily dose response of {endpoint.measure}"}
        yield from _parameter(course, who | about, own)


def _parameter(
    course: Course, shared: dict[str, Any], weeks: Sequence[tuple[dict[str, Any], float | None]]
) -> Iterator[dict[str, Any]]:
    baselines: dict[str, float] = {}
    for week, value in sorted(weeks, key=lambda each: (each[0]["wrist"], each[0]["date"])):
        wrist, number = week["wrist"], course.number(week["date"])
        is_baseline = value is not None and wrist not in baselines
        base = baselines.get(wrist) if value is None else baselines.setdefault(wrist, value)
        yield shared | {
            "LAT": wrist.upper(),
            "AVISIT": f"Week {number}",
            "AVISITN": number,
            "ADT": week["date"],
            "AVAL": value,
            "AVALU": "deg",
            "ABLFL": "Y" if is_baseline else None,
            "BASE": base,
            "CHG": None if value is None or base is None or is_baseline else round(value - base, 4),
            "ANL01FL": None if value is None else "Y",
            "ANL02FL": "Y" if value is not None and wrist == course.wrist else None,
            "REASND": week.get("reason") or None,
        }
