"""The participant's page. It is the same for everyone, and its script fetches the rest.

The link's secret stays in the address's fragment and travels only in the header Authorization,
so no log or referrer holds it. These routes are all that accept it.
"""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import FileResponse, JSONResponse

from armswing.api.common import address_of
from armswing.dashboards.pages.rendering import HEADERS, render
from armswing.dashboards.pages.visits import store_of
from armswing.ingest_gateway.bodies import parsed, read_body
from armswing.ingest_gateway.rate_limit import RateLimit
from armswing.models.signal.placement import Wrist
from armswing.registry import languages, phone_links, settings
from armswing.registry.people.participants import Participant
from armswing.registry.phone_links import PAGE
from armswing.registry.staff import refusals
from armswing.trial.alerts.adherence import last_heard_s
from armswing.trial.doses import taps

router = APIRouter(include_in_schema=False)
_WORKER = Path(__file__).with_name("static") / "phone-worker.js"
_MAX_TAP_BYTES = 1024


@dataclass(frozen=True)
class WatchState:
    wrist: Wrist
    heard_s: int | None
    """The end of its latest samples, in Unix seconds."""


@dataclass(frozen=True)
class PhoneState:
    """All that the link reveals. It holds no endpoint value, arm or site."""

    participant: str
    simulated: bool
    taking_part: bool
    zone: str
    now_s: float
    """The server's clock, by which the page corrects the phone's."""
    same_dose_s: int
    ask_within_s: int
    silent_after_s: float
    doses: list[taps.ShownDose]
    prescribed: list[taps.ShownDue]
    watches: list[WatchState]
    language: languages.Language | None


def tap_limit() -> RateLimit:
    """For each participant, since a tap adds to the audit trail. The page keeps one that waits."""
    return RateLimit(per_s=1 / 60, burst=60)


def _holder(request: Request, response: Response) -> Participant:
    store = store_of(request)
    secret = request.headers.get("authorization", "").removeprefix("Bearer ")
    with store.read() as db:
        person = phone_links.holder(db, secret)
    if person is None:
        refusals.failed_sign_in(store, "participant's link", address_of(request))
        raise HTTPException(401, "this link no longer works", {"WWW-Authenticate": "Bearer"})
    response.headers.update(HEADERS)
    return person


Holder = Annotated[Participant, Depends(_holder)]


async def _tap(request: Request, person: Holder) -> taps.Tap:
    limit: RateLimit = request.app.state.pages_tap_limit
    limit.spend(person.id)
    return parsed(await read_body(request, _MAX_TAP_BYTES), taps.Tap)


@router.get(PAGE)
def page() -> Response:
    """The same page for everyone. Its script then asks for `state`, with the link's secret."""
    response = render("phone")
    response.headers["Referrer-Policy"] = "no-referrer"
    return response


@router.get(f"{PAGE}-worker.js")
def worker() -> Response:
    """Not under /static, since a service worker can serve only pages in or below its folder."""
    return FileResponse(_WORKER, headers=HEADERS, media_type="text/javascript")


@router.get(f"{PAGE}/state")
def state(request: Request, person: Holder) -> PhoneState:
    """Today's doses, and when each watch last sent. It holds no endpoint value."""
    today = person.today
    with store_of(request).read() as db:
        study = settings.current(db)[1]
        watches = [
            WatchState(placement.wrist, last_heard_s(db, person, watch))
            for watch, placement in person.placements(today).items()
        ]
        doses = taps.recent_doses(db, person)
        prescribed = taps.prescribed_doses(db, person)
        language = languages.of(db, person)
    return PhoneState(
        participant=person.id,
        simulated=study.simulated,
        taking_part=person.last_day is None or today <= person.last_day,
        zone=person.calendar.zone_on(today).key,
        now_s=time.time(),
        same_dose_s=taps.SAME_DOSE_S,
        ask_within_s=taps.ASK_WITHIN_S,
        silent_after_s=study.alerts.silent_hours * 3600,
        doses=doses,
        prescribed=prescribed,
        watches=watches,
        language=language,
    )


@router.post(f"{PAGE}/taps", response_model=PhoneState)
def tap(
    request: Request, person: Holder, tap: Annotated[taps.Tap, Depends(_tap)]
) -> PhoneState | Response:
    """Apply one tap, which may arrive late or twice, and answer with the new state.

    The answer is 409, with `near_s`, if the page should first ask whether it is another dose.
    """
    try:
        with store_of(request).write() as db:
            taps.handle(db, person.id, tap)
    except taps.NearDoseError as error:
        return JSONResponse({"detail": str(error), "near_s": error.near_s}, 409, HEADERS)
    return state(request, person)
