"""Exports, and figures about the cohort."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from typing import Any

from fastapi.responses import StreamingResponse

from armswing.api.common import Caller, Stored, new_router
from armswing.trial.reports import cohort, exports
from armswing.trial.reports.export_tables import Selection

router = new_router("results")
_MEDIA = {
    "csv": "text/csv",
    "json": "application/json",
    "parquet": "application/vnd.apache.parquet",
}


@router.get("/cohort")
def cohort_figures(store: Stored, user: Caller) -> dict[str, Any]:
    """Counts and weekly figures, overall, by site and by arm. Null means suppressed."""
    with store.read() as db:
        return cohort.figures(db, user)


@router.get("/statistics")
def statistics(store: Stored, user: Caller) -> list[dict[str, Any]]:
    from armswing.trial.reports.statistics import cohort_statistics  # scipy is slow to load

    with store.read() as db:
        return cohort_statistics(db, user)


@router.get(
    "/exports/{table}",
    response_class=StreamingResponse,
    responses={200: {"content": {media: {} for media in _MEDIA.values()}}},
)
def export(
    store: Stored,
    user: Caller,
    table: str,
    format: exports.Format = "csv",
    participant: str | None = None,
    first: date = date.min,
    last: date = date.max,
    by_class: bool = False,
) -> StreamingResponse:
    """Any table of `armswing export`. It is made whole first, so it is never cut short."""
    chosen = Selection(participant=participant, first=first, last=last, by_class=by_class)
    with ExitStack() as stack:
        file = stack.enter_context(tempfile.TemporaryFile())
        versions = exports.export(store, user, table, chosen, format, file)
        stack.pop_all()
    headers = {
        "Content-Length": str(file.tell()),
        "Content-Disposition": f'attachment; filename="{table}.{format}"',
        "Cache-Control": "no-store",
        "Armswing-Versions": ", ".join(f"{n}={versions[n]}" for n in _VERSIONS if n in versions),
    }

    def parts() -> Iterator[bytes]:
        with file:
            file.seek(0)
            while part := file.read(2**20):
                yield part

    return StreamingResponse(parts(), media_type=_MEDIA[format], headers=headers)


_VERSIONS = ("format", "armswing", "settings_version")
