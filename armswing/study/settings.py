"""A study's settings. Every version is kept, and each value names the one it was made under."""

import re
from functools import lru_cache
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field
from sqlalchemy import Connection, select

from armswing.errors import ArmswingError, InputError
from armswing.models.changes import Rule
from armswing.models.classifier import Classifier, load_classifier
from armswing.models.dose_response import Windows
from armswing.models.pipeline import Pipeline
from armswing.store import tables
from armswing.store.database import Store
from armswing.study.documents import Document
from armswing.study.participants import Label
from armswing.study.validity import Validity

WEBHOOK = "webhook"


class Models(Document):
    """Names in the store's `classifiers` table. None is the published classifier."""

    gait: str | None = None
    arm_activity: str | None = None


class Endpoint(Document):
    measure: Literal["rom_deg", "rom_calibrated_deg"] = "rom_deg"
    gait: Literal["filtered", "unfiltered"] = "filtered"
    bouts: Literal["auto", "short", "long"] = "auto"
    """The class within which days are compared. "auto": the first to give a person a baseline."""

    def column(self, statistic: str) -> str:
        """The column of daily and weekly values that holds its "median" or "p95"."""
        return self.measure.replace("_deg", f"_{statistic}_deg")


class Alerts(Document):
    """False turns one off."""

    response: bool = True
    wearing_off: bool = True
    arm_swing: bool = True
    rule: Rule = Rule()
    silent_hours: float = Field(48, gt=0, le=100_000)
    min_worn_days: int = Field(3, ge=0, le=7)
    """Of the last seven."""


def _webhook(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise InputError("must begin with https:// or http://, and name a host")
    if not re.fullmatch(r"[!-~]+", text):
        raise InputError("must be ASCII, without spaces")
    if "@" in parts.netloc or parts.query:
        raise InputError("must hold no password or query, since settings are not secret")
    return text


Address = Annotated[str, Field(pattern=r"^[A-Za-z0-9._%+'-]+@[A-Za-z0-9.-]+$", max_length=254)]


class Delivery(Document):
    webhook_url: Annotated[str, AfterValidator(_webhook)] | None = None
    emails: tuple[Address, ...] = ()
    site_emails: dict[Label, tuple[Address, ...]] = Field(default_factory=dict)

    def recipients(self, site: str | None) -> list[str]:
        addresses = dict.fromkeys((*self.emails, *self.site_emails.get(site or "", ())))
        return [WEBHOOK, *addresses] if self.webhook_url else [*addresses]


class Settings(Document):
    format: Literal[1] = 1
    name: Label = "armswing study"
    simulated: bool = False
    blinded: bool = True
    endpoint: Endpoint = Endpoint()
    validity: Validity = Validity()
    doses: Windows = Windows()
    alerts: Alerts = Alerts()
    delivery: Delivery = Delivery()
    models: Models = Models()


_LATEST = select(tables.settings).order_by(tables.settings.c.version.desc()).limit(1)


def current(db: Connection) -> tuple[int, Settings]:
    """The version in force and its settings. Version 0 is the defaults."""
    row = db.execute(_LATEST).first()
    return (row.version, _parse(row.document)) if row else (0, _parse("{}"))


@lru_cache(maxsize=8)
def pipeline_for(store: Store, models: Models) -> Pipeline:
    def stored(name: str | None) -> Classifier | None:
        if name is None:
            return None
        with store.read() as db:
            table = tables.classifiers
            content = db.scalar(select(table.c.content).where(table.c.name == name))
        if content is None:
            raise ArmswingError(f"the store has no classifier named {name}")
        return load_classifier(content)

    return Pipeline.from_classifiers(stored(models.gait), stored(models.arm_activity))


@lru_cache(maxsize=8)
def _parse(document: str) -> Settings:
    return Settings.model_validate_json(document)
