"""The devices that a participant has worn, and the files that were taken in from them."""

from fastapi import Response

from armswing.api.common import Caller, Json, Stored, new_router, tag_version
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.registry.documents import Document
from armswing.registry.people import worn
from armswing.registry.people.participants import Reason, SetAside
from armswing.trial.admin import uploads, watches

router = new_router("devices and uploads")
_PERSON = "/participants/{pseudonym}"


class Undoing(Document):
    reason: Reason


@router.get(f"{_PERSON}/devices")
def list_devices(
    store: Stored, user: Caller, pseudonym: str, response: Response
) -> list[worn.WornDevice]:
    """Each device that was worn, with its dates and state. `ETag` is their version."""
    with store.read() as db:
        found = watches.devices(db, user, pseudonym)
        tag_version(response, worn.version(db, pseudonym))
    return found


@router.patch(f"{_PERSON}/devices", status_code=204, openapi_extra=takes(watches.DeviceChange))
def change_device(store: Stored, user: Caller, pseudonym: str, body: Json) -> None:
    """Correct when one device was swapped in, or refuse or accept its data."""
    with store.write() as db:
        watches.change_device(db, user, pseudonym, parsed(body, watches.DeviceChange))


@router.get(f"{_PERSON}/uploads")
def list_uploads(store: Stored, user: Caller, pseudonym: str) -> list[uploads.Upload]:
    """The files that were uploaded in the browser or imported, newest first."""
    with store.read() as db:
        return uploads.listing(db, user, pseudonym)


@router.post(f"{_PERSON}/uploads/{{number}}/undoing", openapi_extra=takes(Undoing))
def undo_upload(store: Stored, user: Caller, pseudonym: str, number: int, body: Json) -> SetAside:
    """Set aside the samples of that file alone."""
    with store.write() as db:
        return uploads.undo(db, user, pseudonym, number, parsed(body, Undoing).reason)
