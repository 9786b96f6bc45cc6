"""The study's settings: edit them, see what would change, apply, and look back."""

from typing import Annotated

from fastapi import Query, Response

from armswing.dashboards.pages.forms import Form, PostedFile, done
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visit, Visiting
from armswing.errors import InputError
from armswing.registry import settings
from armswing.registry.people import participants
from armswing.registry.settings import Settings
from armswing.trial.admin import configuration
from armswing.trial.admin.settings_file import as_toml, parse_settings
from armswing.trial.admin.settings_preview import changes_between

router = new_router()


@router.get("/admin/settings")
def settings_page(visit: Visiting) -> Response:
    """The settings in force, as TOML to edit."""
    visit.user.require("manage")
    with visit.store.read() as db:
        version, study = settings.current(db)
    return visit.page("admin/settings", version=version, text=as_toml(study))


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
        participants.lock_everyone(db)
        if form.text("version") != str(settings.current(db)[0]):
            raise InputError("someone changed the settings meanwhile: check the differences again")
        version, _ = configuration.apply(db, visit.user, _typed(form))
    return done("/admin/settings", f"Version {version} of the settings is in force.")


def _preview_page(visit: Visit, form: Form) -> Response:
    new = _typed(form)
    with visit.store.read() as db:
        version, old = settings.current(db)
        found = configuration.preview(db, visit.user, new)
    return visit.page(
        "admin/settings_preview",
        preview=found,
        text=form.text("text"),
        version=version,
        unblinds=old.blinded and not new.blinded,
    )


def _typed(form: Form) -> Settings:
    return parse_settings(form.text("text").encode(errors="replace"))
