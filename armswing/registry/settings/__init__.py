"""A study's settings. Every version is kept, and each value names the one it was made under."""

from functools import lru_cache
from typing import Literal

from sqlalchemy import Connection, select

from armswing.errors import ArmswingError
from armswing.models.classifiers.classifier import Classifier, load_classifier
from armswing.models.pipeline import Pipeline
from armswing.registry.documents import Document
from armswing.registry.people.participants import Label
from armswing.registry.settings.access_rules import AccessRules
from armswing.registry.settings.alerting import Alerts, Delivery
from armswing.registry.settings.endpoints import Endpoint, Endpoints, Visits
from armswing.registry.settings.enrolment import Enrolment
from armswing.registry.settings.event_rules import EventRules
from armswing.registry.settings.inbox import Inbox
from armswing.registry.settings.responses import Doses
from armswing.registry.validity import Validity
from armswing.store.database import Store
from armswing.store.schema import registry_tables


class Models(Document):
    """Names in the store's `classifiers` table. None is the published classifier."""

    gait: str | None = None
    arm_activity: str | None = None


class Settings(Document):
    format: Literal[1] = 1
    name: Label = "armswing study"
    simulated: bool = False
    blinded: bool = True
    endpoint: Endpoint = Endpoint()
    endpoints: Endpoints = ()
    events: EventRules = EventRules()
    enrolment: Enrolment = Enrolment()
    visits: Visits = Visits()
    validity: Validity = Validity()
    doses: Doses = Doses()
    alerts: Alerts = Alerts()
    delivery: Delivery = Delivery()
    inbox: Inbox = Inbox()
    models: Models = Models()
    access: AccessRules = AccessRules()


_LATEST = (
    select(registry_tables.settings).order_by(registry_tables.settings.c.version.desc()).limit(1)
)


def current(db: Connection) -> tuple[int, Settings]:
    """The version in force and its settings. Version 0 is the defaults."""
    row = db.execute(_LATEST).first()
    return (row.version, _parse(row.document)) if row else (0, _parse("{}"))


def of_version(db: Connection, version: int) -> Settings | None:
    """None if there is no such version."""
    if version == 0:
        return Settings()
    table = registry_tables.settings
    document = db.scalar(select(table.c.document).where(table.c.version == version))
    return _parse(document) if document else None


@lru_cache(maxsize=8)
def pipeline_for(store: Store, models: Models) -> Pipeline:
    """Raises an ArmswingError if the store lacks one of the classifiers."""
    with store.read() as db:
        return Pipeline.from_classifiers(_loaded(db, models.gait), _loaded(db, models.arm_activity))


def stored_classifier(db: Connection, name: str) -> bytes | None:
    """The file of that name in the store, if there is one."""
    table = registry_tables.classifiers
    query = select(table.c.content).where(table.c.name == name)
    return db.scalar(query) if name.isalnum() else None


def _loaded(db: Connection, name: str | None) -> Classifier | None:
    if name is None:
        return None
    content = stored_classifier(db, name)
    if content is None:
        raise ArmswingError(f"the store has no classifier named {name}")
    return load_classifier(content)


@lru_cache(maxsize=8)
def _parse(document: str) -> Settings:
    return Settings.model_validate_json(document)
