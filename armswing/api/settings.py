"""Settings, classifiers and reprocessing."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Query, Response

from armswing.api.common import Caller, File, Json, Stored, new_router, tag_version
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.registry import settings
from armswing.registry.documents import Document
from armswing.registry.people.participants import Day
from armswing.trial.admin import configuration
from armswing.trial.admin.settings_file import parse_settings
from armswing.trial.admin.settings_preview import Preview

router = new_router("settings")


class Reprocessing(Document):
    participants: tuple[str, ...] = ()
    """If it is empty, everyone."""
    since: Day | None = None


@dataclass(frozen=True)
class AppliedSettings(Preview):
    version: int
    """The one in force now."""


@dataclass(frozen=True)
class StoredClassifier:
    name: str


@dataclass(frozen=True)
class Queued:
    blocks: int


@router.get(
    "/settings", response_model=configuration.ShownSettings, response_model_exclude_unset=True
)
def show_settings(
    store: Stored,
    user: Caller,
    response: Response,
    version: Annotated[int | None, Query(ge=0, lt=2**31)] = None,
) -> Any:
    """Those in force, or an earlier version. Only administrators are shown `delivery`."""
    with store.read() as db:
        shown = configuration.shown(db, user, version)
    tag_version(response, shown["version"])
    return shown


@router.put("/settings", openapi_extra=takes("application/toml"))
def apply_settings(
    store: Stored, user: Caller, body: Json, dry_run: bool = False
) -> AppliedSettings:
    """Replace the settings with a whole file, in TOML or as GET gives them; say what changes."""
    new = parse_settings(body)
    if dry_run:
        with store.read() as db:
            version = settings.current(db)[0]
            preview = configuration.preview(db, user, new)
    else:
        with store.write() as db:
            version, preview = configuration.apply(db, user, new)
    return AppliedSettings(preview.changes, preview.affected, version)


@router.post("/classifiers", openapi_extra=takes("application/octet-stream"))
def add_classifier(store: Stored, user: Caller, body: File) -> StoredClassifier:
    """Store a file from `armswing train`. The settings select it by the name that comes back."""
    with store.write() as db:
        return StoredClassifier(configuration.add_classifier(db, user, body))


@router.post("/reprocess", openapi_extra=takes(Reprocessing))
def reprocess(store: Stored, user: Caller, body: Json) -> Queued:
    """Compute values again from the raw archive."""
    asked = parsed(body, Reprocessing)
    return Queued(configuration.reprocess(store, user, asked.participants, asked.since))
