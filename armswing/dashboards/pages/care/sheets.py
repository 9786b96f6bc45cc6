"""Set-up sheets. Tokens and links are stored only as hashes, so a sheet can be shown only once."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from fastapi import Request, Response
from sqlalchemy import Connection

from armswing.dashboards.pages.visits import Visit, origin
from armswing.dashboards.pages.words import Words
from armswing.ingest_gateway.sensor_logger import configuration_link
from armswing.models.signal.placement import Wrist
from armswing.registry import languages, phone_links
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import User

_LOOPBACK = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True)
class Sheet:
    """One printed page: for a watch, for the participant's phone page, or for both."""

    person: Participant
    wrist: Wrist | None = None
    token: str | None = None
    phone_path: str | None = None


def watch_sheet(db: Connection, user: User, pseudonym: str, wrist: Wrist, token: str) -> Sheet:
    """The sheet for a new token. Call it in the write that made the token."""
    return Sheet(access.participant(db, user, pseudonym), wrist, token)


def first_sheet(db: Connection, user: User, pseudonym: str, wrist: Wrist, token: str) -> Sheet:
    """As `watch_sheet`, with a link to the phone page unless the participant has one."""
    person = access.participant(db, user, pseudonym)
    has_link = phone_links.issued_at(db, person) is not None
    return Sheet(person, wrist, token, None if has_link else phone_links.issue(db, user, person.id))


def show(
    visit: Visit,
    request: Request,
    sheets: Sequence[Sheet],
    *,
    news: str,
    warnings: Sequence[str] = (),
) -> Response:
    """The page that prints the sheets, with the address by which this browser reached us."""
    with visit.store.read() as db:
        words = {sheet.person.id: Words(languages.of(db, sheet.person)) for sheet in sheets}
    return visit.page(
        "care/sheets",
        sheets=sheets,
        words=words,
        configuration_link=configuration_link,
        news=news,
        warnings=warnings,
        origin=origin(request),
        is_loopback=request.url.hostname in _LOOPBACK,
        made_s=int(time.time()),
    )
