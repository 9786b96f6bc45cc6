"""Participants, their arms and their watches."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Query, Response

from armswing.api.common import Caller, File, Json, Stored, new_router, tag_version
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.models.signal.placement import Wrist
from armswing.registry.documents import Document
from armswing.registry.people.participants import Label, Participant
from armswing.registry.staff import access
from armswing.trial.admin import erasure, roster, watches
from armswing.trial.enrolment import enrolling
from armswing.trial.enrolment.import_results import ListImport, RandomisationImport
from armswing.trial.enrolment.new_watch import NewWatch

router = new_router("participants")
DateOrder = Annotated[str, Query(description="dmy or mdy: how to read 01/02/2025.")]
Encoding = Annotated[str, Query(description="A text file's code page, such as cp1250.")]


class Allocation(Document):
    arm: Label


@dataclass(frozen=True)
class WatchToken:
    token: str


@router.get("/participants", response_model=list[Participant], response_model_exclude_unset=True)
def list_participants(store: Stored, user: Caller) -> Any:
    """Everyone within the caller's sites. `arm` is absent for those who are blinded."""
    user.require("read")
    with_arm = access.view_arms(store, user, "the list of participants")
    with store.read() as db:
        return [access.describe(person, with_arm=with_arm) for person in access.visible(db, user)]


@router.post("/participants", openapi_extra=takes(NewWatch))
def enrol(store: Stored, user: Caller, body: Json) -> enrolling.Enrolled:
    """Enrol a watch; call it again for the other wrist. The token is shown only now."""
    with store.write() as db:
        return enrolling.enrol(db, user, parsed(body, NewWatch))


@router.post("/imports/participants", openapi_extra=takes("text/csv"))
def import_participants(
    store: Stored, user: Caller, body: File, date_order: DateOrder = "", encoding: Encoding = ""
) -> ListImport:
    """Enrol all the watches of a list in CSV or .xlsx, or none."""
    from armswing.registry.lists import ListOptions  # these load pyarrow, which is slow
    from armswing.trial.enrolment import enrolment_list

    options = ListOptions(date_order=date_order, encoding=encoding)
    return enrolment_list.import_list(store, user, body, options)


@router.post("/imports/randomisation", openapi_extra=takes("text/csv"))
def import_randomisation(
    store: Stored,
    user: Caller,
    body: File,
    date_order: DateOrder = "",
    encoding: Encoding = "",
    replace: bool = False,
) -> RandomisationImport:
    """Set all the arms and randomisation dates of a list in CSV or .xlsx, or none."""
    from armswing.registry.lists import ListOptions  # these load pyarrow, which is slow
    from armswing.trial.enrolment import randomisation_list

    options = ListOptions(date_order=date_order, encoding=encoding)
    return randomisation_list.import_randomisation(store, user, body, options, replace=replace)


@router.get(
    "/participants/{pseudonym}", response_model=Participant, response_model_exclude_unset=True
)
def show_participant(store: Stored, user: Caller, pseudonym: str, response: Response) -> Any:
    """One participant's record. `arm` is absent for the blinded. `ETag` is its version."""
    with_arm = access.view_arms(store, user, "a participant's record", participant=pseudonym)
    with store.read() as db:
        person = access.participant(db, user, pseudonym)
    tag_version(response, person.version)
    return access.describe(person, with_arm=with_arm)


@router.patch("/participants/{pseudonym}", status_code=204, openapi_extra=takes(roster.Details))
def amend(store: Stored, user: Caller, pseudonym: str, body: Json) -> None:
    """Replace the details that are given."""
    with store.write() as db:
        roster.amend(db, user, pseudonym, parsed(body, roster.Details))


@router.put("/participants/{pseudonym}/arm", status_code=204, openapi_extra=takes(Allocation))
def allocate(store: Stored, user: Caller, pseudonym: str, body: Json) -> None:
    """Set the arm. While the study is blinded, only the statistician may."""
    with store.write() as db:
        roster.allocate(db, user, pseudonym, parsed(body, Allocation).arm)


@router.delete("/participants/{pseudonym}", status_code=204)
def erase(store: Stored, user: Caller, pseudonym: str, response: Response) -> None:
    """Erase everything about a participant. It cannot be undone.

    The header `Armswing-Erasure` says `finished`, or `pending` while a job has the rest to do.
    """
    erasure.erase(store, user, pseudonym)
    with store.read() as db:
        finished = erasure.progress(db, user, pseudonym).finished
    response.headers["Armswing-Erasure"] = "finished" if finished else "pending"


@router.get("/erasures/{pseudonym}")
def show_erasure(store: Stored, user: Caller, pseudonym: str) -> erasure.Erasure:
    """Whether an erasure is finished everywhere, in InfluxDB too."""
    with store.read() as db:
        return erasure.progress(db, user, pseudonym)


@router.post("/participants/{pseudonym}/token")
def rotate_token(
    store: Stored, user: Caller, pseudonym: str, wrist: Wrist | None = None
) -> WatchToken:
    """Replace a watch's token."""
    with store.write() as db:
        return WatchToken(watches.rotate_token(db, user, pseudonym, wrist))


@router.delete("/participants/{pseudonym}/token", status_code=204)
def revoke_tokens(store: Stored, user: Caller, pseudonym: str, wrist: Wrist | None = None) -> None:
    """End the tokens of one wrist or of both, those of replaced watches too."""
    with store.write() as db:
        watches.revoke_tokens(db, user, pseudonym, wrist)


@router.post("/participants/{pseudonym}/replacements", openapi_extra=takes(watches.Replacement))
def replace_watch(store: Stored, user: Caller, pseudonym: str, body: Json) -> WatchToken:
    """Get a token for a new watch. The old one can still send what it recorded before."""
    with store.write() as db:
        replacement = parsed(body, watches.Replacement)
        return WatchToken(watches.replace_watch(db, user, pseudonym, replacement))
