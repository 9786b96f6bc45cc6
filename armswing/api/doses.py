"""Doses, as the study team records and corrects them."""

from typing import Literal

from pydantic import AwareDatetime

from armswing.api.common import Caller, File, Json, Stored, new_router
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.registry.documents import Document
from armswing.registry.people.participants import Label
from armswing.trial.doses import dose_log
from armswing.trial.doses.diary_report import DiaryReport
from armswing.trial.doses.records import Dose, DoseReceipt

router = new_router("doses")


class DoseCorrection(Document):
    taken_at: AwareDatetime
    drug: Label | None = None
    """Which one, of several taken at that time."""
    move_to: AwareDatetime | None
    """Null removes the dose."""


@router.post("/participants/{pseudonym}/doses", openapi_extra=takes(Dose))
def add_dose(store: Stored, user: Caller, pseudonym: str, body: Json) -> DoseReceipt:
    """Record a dose that was taken or missed, or correct the one of that drug at that time."""
    with store.write() as db:
        return DoseReceipt(new=dose_log.add(db, user, pseudonym, parsed(body, Dose)))


@router.put("/participants/{pseudonym}/doses", openapi_extra=takes(Dose))
def amend_dose(store: Stored, user: Caller, pseudonym: str, body: Json) -> DoseReceipt:
    """Set the amount of the dose of that time and drug, even to none, and whether it was missed."""
    with store.write() as db:
        return DoseReceipt(new=dose_log.amend(db, user, pseudonym, parsed(body, Dose)))


@router.patch(
    "/participants/{pseudonym}/doses", status_code=204, openapi_extra=takes(DoseCorrection)
)
def correct_dose(store: Stored, user: Caller, pseudonym: str, body: Json) -> None:
    """Move a dose to another time, or remove it."""
    change = parsed(body, DoseCorrection)
    with store.write() as db:
        if change.move_to:
            dose_log.move(db, user, pseudonym, change.taken_at, change.move_to, change.drug)
        else:
            dose_log.remove(db, user, pseudonym, change.taken_at, change.drug)


@router.post("/imports/doses", openapi_extra=takes("text/csv"))
def import_doses(
    store: Stored,
    user: Caller,
    body: File,
    date_order: Literal["dmy", "mdy"] | None = None,
    encoding: str | None = None,
    time_column: str | None = None,
    drug_column: str | None = None,
    dry_run: bool = False,
    replace: bool = False,
) -> DiaryReport:
    """Record all the doses of a diary, or none. It may also be an .xlsx workbook."""
    # Imported here, because pyarrow is slow to load.
    from armswing.recordings.options import DiaryOptions
    from armswing.trial.doses.diary import import_diary

    options = DiaryOptions(
        date_order=date_order, encoding=encoding, time_column=time_column, drug_column=drug_column
    )
    return import_diary(store, user, body, options, dry_run=dry_run, replace=replace)
