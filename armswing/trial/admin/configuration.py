"""Change a study's settings, and compute again what they bear on."""

import tomllib
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, delete, insert, select, update

from armswing.errors import InputError
from armswing.models.classifiers.classifier import load_classifier
from armswing.models.pipeline import Pipeline
from armswing.registry import access, audit, participants, settings
from armswing.registry.access import NotFoundError, User
from armswing.registry.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.database import Store, hold_lock, upsert
from armswing.store.schema import registry_tables, work_tables
from armswing.store.schema.response_tables import deliveries, responses
from armswing.streams.work import pending, periods, tasks
from armswing.trial import follow_up
from armswing.trial.alerts import adherence
from armswing.trial.reports import cohort


def parse_settings(content: bytes) -> Settings:
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
        return Settings.checked(**tomllib.loads(text))
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"the settings are not TOML in UTF-8: {error}") from None


def apply_file(store: Store, user: User, file: Path) -> tuple[int, Settings, Settings]:
    """As `apply`. A model may be a file from `armswing train`, relative to the settings file."""
    new = parse_settings(file.read_bytes())
    with store.write() as db:
        contents = {
            stage: path.read_bytes()
            for stage, name in new.models
            if name and (path := file.parent / name).is_file()
        }
        names = {stage: _keep_classifier(db, content) for stage, content in contents.items()}
        return apply(db, user, new.changed(models=new.models.changed(**names)))


def add_classifier(db: Connection, user: User, content: bytes) -> str:
    """Returns the name by which settings select it."""
    user.require("manage")
    name = _keep_classifier(db, content)
    audit.record(db, user.name, "classifier.add", new={"name": name})
    return name


def apply(db: Connection, user: User, new: Settings) -> tuple[int, Settings, Settings]:
    """The version now in force, and the settings before and after. The same make no new version.

    Everything follows by itself, except that old blocks keep their models until `reprocess`.
    """
    user.require("manage")
    hold_lock(db, "settings")
    version, old = settings.current(db)
    if new == old and version:
        return version, old, new
    _check_models(db, new)
    db.execute(
        insert(registry_tables.settings),
        {"version": version + 1, "document": new.model_dump_json()},
    )
    if new.validity != old.validity:
        task = follow_up.RECOMPUTE, tasks.DAY
    elif (new.endpoint, new.doses) != (old.endpoint, old.doses):
        task = follow_up.RECOMPUTE, follow_up.RESPONSE
    else:
        task = follow_up.ALERTS, ""
    for person in participants.everyone(db):
        tasks.schedule(db, person.id, task[0], [task[1]])
    if new.delivery != old.delivery:  # a mended address need not wait for its next retry
        db.execute(update(deliveries).where(deliveries.c.due_at.is_not(None)).values(due_at=0))
    db.execute(
        delete(work_tables.jobs).where(work_tables.jobs.c.name.in_((cohort.JOB, adherence.JOB)))
    )
    cohort.project_figures(db)  # blinding holds from this very transaction
    audit.record(db, user.name, "settings.apply", old=old, new=new)
    return version + 1, old, new


def shown(db: Connection, user: User, version: int | None = None) -> dict[str, Any]:
    """The settings in force, or an earlier version. Where alerts go is for administrators."""
    user.require("read")
    number, study = settings.current(db)
    if version is not None and version != number:
        query = select(registry_tables.settings.c.document).where(
            registry_tables.settings.c.version == version
        )
        if (document := db.scalar(query) if version else "{}") is None:
            raise NotFoundError(f"there is no version {version}: the latest is {number}")
        number, study = version, Settings.model_validate_json(document)
    hidden = set() if user.may("manage") else {"delivery"}
    return {"version": number, "settings": study.model_dump(mode="json", exclude=hidden)}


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
    """Queue the archive's blocks, of those participants or of all, and count them."""
    user.require("manage")
    with store.read() as db:
        people = [access.participant(db, user, name) for name in pseudonyms]
        people = people or participants.everyone(db)
    count = 0
    for person in people:
        with store.write() as db:
            if (owner := participants.lock(db, person.id)) and owner.status != "erased":
                count += (blocks := pending.recompute_blocks(db, owner, since))
                asked = {"since": since, "blocks": blocks, "settings": settings.current(db)[0]}
                audit.record(db, user.name, "reprocess", participant=owner.id, new=asked)
    return count


def _keep_classifier(db: Connection, content: bytes) -> str:
    name = load_classifier(content).name
    upsert(db, registry_tables.classifiers, [{"name": name, "content": content}])
    return name


def _check_models(db: Connection, new: Settings) -> None:
    loaded: list[Any] = []
    for stage, name in new.models:
        query = select(registry_tables.classifiers.c.content).where(
            registry_tables.classifiers.c.name == name
        )
        content = db.scalar(query) if name and name.isalnum() else None
        if name is not None and content is None:
            raise InputError(f"models.{stage}: {name!r} is neither a file nor a stored classifier")
        loaded.append(content and load_classifier(content))
    if any(loaded):
        Pipeline.from_classifiers(*loaded)
