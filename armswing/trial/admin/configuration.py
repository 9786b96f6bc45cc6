"""Change a study's settings, and compute again what they bear on."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from sqlalchemy import Connection, delete, insert, select, update

from armswing.errors import InputError
from armswing.models.classifiers.classifier import Classifier, load_classifier
from armswing.models.pipeline import Pipeline
from armswing.registry import audit, cautions, settings
from armswing.registry.documents import Document
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.reasons import reason_for
from armswing.registry.settings import Settings
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.registry.study_lock import require_unlocked
from armswing.store.database import Store, upsert
from armswing.store.schema import registry_tables
from armswing.store.schema.response_tables import deliveries, responses
from armswing.store.schema.work_tables import jobs
from armswing.streams.work.blocks import pending
from armswing.streams.work.scheduling import tasks
from armswing.streams.work.values import periods
from armswing.trial import follow_up
from armswing.trial.admin.settings_preview import Preview, preview_of
from armswing.trial.alerts import adherence
from armswing.trial.reports import cohort, cohort_points
from armswing.trial.reports.oversight import job as oversight

Classifiers = Mapping[str, bytes]
"""Files from `armswing train` that are not in the store yet, by name."""


class ShownSettings(Document):
    version: int
    settings: Settings


def preview(
    db: Connection, user: User, new: Settings, classifiers: Classifiers | None = None
) -> Preview:
    """What `apply` would change. It changes nothing, so it works in a locked study too.

    Raises:
        InputError: A classifier is missing, or does not fit its stage.
    """
    user.require("manage")
    _check_models(db, new, classifiers or {})
    return preview_of(db, settings.current(db)[1], new)


def apply(
    db: Connection, user: User, new: Settings, classifiers: Classifiers | None = None
) -> tuple[int, Preview]:
    """Put settings in force. All follows, but old blocks keep their models until `reprocess`.

    Returns:
        The version now in force, and what changed. The same settings make no new version.

    Raises:
        InputError: As `preview`.
        StaleError: They were edited from another version than the one in force.
    """
    user.require("manage")
    participants.lock_everyone(db)
    require_unlocked(db)
    version, old = settings.current(db)
    cautions.require_version(str(version), "the settings")
    changed = preview(db, user, new, classifiers)
    if new == old and version:
        return version, changed
    for content in (classifiers or {}).values():
        _keep_classifier(db, content)
    row = {"version": version + 1, "document": new.model_dump_json()}
    db.execute(insert(registry_tables.settings), row)
    _schedule_consequences(db, old, new)
    cohort_points.project_figures(db)  # blinding holds from this very transaction
    audit.record(db, user.name, "settings.apply", old=old, new=new)
    return version + 1, changed


def shown(db: Connection, user: User, version: int | None = None) -> dict[str, Any]:
    """`ShownSettings` as JSON: those in force, or an earlier version.

    Only administrators are shown `delivery`.

    Raises:
        NotFoundError: There is no such version.
    """
    user.require("read")
    latest = settings.current(db)[0]
    version = latest if version is None else version
    study = settings.of_version(db, version)
    if study is None:
        raise NotFoundError(f"there is no version {version}: the latest is {latest}")
    hidden = set() if user.may("manage") else {"delivery"}
    return {"version": version, "settings": study.model_dump(mode="json", exclude=hidden)}


def add_classifier(db: Connection, user: User, content: bytes) -> str:
    """Store a file from `armswing train`, and return the name by which settings select it.

    Raises:
        InputError: It is no such file.
    """
    user.require("manage")
    require_unlocked(db)
    name = _keep_classifier(db, content)
    audit.record(db, user.name, "classifier.add", new={"name": name})
    return name


def recompute(_: Store, db: Connection, owner: Participant, kind: str) -> None:
    """The task that schedules every day's task of that kind."""
    if kind == tasks.DAY:
        periods.recompute_days(db, owner)
    else:
        days = select(responses.c.date).where(responses.c.participant == owner.id).distinct()
        tasks.schedule(db, owner.id, follow_up.RESPONSE, db.scalars(days).all())
    follow_up.review_soon(db, owner)


def reprocess(
    store: Store, user: User, pseudonyms: Sequence[str], since: date | None = None
) -> int:
    """Queue the archive's blocks to be computed again, and count them.

    Args:
        pseudonyms: Whose. If it is empty, everyone's.
        since: The first local date.
    """
    user.require("manage")
    reason_for(user.name, needed=True)  # a missing one must be refused before anything is queued
    with store.read() as db:
        require_unlocked(db)
        named = [access.participant(db, user, name) for name in pseudonyms]
        people = named or participants.everyone(db)
    count = 0
    for person in people:
        blocks = pending.recompute_in_steps(store, person.id, since)
        count += blocks
        with store.write() as db:
            owner = participants.lock(db, person.id)
            if owner and owner.status != "erased":
                asked = {"since": since, "blocks": blocks, "settings": settings.current(db)[0]}
                audit.record(db, user.name, "reprocess", participant=owner.id, new=asked)
    return count


def _schedule_consequences(db: Connection, old: Settings, new: Settings) -> None:
    for person in participants.everyone(db):
        if new.validity != old.validity:
            tasks.schedule(db, person.id, follow_up.RECOMPUTE, [tasks.DAY])
        elif new.endpoint != old.endpoint or new.doses != old.doses:
            tasks.schedule(db, person.id, follow_up.RECOMPUTE, [follow_up.RESPONSE])
        else:
            tasks.schedule(db, person.id, follow_up.ALERTS, [""])
    if new.delivery != old.delivery:  # a mended address need not wait for its next retry
        db.execute(update(deliveries).where(deliveries.c.due_at.is_not(None)).values(due_at=0))
    due_now = cohort.JOB, oversight.JOB, adherence.JOB
    db.execute(delete(jobs).where(jobs.c.name.in_(due_now)))


def _keep_classifier(db: Connection, content: bytes) -> str:
    name = load_classifier(content).name
    upsert(db, registry_tables.classifiers, [{"name": name, "content": content}])
    return name


def _check_models(db: Connection, new: Settings, classifiers: Classifiers) -> None:
    loaded: dict[str, Classifier] = {}
    for stage, name in new.models:
        if name is None:
            continue
        content = classifiers.get(name) or settings.stored_classifier(db, name)
        if content is None:
            raise InputError(f"models.{stage}: {name!r} is neither a file nor a stored classifier")
        loaded[stage] = load_classifier(content)
    if loaded:
        Pipeline.from_classifiers(loaded.get("gait"), loaded.get("arm_activity"))
