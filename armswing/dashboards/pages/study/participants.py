"""The list of participants."""

from collections import defaultdict
from typing import Annotated

from fastapi import Query, Response

from armswing.dashboards.pages.person import adherence
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.registry.staff import access
from armswing.trial.alerts import lifecycle

router = new_router()


@router.get("/participants")
def participants_page(
    visit: Visiting, find: Annotated[str, Query(max_length=100)] = "", arms: bool = False
) -> Response:
    """Arms show only when asked for, since each view of them goes on record."""
    with visit.store.read() as db:
        everyone = adherence.last_week(db, visit.user, gait=visit.study.endpoint.gait)
        still_open = lifecycle.listing(db, visit.user, status="open")
        has_arms = access.sees_arms(db, visit.user) and any(row.person.arm for row in everyone)
    open_kinds = defaultdict(list)
    for alert in still_open:
        open_kinds[alert.participant].append(alert.kind)
    word = find.strip().casefold()
    found = [
        row
        for row in everyone
        if word in row.person.id.casefold() or word in (row.person.site or "").casefold()
    ]
    return visit.page(
        "study/participants",
        rows=found,
        total=len(everyone),
        find=find,
        open_kinds=open_kinds,
        has_arms=has_arms,
        with_arms=arms and access.view_arms(visit.store, visit.user, "list of participants"),
    )
