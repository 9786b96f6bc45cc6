"""The audit trail, newest first, and its verification."""

import tempfile
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from datetime import date
from typing import Annotated
from urllib.parse import urlencode

from fastapi import Depends, Query, Response
from fastapi.responses import StreamingResponse

from armswing.api.results import file_parts
from armswing.dashboards.pages.rendering import HEADERS
from armswing.dashboards.pages.routing import new_router, status_of
from armswing.dashboards.pages.visits import Visit, Visiting
from armswing.errors import InputError
from armswing.registry.staff import audit_review
from armswing.registry.staff.audit_review import Search
from armswing.trial.admin import trail_words

router = new_router()
ENTRIES_SHOWN = 50


@dataclass(frozen=True)
class _Filters:
    """As they were typed."""

    participant: str = ""
    actor: str = ""
    action: str = ""
    first: str = ""
    last: str = ""
    changes_only: bool = False

    def search(self, before: int | None = None) -> Search:
        return Search(
            participant=self.participant.strip() or None,
            actor=self.actor.strip() or None,
            action=self.action.strip() or None,
            first=_date(self.first),
            last=_date(self.last),
            changes_only=self.changes_only,
            before=before,
            newest_first=True,
        )

    def address(self, **more: object) -> str:
        filled = {name: value for name, value in asdict(self).items() if value}
        return f"/admin/audit?{urlencode(filled | more)}"


@router.get("/admin/audit")
def audit_page(
    visit: Visiting,
    asked: Annotated[_Filters, Depends()],
    before: Annotated[int | None, Query(ge=1, lt=2**62)] = None,
    download: bool = False,
) -> Response:
    """The audit trail, filtered: a page of it from before the entry `before`, or all as a file."""
    visit.user.require("audit")
    try:
        if download:
            return _file(visit, asked.search())
        entries = audit_review.page(visit.store, visit.user, asked.search(before), ENTRIES_SHOWN)
    except InputError as error:
        problem = str(error).removeprefix("last: ")
        return visit.page("admin/audit", status=status_of(error), asked=asked, problem=problem)
    has_older = len(entries) == ENTRIES_SHOWN and entries[-1]["number"] > 1
    return visit.page(
        "admin/audit",
        asked=asked,
        problem=None,
        rows=[(entry, trail_words.worded_changes(entry)) for entry in entries],
        older=asked.address(before=entries[-1]["number"]) if has_older else None,
    )


@router.get("/admin/audit/verification")
def verification_page(visit: Visiting, head: str = "") -> Response:
    """Check the trail's chain of hashes, and that it holds `head` if that is given."""
    known_head = head.strip()
    with visit.store.read() as db:
        verdict = audit_review.verify(db, visit.user, known_head=known_head or None)
    return visit.page("admin/verification", verdict=verdict, known_head=known_head)


def _file(visit: Visit, search: Search) -> Response:
    with ExitStack() as stack:
        file = stack.enter_context(tempfile.TemporaryFile())
        trail_words.write_trail(visit.store, visit.user, search, file)
        stack.pop_all()  # the response closes it
    headers = HEADERS | {"Content-Disposition": 'attachment; filename="audit-trail.csv"'}
    return StreamingResponse(file_parts(file), media_type="text/csv", headers=headers)


def _date(text: str) -> date | None:
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(f"{text[:20]!r} is not a date: write it as 2025-03-31") from None
