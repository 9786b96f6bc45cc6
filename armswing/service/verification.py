"""Check the archive against the store, and some daily values against a fresh computation."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from sqlalchemy import Connection, select

from armswing.columns import cells_of
from armswing.errors import ArmswingError, UnavailableError
from armswing.models.period_values import PeriodValues, Values
from armswing.models.pipeline import Pipeline
from armswing.registry import settings
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.registry.validity import Validity
from armswing.service.frame_checks import check_frames, forget_progress
from armswing.store.database import Store
from armswing.store.schema.value_tables import values
from armswing.store.schema.work_tables import blocks, tasks
from armswing.store.values import current_values
from armswing.streams.compute import stages
from armswing.streams.compute.days import blocks_needed, join_day
from armswing.streams.compute.measures import Measures
from armswing.streams.compute.values import daily_values
from armswing.streams.work.archiving.reading import window_from_archive
from armswing.streams.work.scheduling.tasks import DAY
from armswing.trial.admin import erasure

_OF_TWO_WRISTS = ("asymmetry_percent", "regularity", "coordination")
_TOLERANCE = 0.001
"""Relative and absolute: processors round a few operations differently."""


@dataclass
class Verdict:
    frames: int = 0
    days: int = 0
    """Computed again and compared."""
    days_passed_over: int = 0
    """Still being computed, or of another method than the settings select now."""
    lost_aside: int = 0
    """Frames that are lost, but that no value depends on since they were set aside."""
    damage: list[str] = field(default_factory=list)


def verify(
    store: Store, user: User, pseudonym: str | None, *, days: int, resume: bool = False
) -> Verdict:
    """Read every frame that the store points to, and compute some days again.

    It changes nothing but its own note of how far it has come.

    Args:
        pseudonym: None is everyone.
        days: How many to compute again, chosen at random.
        resume: Pass over the frames that an unfinished run has read, and report what it found.

    Raises:
        UnavailableError: The archive is away, or is not this study's.
    """
    user.require("manage")
    with store.read() as db:
        people = access.visible(db, user, pseudonym)
        store.archive.place(db, afresh=True)
    names = [person.id for person in people]
    if not resume:
        forget_progress(store, names)
    verdict = Verdict()
    for name in names:
        progress = check_frames(store, name, resume=resume)
        verdict.frames += progress.frames
        verdict.lost_aside += progress.lost_aside
        verdict.damage += progress.damage
    if pseudonym is None:
        verdict.damage += _strangers_in_archive(store)
    _check_days(store, people, days, verdict)
    forget_progress(store, names)
    return verdict


def _strangers_in_archive(store: Store) -> list[str]:
    """Samples of someone whom the store has erased, or never knew."""
    with store.exclusive(erasure.JOB, wait=True), store.read() as db:
        place = store.archive.place(db)
        found = place.participants()
        known = {person.id for person in participants.everyone(db)}
    return [
        f"{place.name(name)} holds samples, but the store has no such participant"
        for name in found
        if name not in known
    ]


def _check_days(store: Store, people: Sequence[Participant], count: int, verdict: Verdict) -> None:
    with store.read() as db:
        study = settings.current(db)[1]
        candidates = [(person, day) for person in people for day in _stored_days(db, person)]
    pipeline = settings.pipeline_for(store, study.models)
    for person, day in random.sample(candidates, min(count, len(candidates))):
        try:
            differences = _differences(store, person, day, pipeline, study.validity)
        except UnavailableError:
            raise
        except ArmswingError as error:
            differences = [f"it cannot be computed again: {error}"]
        if differences is None:
            verdict.days_passed_over += 1
            continue
        verdict.days += 1
        if differences:
            verdict.damage.append(f"{person.id}, {day}: {'; '.join(differences[:3])}")


def _stored_days(db: Connection, person: Participant) -> Sequence[date]:
    query = select(values.c.date).filter_by(participant=person.id, period="day").distinct()
    return db.scalars(query).all()


def _differences(
    store: Store, person: Participant, day: date, pipeline: Pipeline, validity: Validity
) -> list[str] | None:
    """Between the day's stored values and fresh ones. None if they need not be equal."""
    with store.read() as db:
        stored = _stored_values(db, person, day)
        if _is_pending(db, person, day) or any(row.method != pipeline.name for row in stored):
            return None
        fresh = _fresh_values(store, db, person, day, pipeline, validity)
        if _is_pending(db, person, day) or _stored_values(db, person, day) != stored:
            return None
    differences = []
    for row in stored:
        which = f"{row.wrist} wrist, {row.gait} gait, {row.bouts} bouts"
        again = fresh.get((row.wrist, row.gait, row.bouts))
        if again is None:
            differences.append(f"the archive has no samples for the {which}")
            continue
        differences += [
            f"{name} is {getattr(row, name)}, and the samples give {value} ({which})"
            for name, value in cells_of(again).items()
            if name not in _OF_TWO_WRISTS and not _agree(getattr(row, name), value)
        ]
    return differences


def _stored_values(db: Connection, person: Participant, day: date) -> list[PeriodValues]:
    return list(
        current_values(db, "day", participant=person.id, gait=None, bouts=None, first=day, last=day)
    )


def _is_pending(db: Connection, person: Participant, day: date) -> bool:
    needed = blocks_needed(day, person.calendar)
    block = select(blocks.c.block).where(
        blocks.c.participant == person.id,
        blocks.c.block.between(needed[0], needed[-1]),
        blocks.c.pending_since.is_not(None),
    )
    task = select(tasks.c.key).where(
        tasks.c.participant == person.id, (tasks.c.key == str(day)) | (tasks.c.key == DAY)
    )
    return any(db.execute(query.limit(1)).first() for query in (block, task))


def _fresh_values(
    store: Store,
    db: Connection,
    person: Participant,
    day: date,
    pipeline: Pipeline,
    validity: Validity,
) -> dict[tuple[str, str, str], Values]:
    """From the raw samples, by wrist, gait and class of bouts."""
    needed = blocks_needed(day, person.calendar)
    found: dict[tuple[str, str, str], Values] = {}
    for watch, placement in person.placements(day).items():
        query = select(blocks.c.block).filter_by(participant=person.id, watch=watch)
        numbers = db.scalars(query.where(blocks.c.block.between(needed[0], needed[-1]))).all()
        measures = [
            stages.finish(window_from_archive(db, store.archive, person, watch, number), pipeline)
            for number in sorted(numbers)
        ]
        joined = join_day(
            Measures.concat(measures),
            day,
            calendar=person.calendar,
            placement=placement,
            validity=validity,
            method=pipeline.name,
        )
        if not len(joined.tallies):
            continue
        if reason := person.why_left_out(day, placement.wrist):
            joined = joined.leave_out(reason)
        for row in daily_values(joined, validity):
            found[placement.wrist, row.gait, row.bouts] = row
    return found


def _agree(stored: object, fresh: object) -> bool:
    if isinstance(stored, float) and isinstance(fresh, float):
        return math.isclose(stored, fresh, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
    return stored == fresh
