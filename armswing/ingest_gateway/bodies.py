"""Request bodies, read within stated limits."""

import asyncio
import gzip
import io
import re
import zlib
from typing import Any, TypeVar

import msgspec
import numpy as np
from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect

from armswing.errors import InputError
from armswing.ingest_gateway import memory
from armswing.registry.documents import Document

MAX_BODY_BYTES = 64 * 2**20
"""As sent, and again once decompressed."""
MAX_JSON_BYTES = 2**20
"""Of any JSON body but samples."""
MAX_NESTING = 16
_PATIENCE_S = 60
_STEP_BYTES = 2**18
_SLOWEST_BYTES_PER_S = 500
_T = TypeVar("_T")
_D = TypeVar("_D", bound=Document)

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_DEPTH = np.zeros(256, np.int8)
_DEPTH[list(b"[{")] = 1
_DEPTH[list(b"]}")] = -1


async def read_body(request: Request, limit: int = MAX_BODY_BYTES) -> bytes:
    """The whole body, as sent.

    Raises:
        HTTPException: 413 if it has more than `limit` bytes, 408 if it stops or trickles, or 503 if
            other requests hold too many bytes.
    """
    if int(request.headers.get("content-length", 0)) > limit:
        raise _too_large("the body", limit)
    body = bytearray()
    clock = asyncio.get_running_loop().time
    began = clock()
    try:
        async with asyncio.timeout(_PATIENCE_S) as deadline:
            async for part in request.stream():
                body += part
                if len(body) > limit:
                    raise _too_large("the body", limit)
                memory.RECEIVED.take(len(part))
                earned_until = began + len(body) / _SLOWEST_BYTES_PER_S
                deadline.reschedule(min(clock(), earned_until) + _PATIENCE_S)
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "the body stopped arriving", {"Connection": "close"}) from None
    else:
        return bytes(body)
    finally:
        body.clear()  # an error's traceback would keep it


def decompressed(body: bytes, encoding: str | None) -> bytes:
    """The body without its gzip, declared or not.

    Raises:
        HTTPException: 413 if it grows too large, 415 for another Content-Encoding, or 503 if
            too many bytes are being decoded.
        InputError: It is not valid gzip.
    """
    encoding = (encoding or "identity").strip().lower()
    if encoding not in ("identity", "gzip", "x-gzip"):
        raise HTTPException(415, "Content-Encoding must be gzip, or left out")
    if encoding == "identity" and not body.startswith(b"\x1f\x8b"):
        memory.DECODED.take(len(body))
        return body
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(body)) as source, io.BytesIO() as content:
            while part := source.read(_STEP_BYTES):
                content.write(part)
                if content.tell() > MAX_BODY_BYTES:
                    raise _too_large("the decompressed body", MAX_BODY_BYTES)
                memory.DECODED.take(len(part))
            return content.getvalue()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the body is not valid gzip: {error}") from error


def from_json(body: bytes, shape: type[_T]) -> _T:
    """The body as that msgspec type. Raises InputError, with the cause, if it is none."""
    if _too_deep(body):
        raise InputError(f"the JSON is nested more than {MAX_NESTING} levels deep")
    try:
        return msgspec.json.decode(body.removeprefix(b"\xef\xbb\xbf"), type=shape)
    except msgspec.ValidationError as error:
        raise InputError(f"the JSON is not as documented: {error}") from error
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        hint = "; JSON has no NaN or Infinity" if re.search(rb"NaN|Infinity", body) else ""
        raise InputError(f"the body is not valid JSON: {error}{hint}") from error


def parsed(body: bytes, shape: type[_D]) -> _D:
    """The body as that document. Raises InputError, which names each field at fault."""
    fields = from_json(body, object)
    if not isinstance(fields, dict):
        raise InputError("the body must be a JSON object")
    return shape.checked(**fields)


def takes(shape: type[Document] | str) -> dict[str, Any]:
    """A body for OpenAPI: a document, or the media type of a file."""
    if isinstance(shape, str):
        content = {shape: {"schema": {"type": "string", "format": "binary"}}}
    else:
        content = {"application/json": {"schema": shape.model_json_schema()}}
    return {"requestBody": {"required": True, "content": content}}


def _too_deep(body: bytes) -> bool:
    if b"\\" in body:
        body = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(body.translate(None, _NOT_STRUCTURE), np.uint8)
    quoted = np.bitwise_xor.accumulate(marks == ord('"'))
    # An int8 overflows only after it has passed the limit.
    return bool((np.cumsum(_DEPTH[marks[~quoted]], dtype=np.int8) > MAX_NESTING).any())


def _too_large(what: str, limit: int) -> HTTPException:
    return HTTPException(413, f"{what} is larger than the limit of {limit / 2**20:g} MiB")
