"""Exports, and figures about the cohort."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from typing import IO

from fastapi import Response
from fastapi.responses import StreamingResponse

from armswing.api.common import Caller, Stored, new_router
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.reports import exports
from armswing.trial.reports.export_tables import ALL_TABLES, Selection
from armswing.trial.reports.figures import Figures, read_figures
from armswing.trial.reports.statistics import Comparison, cohort_statistics
from armswing.trial.reports.table_files import Format

router = new_router("results")
_MEDIA_TYPES = {
    "csv": "text/csv",
    "json": "application/json",
    "parquet": "application/vnd.apache.parquet",
    "xpt": "application/x-sas-xport",
}


@router.get("/cohort")
def cohort_figures(store: Stored, user: Caller) -> Figures:
    """Counts and weekly figures, overall, by site and by arm. Null means suppressed."""
    access.view_arms(store, user, "cohort figures")
    with store.read() as db:
        return read_figures(db, user)


@router.get("/statistics")
def statistics(store: Stored, user: Caller) -> list[Comparison]:
    """Rank tests and week-to-week ICCs."""
    user.require("review")
    access.view_arms(store, user, "statistics")
    with store.read() as db:
        return cohort_statistics(db, user)


_JSON_TYPES = {"integer": "integer", "number": "number", "boolean": "boolean"}


def _row_schema(name: str) -> dict[str, object]:
    """No column is required, since that of the arm is absent for those who are blinded."""
    table = ALL_TABLES[name]
    properties = {
        column.name: {
            "type": [_JSON_TYPES.get(column.kind, "string"), "null"],
            "description": column.meaning,
        }
        for column in table.columns
    }
    return {
        "title": name,
        "description": table.description,
        "type": "object",
        "properties": properties,
        "additionalProperties": False,
    }


_ANY_ROWS = {"type": "array", "items": {"anyOf": [_row_schema(name) for name in ALL_TABLES]}}
_CONTENT = {
    _MEDIA_TYPES["csv"]: {},
    _MEDIA_TYPES["json"]: {"schema": _ANY_ROWS},
    _MEDIA_TYPES["parquet"]: {},
    _MEDIA_TYPES["xpt"]: {},
}


@router.get(
    "/exports/{table}", response_class=StreamingResponse, responses={200: {"content": _CONTENT}}
)
def export(
    warned: Response,
    store: Stored,
    user: Caller,
    table: str,
    format: Format = "csv",
    participant: str | None = None,
    first: date = date.min,
    last: date = date.max,
    by_class: bool = False,
) -> StreamingResponse:
    """Any table of `armswing export`. It is made whole first, so it is never cut short."""
    chosen = Selection(participant=participant, first=first, last=last, by_class=by_class)
    response = exported_file(store, user, table, chosen, format)
    response.raw_headers += warned.raw_headers  # FastAPI adds them only to responses that it makes
    return response


def exported_file(
    store: Store, user: User, table: str, chosen: Selection, format: Format
) -> StreamingResponse:
    """The table as a download. Raises as `exports.export` does."""
    with ExitStack() as stack:
        file = stack.enter_context(tempfile.TemporaryFile())
        made = exports.export(store, user, table, chosen, format, file)
        stack.pop_all()  # the response closes it
    headers = {
        "Content-Length": str(file.tell()),
        "Content-Disposition": f'attachment; filename="{table}.{format}"',
        "Cache-Control": "no-store",
        "Armswing-Versions": (
            f"format={made.format}, armswing={made.armswing}, "
            f"settings_version={made.settings_version}"
        ),
    }
    return StreamingResponse(file_parts(file), media_type=_MEDIA_TYPES[format], headers=headers)


def file_parts(file: IO[bytes]) -> Iterator[bytes]:
    """The whole file, as a response's body. It closes the file."""
    with file:
        file.seek(0)
        while part := file.read(2**20):
            yield part
