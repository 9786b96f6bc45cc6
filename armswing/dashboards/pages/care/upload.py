"""Upload a docked device's file, which may hold gigabytes.

static/upload.js sends the form and shows how far it is. The file goes to disk as it arrives. The
answer is a line of JSON twice a second, which shows the rest and keeps a proxy from timing out.
"""

import asyncio
import logging
from collections.abc import AsyncGenerator, AsyncIterator
from typing import TYPE_CHECKING

import msgspec
from fastapi import HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from starlette.datastructures import FormData
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect

from armswing.dashboards.pages.forms import check_origin, require_may_change
from armswing.dashboards.pages.rendering import HEADERS
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visit, Visiting
from armswing.models.signal.placement import Wrist
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access

if TYPE_CHECKING:
    from armswing.dashboards.pages.care.upload_job import Job

log = logging.getLogger(__name__)
router = new_router()
_PATH = "/participants/{pseudonym}/watches/{wrist}/upload"
MAX_UPLOAD_BYTES = 4 * 2**30
_MOST_FILES = 200
_REPORT_EVERY_S = 0.5
_PATIENCE_S = 60


@router.get(_PATH)
def upload_page(visit: Visiting, pseudonym: str, wrist: Wrist) -> Response:
    """The form for a file from a docked device."""
    person = _owner(visit, pseudonym)
    return visit.page("care/upload", person=person, wrist=wrist, most_bytes=MAX_UPLOAD_BYTES)


@router.post(_PATH)
async def upload(visit: Visiting, request: Request, pseudonym: str, wrist: Wrist) -> Response:
    """The token comes as a header, so that all is checked before any of the body is read."""
    from armswing.dashboards.pages.care.upload_job import Job  # pyarrow is slow to load

    check_origin(request, visit.secret, request.headers.get("armswing-form-token", ""))
    person = await run_in_threadpool(_owner, visit, pseudonym)
    job = Job(visit, request.app.state.gateway, person, wrist, await _received(request))
    running = asyncio.get_running_loop().run_in_executor(None, job.run)
    headers = HEADERS | {"X-Accel-Buffering": "no"}
    return StreamingResponse(_reports(job, running), 200, headers, "application/x-ndjson")


def _owner(visit: Visit, pseudonym: str) -> Participant:
    require_may_change(visit)
    with visit.store.read() as db:
        return access.participant(db, visit.user, pseudonym)


async def _received(request: Request) -> FormData:
    if not request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(422, "the form holds no file")
    try:
        return await MultiPartParser(request.headers, _body(request), max_files=_MOST_FILES).parse()
    except (MultiPartException, ValueError):
        raise HTTPException(422, f"the form is damaged, or has over {_MOST_FILES} files") from None
    except OSError as error:
        log.warning("an upload from a browser failed: %s", error)
        raise HTTPException(507, "the server has no room for the file") from None


async def _body(request: Request) -> AsyncGenerator[bytes, None]:
    parts = request.stream()
    size = 0
    try:
        while part := await asyncio.wait_for(anext(parts, b""), _PATIENCE_S):
            size += len(part)
            if size > MAX_UPLOAD_BYTES:
                raise HTTPException(413, f"the limit is {MAX_UPLOAD_BYTES / 2**30:g} GiB")
            yield part
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "the file stopped arriving") from None


async def _reports(job: "Job", running: asyncio.Future[None]) -> AsyncIterator[bytes]:
    while not running.done():
        yield msgspec.json.encode(job.report) + b"\n"
        await asyncio.wait([running], timeout=_REPORT_EVERY_S)
    yield msgspec.json.encode(job.report) + b"\n"
