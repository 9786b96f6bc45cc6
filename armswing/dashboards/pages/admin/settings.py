"""The study's settings: edit them, see what would change, apply, and look back."""

import re
from typing import Annotated

from fastapi import Query, Response
from sqlalchemy import Connection

from armswing.dashboards.pages.forms import Form, PostedFile, done
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visit, Visiting
from armswing.registry import settings
from armswing.registry.settings import Settings
from armswing.registry.settings.meanings import MEANINGS
from armswing.trial.admin import configuration
from armswing.trial.admin.settings_file import as_toml, parse_settings
from armswing.trial.admin.settings_preview import carried_over, changes_between

router = new_router()


@router.get("/admin/settings")
def settings_page(visit: Visiting) -> Response:
    """The settings in force, as TOML to edit."""
    visit.user.require("manage")
    with visit.store.read() as db:
        version, study = settings.current(db)
    return visit.page("admin/settings", version=version, text=as_toml(study), meanings=MEANINGS)


@router.get("/admin/settings/history")
def history_page(visit: Visiting, version: Annotated[int, Query(ge=1, lt=2**31)]) -> Response:
    """What one version changed."""
    visit.user.require("manage")
    with visit.store.read() as db:
        new = configuration.shown(db, visit.user, version)["settings"]
        old = configuration.shown(db, visit.user, version - 1)["settings"]
    return visit.page("admin/settings_version", version=version, changes=changes_between(old, new))


@router.post("/admin/settings")
def preview(visit: Visiting, form: PostedFile) -> Response:
    """What the edited settings would change. Nothing is saved yet."""
    visit.user.require("manage")
    with form.or_show(settings_page, visit):
        return _preview_page(visit, form)


@router.post("/admin/settings/apply")
def apply(visit: Visiting, form: PostedFile) -> Response:
    """Save the previewed settings, unless someone has changed them meanwhile."""
    visit.user.require("manage")
    with form.or_show(_preview_page, visit, form), visit.store.write() as db:
        version, _ = configuration.apply(db, visit.user, _typed(form))
    return done("/admin/settings", f"Version {version} of the settings is in force.")


def _preview_page(visit: Visit, form: Form) -> Response:
    """If someone has saved since the form was opened, their changes stay beside these."""
    new = _typed(form)
    text = form.text("text")
    with visit.store.read() as db:
        version, old = settings.current(db)
        base = _opened_on(db, form) or old
        if base != old:
            new = carried_over(new, base, old)
            text = as_toml(new)
        found = configuration.preview(db, visit.user, new)
    return visit.page(
        "admin/settings_preview",
        preview=found,
        text=text,
        meanwhile=changes_between(base.model_dump(mode="json"), old.model_dump(mode="json")),
        meanings=MEANINGS,
        version=version,
        unblinds=old.blinded and not new.blinded,
    )


def _opened_on(db: Connection, form: Form) -> Settings | None:
    version = form.text("version")
    return settings.of_version(db, int(version)) if re.fullmatch("[0-9]{1,9}", version) else None


def _typed(form: Form) -> Settings:
    return parse_settings(form.text("text").encode(errors="replace"))
