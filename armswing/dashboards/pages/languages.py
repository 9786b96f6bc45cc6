"""The study's translations, and each participant's language."""

from fastapi import Response

from armswing.dashboards.pages import words
from armswing.dashboards.pages.forms import Posted, PostedFile, done, require_may_change
from armswing.dashboards.pages.rendering import HEADERS, sentence
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.registry import languages
from armswing.registry.staff import access

router = new_router()
_PATH = "/admin/languages"


@router.get(_PATH)
def languages_page(visit: Visiting) -> Response:
    """Each translation, with who reads it and what it lacks."""
    visit.user.require("manage")
    with visit.store.read() as db:
        offered = languages.offered(db)
        chosen = list(languages.chosen(db).values())
    return visit.page(
        "admin/languages",
        offered=offered,
        readers={each.code: chosen.count(each.code) for each in offered},
        untranslated={each.code: words.untranslated(each) for each in offered},
    )


@router.get(f"{_PATH}/template")
def template(visit: Visiting) -> Response:
    """The file that a translator starts from."""
    visit.user.require("manage")
    return _download(words.template(), "armswing.pot")


@router.get(_PATH + "/{code}/file")
def stored_file(visit: Visiting, code: str) -> Response:
    """A translation as it was given."""
    visit.user.require("manage")
    with visit.store.read() as db:
        return _download(languages.file_of(db, code), "translation.po")


@router.post(_PATH)
def add(visit: Visiting, form: PostedFile) -> Response:
    """Store the posted translation."""
    visit.user.require("manage")
    with form.or_show(languages_page, visit), visit.store.write() as db:
        added = languages.add(db, visit.user, form.file("file"), form.text("language"))
    doubts = map(sentence, words.shortcomings(added))
    return done(_PATH, f"The translation into {added.name} is in use.", *doubts)


@router.post(_PATH + "/{code}/removal")
def remove(visit: Visiting, code: str, form: Posted) -> Response:
    """Remove a translation that nobody reads."""
    with form.or_show(languages_page, visit), visit.store.write() as db:
        languages.remove(db, visit.user, code)
    return done(_PATH, "The translation is removed.")


@router.get("/participants/{pseudonym}/language")
def language_page(visit: Visiting, pseudonym: str) -> Response:
    """The form for one participant's language."""
    require_may_change(visit)
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
        own = words.Words(languages.of(db, person)).code
        names = languages.names(db)
    return visit.page("care/language", person=person, own=own, names=names)


@router.post("/participants/{pseudonym}/language")
def choose(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """Set the language of a participant's page, and of their next sheet."""
    with form.or_show(language_page, visit, pseudonym), visit.store.write() as db:
        changed = languages.choose(db, visit.user, pseudonym, form.text("language"))
    notice = "The language is changed." if changed else "That was the language already."
    return done(f"/participants/{pseudonym}/language", notice)


def _download(content: bytes, name: str) -> Response:
    headers = HEADERS | {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type="text/x-gettext-translation")
