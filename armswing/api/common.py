"""What all routes share: who is calling, the store, and bodies read within a limit."""

import string
from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated, Any
from urllib.parse import quote

import msgspec
from fastapi import APIRouter, Depends, Header, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from armswing.errors import InputError
from armswing.ingest_gateway.bodies import MAX_JSON_BYTES, from_json, read_body
from armswing.ingest_gateway.routes import Problem
from armswing.registry import cautions, settings
from armswing.registry.reasons import because
from armswing.registry.staff import accounts, refusals
from armswing.registry.staff.access import User
from armswing.store.database import Store

MAX_FILE_BYTES = 8 * 2**20
_PLAIN_IN_HEADERS = " " + string.punctuation.replace("%", "")
_BEARER = HTTPBearer(
    auto_error=False, scheme_name="AccountToken", description="From `armswing account add`."
)
_REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": description}
    for status, description in {
        401: "The token is missing or unknown, or its account is closed.",
        403: "The account's role does not allow it.",
        404: "It does not exist, or lies at another site.",
        409: "With Armswing-Strict: it looks like a slip. Nothing was changed.",
        412: "With If-Match: someone has changed it meanwhile. Nothing was changed.",
        413: "The body is over 1 MiB, or 8 MiB for a file.",
        422: "The request cannot be used as it is. Nothing was changed.",
        423: "The study is locked. Nothing was changed.",
        503: "The database is unavailable. Try again after Retry-After.",
    }.items()
}


def _store(request: Request) -> Store:
    store: Store = request.app.state.gateway.store
    return store


Stored = Annotated[Store, Depends(_store)]


def _authenticated(
    request: Request,
    store: Stored,
    response: Response,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)],
) -> User:
    with store.read() as db:
        user = accounts.by_token(db, bearer.credentials) if bearer else None
    if user is None:
        if bearer:
            refusals.failed_sign_in(store, "token", address_of(request))
        cause = "send Authorization: Bearer TOKEN, with the token of an open account"
        raise HTTPException(401, cause, {"WWW-Authenticate": "Bearer"})
    response.headers["Cache-Control"] = "no-store"
    return user


def _reason_required(store: Stored) -> bool:
    with store.read() as db:
        return settings.current(db)[1].access.require_reason


ReasonRequired = Annotated[bool, Depends(_reason_required)]


# Async, since a reason that was set in a worker thread would not reach the route.
async def _caller(
    request: Request,
    response: Response,
    store: Stored,
    user: Annotated[User, Depends(_authenticated)],
    required: ReasonRequired,
    armswing_reason: Annotated[str, Header(description="Why, for the audit trail.")] = "",
    armswing_strict: Annotated[bool, Header(description="Refuse what looks like a slip.")] = False,
    if_match: Annotated[str, Header(description="The version that the change is meant for.")] = "*",
) -> AsyncIterator[User]:
    """While the route runs, its changes carry the reason and its refusal goes on record."""
    version = None if if_match == "*" else if_match.removeprefix("W/").strip('"')
    heeding = cautions.heeding(
        partial(_add_warning, response), strict=armswing_strict, version=version
    )
    try:
        with because(user.name, _header_text(armswing_reason), required=required), heeding:
            yield user
    except InputError as error:
        await run_in_threadpool(refusals.refused, store, user, request_line(request), error)
        raise


Caller = Annotated[User, Depends(_caller)]


# These depend on the caller, so that nothing is read from a stranger.
async def _json(request: Request, user: Caller, required: ReasonRequired) -> AsyncIterator[bytes]:
    """Any JSON object may give the change's `reason`, in place of the header."""
    body = await read_body(request, MAX_JSON_BYTES)
    try:
        fields = from_json(body, dict[str, object])
    except InputError:  # the route says what is wrong with it, or expects TOML
        fields = {}
    reason = fields.pop("reason", None)
    if not isinstance(reason, str):
        yield body
        return
    with because(user.name, reason, required=required):
        yield body if _stores_reason(request) else msgspec.json.encode(fields)


def _stores_reason(request: Request) -> bool:
    """Whether the document that the route declares with `takes` has a `reason` of its own."""
    declared = request.scope["route"].openapi_extra or {}
    content = declared.get("requestBody", {}).get("content", {})
    schema = content.get("application/json", {}).get("schema", {})
    return "reason" in schema.get("properties", {})


async def _file(request: Request, _: Caller) -> bytes:
    return await read_body(request, MAX_FILE_BYTES)


Json = Annotated[bytes, Depends(_json)]
File = Annotated[bytes, Depends(_file)]


def new_router(tag: str) -> APIRouter:
    """A router under /v1, whose routes OpenAPI lists under that tag with the usual refusals."""
    return APIRouter(prefix="/v1", tags=[tag], responses=_REFUSALS)


def tag_version(response: Response, version: object) -> None:
    """Say which version an answer shows, for the `If-Match` of a later change."""
    response.headers["ETag"] = f'"{version}"'


def address_of(request: Request) -> str:
    """The client's IP address, or that of a proxy which the server does not trust."""
    return request.client.host if request.client else ""


def request_line(request: Request) -> str:
    """The method and path, without the query."""
    return f"{request.method} {request.scope['path']}"


def _add_warning(response: Response, sentence: str) -> None:
    """In a header, so that an answer keeps its status and its body."""
    response.headers.append("Armswing-Warning", quote(sentence, safe=_PLAIN_IN_HEADERS))


def _header_text(value: str) -> str:
    """Headers arrive decoded as Latin-1, but curl and most other clients send UTF-8."""
    try:
        return value.encode("latin-1").decode()
    except UnicodeError:
        return value
