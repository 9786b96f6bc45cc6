"""Cohort figures, computed by a job and kept as one document with small groups suppressed."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
from sqlalchemy import Connection, func, select

from armswing.models.calendar import ONE_DAY, monday_of
from armswing.registry import access, participants, settings
from armswing.registry.access import User
from armswing.registry.participants import Participant
from armswing.store.database import Store, hold_lock, upsert
from armswing.store.influx.projection import project
from armswing.store.schema.report_tables import cohort
from armswing.store.schema.response_tables import alerts, weekly_responses
from armswing.store.schema.value_tables import values
from armswing.store.schema.work_tables import points
from armswing.trial.alerts.lifecycle import KINDS
from armswing.trial.reports.weeks import Course, courses

JOB, EVERY_S = "cohort", 900
SMALLEST_GROUP = 5
MEASURES = ("rom_median", "rom_p95", "rom_median_change", "rom_p95_change", "response")
COUNTS = (
    *("enrolled", "withdrawn", "active", "valid_this_week", "valid_last_week"),
    *("alerts_raised", "alerts_open", *(f"alerts_open_{kind}" for kind in KINDS)),
)
STATISTICS = ("n", "q1_deg", "deg", "q3_deg")
"""Each measure has these four fields; `_deg` alone is the median over participants."""
_GROUPINGS, _WEEK_S = ("all", "site", "arm"), 7 * 86_400
_EMPTY: dict[str, Any] = {
    "format": 1,
    "computed_at": None,
    "measure": None,
    "groups": [],
    "weeks": [],
}
Row = dict[str, Any]


def figures(db: Connection, user: User) -> dict[str, Any]:
    """`groups` has each group's COUNTS, `weeks` its MEASURES by study week. None: suppressed."""
    user.require("cohort")
    return _stored(db, with_arms=access.sees_arms(db, user))


def compute_cohort(store: Store) -> None:
    with store.read() as db:
        endpoint = settings.current(db)[1].endpoint
        everyone = courses(db, participants.everyone(db), endpoint)
        counts, table = _counts(db, everyone), _weekly_table(db, everyone)
    groups: list[Row] = []
    weeks: list[Row] = []
    for by in _GROUPINGS:
        labels = [_label(course.person, by) for course in everyone]
        if by == "all" or any(getattr(course.person, by) for course in everyone):
            groups += _group_rows(by, labels, counts)
            weeks += _week_rows(by, labels, table)
    found = _EMPTY | {"computed_at": datetime.now(UTC).isoformat(timespec="seconds")}
    found |= {"measure": endpoint.measure, "groups": groups, "weeks": weeks}
    with store.write() as db:
        hold_lock(db, "settings")  # so that the study cannot be blinded between look and write
        upsert(db, cohort, [{"name": JOB, "figures": found}])
        project_figures(db)


def project_figures(db: Connection) -> None:
    """Make the sponsors' database follow. Study week n stands n weeks after Unix time 0."""
    study = settings.current(db)[1]
    found = _stored(db, with_arms=not study.blinded)
    about = {"study": study.name, "signals": "SIMULATED" if study.simulated else "Recorded"}
    about |= {name: found[name] for name in ("measure", "computed_at")}
    project(db, "armswing_study", {}, 0, [({}, about)], cohort=True)
    held = select(*points.c["measurement", "series", "time_s"]).where(
        points.c.participant == "", points.c.cohort
    )
    groups: dict[tuple[str, str, int], list[Any]] = {
        (measurement, json.loads(series)["by"], time_s): []
        for measurement, series, time_s in db.execute(held)
        if measurement.startswith("armswing_cohort_")
    }
    for part in ("groups", "weeks"):
        for row in found[part]:
            place = f"armswing_cohort_{part}", row["by"], row.get("week", 0) * _WEEK_S
            fields = {name: value for name, value in row.items() if name not in ("by", "group")}
            groups.setdefault(place, []).append(({"group": row["group"]}, fields))
    for (measurement, by, time_s), group in groups.items():
        project(db, measurement, {"by": by}, time_s, group, cohort=True)


def shown_groups(sizes: Mapping[str, int]) -> set[str]:
    """Those of 5 or more, less the smallest of them if the total would give away a hidden few."""
    shown = sorted((n, name) for name, n in sizes.items() if n >= SMALLEST_GROUP)
    hidden = [n for n in sizes.values() if 0 < n < SMALLEST_GROUP]
    return {name for _, name in (shown[1:] if 0 < sum(hidden) < SMALLEST_GROUP else shown)}


def _stored(db: Connection, *, with_arms: bool) -> dict[str, Any]:
    found: dict[str, Any] = db.scalar(select(cohort.c.figures)) or _EMPTY
    return found | {
        part: [row for row in found[part] if with_arms or row["by"] != "arm"]
        for part in ("groups", "weeks")
    }


def _label(person: Participant, by: str) -> str:
    return "all" if by == "all" else getattr(person, by) or "(none)"


def _counts(db: Connection, everyone: Sequence[Course]) -> list[Counter[str]]:
    tally: dict[str, Counter[str]] = defaultdict(Counter)
    keys = alerts.c.participant, alerts.c.kind, alerts.c.status
    for name, kind, status, count in db.execute(select(*keys, func.count()).group_by(*keys)):
        tally[name]["alerts_raised"] += count * (status != "retracted")
        if status == "open":
            tally[name].update({"alerts_open": count, f"alerts_open_{kind}": count})
    lately = select(values.c.participant, func.max(values.c.date)).where(
        *(
            values.c[n] == v
            for n, v in {"period": "day", "gait": "filtered", "bouts": "all"}.items()
        ),
        values.c.date >= datetime.now(UTC).date() - 9 * ONE_DAY,
    )
    last_day = {name: day for name, day in db.execute(lately.group_by(values.c.participant))}  # noqa: C416
    for course in everyone:
        person, today = course.person, course.person.today
        heard = person.id in last_day and (today - last_day[person.id]).days < 7
        tally[person.id].update(
            enrolled=1,
            withdrawn=int(person.status == "withdrawn"),
            active=int(heard and person.status == "active"),
            valid_this_week=int(monday_of(today) in course.weeks),
            valid_last_week=int(monday_of(today - 7 * ONE_DAY) in course.weeks),
        )
    return [tally[course.person.id] for course in everyone]


def _weekly_table(db: Connection, everyone: Sequence[Course]) -> Any:
    """(n, 2 + measures): the participant's index, the study week, and the MEASURES or NaN."""
    responses: dict[tuple[str, str], dict[Any, float]] = defaultdict(dict)
    query = select(*weekly_responses.c["participant", "wrist", "date", "response_deg"])
    for name, wrist, monday, response in db.execute(query):
        responses[name, wrist][monday] = response
    rows = []
    for index, course in enumerate(everyone):
        weeks, own = course.weeks, responses[course.person.id, course.wrist]
        base = next(iter(weeks.values()), (np.nan, np.nan))
        for monday in weeks.keys() | own.keys():
            median, p95 = weeks.get(monday, (np.nan, np.nan))
            changes = median - base[0], p95 - base[1]
            rows.append(
                (index, course.number(monday), median, p95, *changes, own.get(monday, np.nan))
            )
    table = np.array(rows, np.float64).reshape(-1, 2 + len(MEASURES))
    return table[table[:, 1] >= 1]


def _group_rows(by: str, labels: Sequence[str], counts: Sequence[Counter[str]]) -> Iterator[Row]:
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for label, own in zip(labels, counts, strict=True):
        totals[label].update(own)
    shown = shown_groups(Counter(labels))
    for label, total in sorted(totals.items()):
        row = {"by": by, "group": label, "suppressed": label not in shown}
        yield row | {name: total[name] if label in shown else None for name in COUNTS}


def _week_rows(by: str, labels: Sequence[str], table: Any) -> Iterator[Row]:
    names, codes = np.unique(np.array(labels, str), return_inverse=True)
    table = table[np.argsort(table[:, 1], kind="stable")]
    numbers, starts = np.unique(table[:, 1], return_index=True)
    for number, week in zip(numbers.tolist(), np.split(table, starts)[1:], strict=True):
        group_of = codes[week[:, 0].astype(int)]
        # Sorted, each column has its NaN at the end.
        groups = {
            str(names[c]): np.sort(week[group_of == c, 2:], axis=0).T for c in np.unique(group_of)
        }
        rows: dict[str, Row] = {
            name: {"by": by, "group": name, "week": int(number)} for name in groups
        }
        for column, measure in enumerate(MEASURES):
            sizes = {name: int(np.isfinite(own[column]).sum()) for name, own in groups.items()}
            shown = shown_groups(sizes)
            for name, n in sizes.items():
                found = [n, *_quartiles(groups[name][column, :n])] if name in shown else [None] * 4
                rows[name] |= {f"{measure}_{s}": v for s, v in zip(STATISTICS, found, strict=True)}
        yield from (row for row in rows.values() if any(row[f"{m}_n"] for m in MEASURES))


def _quartiles(ordered: Any) -> list[float]:
    places = np.array([0.25, 0.5, 0.75]) * (len(ordered) - 1)
    return list(np.interp(places, np.arange(len(ordered)), ordered).round(2).tolist())
