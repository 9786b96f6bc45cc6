"""Forms: checked for where they came from, and shown again as typed when they are refused.

A handler calls the same function as the API does, so roles and the audit trail are the same:

    @router.post("/participants/{pseudonym}/details")
    def amend(visit: Visiting, pseudonym: str, form: Posted) -> Response:
        with form.or_show(details_page, visit, pseudonym), visit.store.write() as db:
            roster.amend(db, visit.user, pseudonym, form.document(roster.Details))
        return done(f"/participants/{pseudonym}", "The details were saved.")
"""

import hmac
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Annotated, ParamSpec, TypeVar
from urllib.parse import parse_qsl, quote

from fastapi import Depends, HTTPException, Request, Response
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from armswing.api.common import MAX_FILE_BYTES
from armswing.dashboards.pages.feedback import NOTICE_COOKIE, REFUSED_FORM, FormState
from armswing.dashboards.pages.rendering import redirect, sentence
from armswing.dashboards.pages.routing import FormRefusedError, status_of
from armswing.dashboards.pages.visits import Visit, Visiting, form_token
from armswing.errors import InputError
from armswing.ingest_gateway.bodies import read_body
from armswing.registry import cautions
from armswing.registry.documents import Document
from armswing.registry.study_lock import require_unlocked

MAX_FORM_BYTES = 2**15  # the longest note, with every character escaped
_LONGEST_COOKIE = 3500
_STALE = "this form is out of date, or came from another site: load the page again"
_D = TypeVar("_D", bound=Document)
_P = ParamSpec("_P")
_WARNINGS: ContextVar[Sequence[str]] = ContextVar("form_warnings")


@dataclass(frozen=True)
class Form:
    """A form as it was sent."""

    action: str
    fields: Mapping[str, str]
    """As typed, empty ones too."""
    files: Mapping[str, bytes]

    def text(self, name: str) -> str:
        """A field without the spaces around it. Empty if it was left out."""
        return self.fields.get(name, "").strip()

    def file(self, name: str) -> bytes:
        """A file's content.

        Raises:
            InputError: None was chosen, or it is empty.
        """
        if not self.files.get(name):
            raise InputError(f"{name}: choose a file that is not empty")
        return self.files[name]

    def document(self, shape: type[_D], **given: object) -> _D:
        """The filled fields that `shape` knows, checked as the API checks its JSON.

        Args:
            shape: The document that the API takes for the same change.
            given: Values that replace or add to the form's.

        Raises:
            InputError: It names each field at fault.
        """
        filled = {name: self.text(name) for name in shape.model_fields if self.text(name)}
        return shape.checked(**(filled | given))

    @contextmanager
    def or_show(
        self, page: Callable[_P, Response], /, *args: _P.args, **kwargs: _P.kwargs
    ) -> Iterator[None]:
        """On an InputError, answer with that page, which keeps what was typed and says why.

        Enter it before the transaction, so that the change is undone before the page is drawn.
        """
        try:
            yield
        except InputError as error:
            state = FormState.refused(self.action, self.fields, error, status_of(error))
            before = REFUSED_FORM.set(state)
            try:
                raise FormRefusedError(error, page(*args, **kwargs)) from error
            finally:
                REFUSED_FORM.reset(before)


def done(path: str, *sentences: str) -> Response:
    """Lead to a page, which says once that the change was made, and what it warned of."""
    notice = " ".join([*sentences, *map(sentence, warnings_so_far())])
    response = redirect(path)
    response.set_cookie(NOTICE_COOKIE, quote(notice)[:_LONGEST_COOKIE], max_age=60, httponly=True)
    return response


def warnings_so_far() -> Sequence[str]:
    """Of the form's changes, for a handler that answers with a page and not with `done`."""
    return _WARNINGS.get(())


def require_may_change(visit: Visit) -> None:
    """Guard a page that is nothing but a form.

    Raises:
        ForbiddenError: The role may not care for participants.
        LockedError: The study is locked.
    """
    visit.user.require("care")
    with visit.store.read() as db:
        require_unlocked(db)


def check_origin(request: Request, secret: str, token: str) -> None:
    """Refuse with 403 unless one of our pages sent it, with the token of that cookie's secret."""
    from_elsewhere = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
    has_token = hmac.compare_digest(token.encode(errors="replace"), form_token(secret).encode())
    if not secret or from_elsewhere or not has_token:
        raise HTTPException(403, _STALE)


async def read_form(request: Request, secret: str, limit: int = MAX_FORM_BYTES) -> Form:
    """The form in a request's body.

    Args:
        request: With a URL-encoded or multipart body.
        secret: Of the cookie that the form's token is tied to.
        limit: Of the body, in bytes.

    Raises:
        HTTPException: The form is too large, incomplete, or not one of ours.
    """
    try:
        body = await read_body(request, limit)
    except HTTPException as error:
        raise HTTPException(error.status_code, "the form is too large, or incomplete") from None
    files: dict[str, bytes] = {}
    if request.headers.get("content-type", "").startswith("multipart/"):
        fields, files = await _multipart(request, body)
    else:
        fields = dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
    check_origin(request, secret, fields.pop("csrf", ""))
    # A browser counts a line break as one character, and sends two.
    fields = {name: text.replace("\r\n", "\n") for name, text in fields.items()}
    return Form(request.url.path, fields, files)


async def _multipart(request: Request, body: bytes) -> tuple[dict[str, str], dict[str, bytes]]:
    """A file's name stands among the fields, so that a problem can be shown beside it."""
    try:
        parts = await MultiPartParser(request.headers, _as_stream(body), max_files=2).parse()
    except (MultiPartException, ValueError):
        raise HTTPException(422, "the form cannot be read") from None
    fields = {}
    files = {}
    for name, part in parts.items():
        if isinstance(part, UploadFile):
            fields[name] = part.filename or ""
            files[name] = await part.read()
        else:
            fields[name] = part
    await parts.close()
    return fields, files


async def _as_stream(body: bytes) -> AsyncGenerator[bytes, None]:
    yield body


@contextmanager
def _sent_by(visit: Visit, form: Form) -> Iterator[None]:
    """Within it, changes carry the form's reason, version and answers."""
    warnings: list[str] = []
    heeding = cautions.heeding(
        warnings.append,
        strict=True,
        answers=form.text("answers").split(),
        version=form.text("version") or None,
    )
    before = _WARNINGS.set(warnings)
    try:
        with visit.because(form.text("reason")), heeding:
            yield
    finally:
        _WARNINGS.reset(before)


async def _posted(request: Request, visit: Visiting) -> AsyncIterator[Form]:
    form = await read_form(request, visit.secret)
    with _sent_by(visit, form):
        yield form


async def _posted_file(request: Request, visit: Visiting) -> AsyncIterator[Form]:
    form = await read_form(request, visit.secret, MAX_FILE_BYTES)
    with _sent_by(visit, form):
        yield form


Posted = Annotated[Form, Depends(_posted)]
"""Its field `reason` goes to the audit trail with every change that the route makes."""
PostedFile = Annotated[Form, Depends(_posted_file)]
"""A form of up to 8 MiB: a file, or a long text."""
