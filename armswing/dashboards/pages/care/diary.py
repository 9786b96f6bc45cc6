"""Import a diary of doses, after a page that shows how it was understood.

Nothing is kept between the two requests: the page carries the file back in its form.
"""

import base64
import binascii
from typing import TYPE_CHECKING

from fastapi import Response

from armswing.api.common import MAX_FILE_BYTES
from armswing.dashboards.pages.forms import Form, PostedFile, require_may_change
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.errors import InputError
from armswing.trial.doses.diary_report import DiaryReport

if TYPE_CHECKING:
    from armswing.recordings.options import DiaryOptions

router = new_router()
_OPTIONS = ("date_order", "encoding", "time_column", "drug_column")
_MOST_CARRIED_BYTES = MAX_FILE_BYTES * 2 // 3  # Base64 adds a third, and the form its own fields.


@router.get("/diary")
def diary_page(visit: Visiting) -> Response:
    """The form for a dose diary of any number of participants."""
    require_may_change(visit)
    return visit.page("care/diary", imported=None)


@router.post("/diary/preview")
def preview(visit: Visiting, form: PostedFile) -> Response:
    """Show how the posted diary is understood and what it would change, and store nothing."""
    with form.or_show(diary_page, visit):
        if len(_content(form)) > _MOST_CARRIED_BYTES:
            raise InputError("file: it is too large for this page, so split it in two")
        return _preview_page(visit, form)


@router.post("/diary")
def import_diary(visit: Visiting, form: PostedFile) -> Response:
    """Import the diary, and show what became of its rows."""
    with form.or_show(_page_before, visit, form):
        imported = _import(visit, form, dry_run=False)
    return visit.page("care/diary", imported=imported)


def _preview_page(visit: Visiting, form: Form) -> Response:
    return visit.page(
        "care/diary_preview",
        report=_import(visit, form, dry_run=True),
        content=base64.urlsafe_b64encode(_content(form)).decode(),
        options={name: form.text(name) for name in _OPTIONS},
    )


def _page_before(visit: Visiting, form: Form) -> Response:
    """The preview again if the diary is still sound, as when only the reason was left out."""
    try:
        return _preview_page(visit, form)
    except InputError:
        return diary_page(visit)


def _import(visit: Visiting, form: Form, *, dry_run: bool) -> DiaryReport:
    from armswing.trial.doses import diary  # pyarrow is slow to load

    replace = form.text("earlier") == "replace" and not dry_run
    return diary.import_diary(
        visit.store, visit.user, _content(form), _options(form), dry_run=dry_run, replace=replace
    )


def _options(form: Form) -> "DiaryOptions":
    from armswing.recordings.options import DiaryOptions

    return DiaryOptions(**{name: form.text(name) for name in _OPTIONS})


def _content(form: Form) -> bytes:
    if not form.text("content"):
        return form.file("file")
    try:
        return base64.urlsafe_b64decode(form.text("content"))
    except (binascii.Error, ValueError):
        raise InputError("the form is damaged: choose the file again") from None
