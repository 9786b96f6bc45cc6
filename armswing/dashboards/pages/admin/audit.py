"""The audit trail, newest first, and its verification."""

from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Query, Response

from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.registry.staff import audit_review
from armswing.trial.admin.settings_preview import Change, changes_between

router = new_router()
ENTRIES_SHOWN = 50


@router.get("/admin/audit")
def audit_page(
    visit: Visiting,
    participant: str = "",
    actor: str = "",
    action: str = "",
    before: Annotated[int | None, Query(ge=1, lt=2**62)] = None,
) -> Response:
    """The audit trail, filtered, a page at a time from before the entry `before`."""
    asked = {"participant": participant.strip(), "actor": actor.strip(), "action": action.strip()}
    search = audit_review.Search(
        participant=asked["participant"] or None,
        actor=asked["actor"] or None,
        action=asked["action"] or None,
        before=before,
        newest_first=True,
    )
    entries = audit_review.page(visit.store, visit.user, search, ENTRIES_SHOWN)
    older = None
    if len(entries) == ENTRIES_SHOWN and entries[-1]["number"] > 1:
        older = urlencode({**asked, "before": entries[-1]["number"]})
    rows = [(entry, _changes(entry)) for entry in entries]
    return visit.page("admin/audit", rows=rows, asked=asked, older=older)


@router.get("/admin/audit/verification")
def verification_page(visit: Visiting, head: str = "") -> Response:
    """Check the trail's chain of hashes, and that it holds `head` if that is given."""
    known_head = head.strip()
    with visit.store.read() as db:
        verdict = audit_review.verify(db, visit.user, known_head=known_head or None)
    return visit.page("admin/verification", verdict=verdict, known_head=known_head)


def _changes(entry: audit_review.Entry) -> list[Change]:
    old = _as_object(entry["old"])
    new = _as_object(entry["new"])
    changes = changes_between(old, new)
    if "name" in old and old["name"] == new.get("name") and entry["action"].startswith("account."):
        changes.insert(0, Change("name", None, old["name"]))  # or it would not say whose
    return changes


def _as_object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {"value": value}
