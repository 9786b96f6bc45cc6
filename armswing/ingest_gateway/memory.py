"""Bounds on the bytes that all requests together hold: as they were sent, and decompressed."""

import ctypes
import os
import platform
import threading
from collections import Counter
from contextvars import ContextVar
from dataclasses import dataclass

from fastapi import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

_ALWAYS_ALLOWED_BYTES = 2**20  # so that no backlog turns a live watch's minute away
_RETRY_AFTER_S = 5
_M_ARENA_MAX = -8  # from glibc's malloc.h


@dataclass(eq=False)
class Budget:
    limit_bytes: int
    used_bytes: int = 0

    def take(self, count: int) -> None:
        """Count that many bytes as the present request's, until it has been answered.

        Raises:
            HTTPException: 503 if there is no room. Its whole share is freed, so others can finish.
        """
        share = _SHARE.get()
        if share is None:
            return
        with _COUNTING:
            share[self] += count
            self.used_bytes += count
            if self.used_bytes <= self.limit_bytes or share[self] <= _ALWAYS_ALLOWED_BYTES:
                return
            _give_back(share)
        cause = "the gateway is busy with other large bodies; try again"
        raise HTTPException(503, cause, {"Retry-After": str(_RETRY_AFTER_S)})


RECEIVED = Budget(192 * 2**20)
DECODED = Budget(80 * 2**20)
"""Little more than the largest body, since parsing takes several times its size."""

_COUNTING = threading.Lock()
_SHARE: ContextVar[Counter[Budget] | None] = ContextVar("share", default=None)


def share_heaps_among_threads() -> None:
    """Call it before threads start. glibc would reserve 64 MiB for each, and keep what it frees."""
    if platform.libc_ver()[0] == "glibc" and "MALLOC_ARENA_MAX" not in os.environ:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)


def bounded(app: ASGIApp) -> ASGIApp:
    """The middleware that gives each request its share, and takes it back."""

    async def with_a_share(scope: Scope, receive: Receive, send: Send) -> None:
        share: Counter[Budget] = Counter()
        token = _SHARE.set(share)
        try:
            await app(scope, receive, send)
        finally:
            _SHARE.reset(token)
            with _COUNTING:
                _give_back(share)

    return with_a_share


def _give_back(share: Counter[Budget]) -> None:
    for budget, count in share.items():
        budget.used_bytes -= count
    share.clear()
