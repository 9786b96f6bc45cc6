"""The one place that says how inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from armswing.models.kernels.disk_cache import DiskCache

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile on first use, keep the machine code on disk, and run without the GIL."""
    return _cached(function, {"contract"})


def compiled_sum(function: _Function) -> _Function:
    """As `compiled`, but free to add in any order, so that a sum uses vector instructions."""
    return _cached(function, {"contract", "reassoc"})


def inlined(function: _Function) -> _Function:
    """A helper of compiled code, copied into each caller."""
    return cast(_Function, numba.njit(forceinline=True, error_model="numpy")(function))


def _cached(function: _Function, fastmath: set[str]) -> _Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    dispatcher._cache = DiskCache(function)
    # numba would search every installed package for extensions, and ours use none.
    dispatcher._compilation_chain_init_hook = lambda: None
    return cast(_Function, dispatcher)
