"""Corrections to a participant's record, and the end of their part in the study."""

from typing import Annotated, Any

from fastapi import Query

from armswing.api.common import Caller, Json, Stored, new_router
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.registry import cautions
from armswing.registry.people.participants import SetAside
from armswing.trial.admin import corrections, exclusions, leaving, set_aside
from armswing.trial.admin.corrections import Correction, Entry
from armswing.trial.admin.exclusions import Days, NewExclusion
from armswing.trial.admin.leaving import Leaving

router = new_router("corrections")
_PERSON = "/participants/{pseudonym}"
_MAY_TAKE_LEAVING: dict[str, Any] = takes(Leaving)
_MAY_TAKE_LEAVING["requestBody"]["required"] = False


@router.post(f"{_PERSON}/corrections", status_code=204, openapi_extra=takes(Correction))
def correct(store: Stored, user: Caller, pseudonym: str, body: Json) -> None:
    """Set the wrist, axes, time zone or prescribed doses from a date until the next correction.

    The header `Armswing-Warning` says if a later correction still holds.
    """
    with store.write() as db:
        cautions.warn(*corrections.correct(db, user, pseudonym, parsed(body, Correction)))


@router.delete(f"{_PERSON}/corrections", status_code=204)
def remove_correction(
    store: Stored, user: Caller, pseudonym: str, entry: Annotated[Entry, Query()]
) -> None:
    """Take back the correction of that date, so that what held before it goes on."""
    with store.write() as db:
        cautions.warn(*corrections.remove(db, user, pseudonym, entry))


@router.post(f"{_PERSON}/exclusions", status_code=204, openapi_extra=takes(NewExclusion))
def exclude(store: Stored, user: Caller, pseudonym: str, body: Json) -> None:
    """Leave days out of every value and alert."""
    with store.write() as db:
        exclusions.exclude(db, user, pseudonym, parsed(body, NewExclusion))


@router.delete(f"{_PERSON}/exclusions", status_code=204)
def lift(store: Stored, user: Caller, pseudonym: str, days: Annotated[Days, Query()]) -> None:
    """Undo the exclusion with exactly those dates."""
    with store.write() as db:
        exclusions.lift(db, user, pseudonym, days)


@router.post(f"{_PERSON}/set-aside", openapi_extra=takes(NewExclusion))
def set_samples_aside(store: Stored, user: Caller, pseudonym: str, body: Json) -> SetAside:
    """Take a watch's samples of those days out of use, so that the right ones can be sent."""
    with store.write() as db:
        return set_aside.set_aside(db, user, pseudonym, parsed(body, NewExclusion))


@router.delete(f"{_PERSON}/set-aside/{{number}}", status_code=204)
def put_back(store: Stored, user: Caller, pseudonym: str, number: int) -> None:
    """Use again what was set aside under that number."""
    with store.write() as db:
        set_aside.put_back(db, user, pseudonym, number)


@router.post(f"{_PERSON}/withdrawal", status_code=204, openapi_extra=_MAY_TAKE_LEAVING)
def withdraw(store: Stored, user: Caller, pseudonym: str, body: Json) -> None:
    """Stop collecting, and leave later days out. Call it again to correct what it recorded."""
    with store.write() as db:
        leaving.withdraw(db, user, pseudonym, _leaving(body))


@router.post(f"{_PERSON}/completion", status_code=204, openapi_extra=_MAY_TAKE_LEAVING)
def complete(store: Stored, user: Caller, pseudonym: str, body: Json) -> None:
    """As a withdrawal, for someone who reached the end of the study."""
    with store.write() as db:
        leaving.complete(db, user, pseudonym, _leaving(body))


@router.post(f"{_PERSON}/reinstatement", status_code=204)
def reinstate(store: Stored, user: Caller, pseudonym: str, _: Json) -> None:
    """Undo a withdrawal or completion. A body may give the `reason`."""
    with store.write() as db:
        leaving.reinstate(db, user, pseudonym)


def _leaving(body: bytes) -> Leaving:
    return Leaving() if body.strip() in (b"", b"null") else parsed(body, Leaving)
