"""What all routes share: who is calling, the store, and bodies read within a limit."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from armswing.ingest_gateway.bodies import MAX_JSON_BYTES, read_body
from armswing.ingest_gateway.routes import Problem
from armswing.registry import accounts
from armswing.registry.access import User
from armswing.store.database import Store

MAX_FILE_BYTES = 8 * 2**20
_BEARER = HTTPBearer(
    auto_error=False, scheme_name="AccountToken", description="From `armswing account add`."
)
_REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": description}
    for status, description in {
        401: "The token is missing or unknown, or its account is closed.",
        403: "The account's role does not allow it.",
        404: "It does not exist, or lies at another site.",
        413: "The body is over 1 MiB, or 8 MiB for a file.",
        422: "The request cannot be used as it is. Nothing was changed.",
        503: "The database is unavailable. Try again after Retry-After.",
    }.items()
}


def _store(request: Request) -> Store:
    store: Store = request.app.state.gateway.store
    return store


Stored = Annotated[Store, Depends(_store)]


def _caller(
    store: Stored,
    response: Response,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)],
) -> User:
    with store.read() as db:
        user = accounts.by_token(db, bearer.credentials) if bearer else None
    if user is None:
        cause = "send Authorization: Bearer TOKEN, with the token of an open account"
        raise HTTPException(401, cause, {"WWW-Authenticate": "Bearer"})
    response.headers["Cache-Control"] = "no-store"
    return user


Caller = Annotated[User, Depends(_caller)]


# These depend on the caller, so that nothing is read from a stranger.
async def _json(request: Request, _: Caller) -> bytes:
    return await read_body(request, MAX_JSON_BYTES)


async def _file(request: Request, _: Caller) -> bytes:
    return await read_body(request, MAX_FILE_BYTES)


Json = Annotated[bytes, Depends(_json)]
File = Annotated[bytes, Depends(_file)]


def new_router(tag: str) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag], responses=_REFUSALS)
