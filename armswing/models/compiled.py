"""The one place that says how inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy"}


def compiled(function: _Function) -> _Function:
    """Compile on first use, keep the machine code on disk, and run without the GIL."""
    return cast(_Function, numba.njit(fastmath={"contract"}, **_OPTIONS)(function))


def compiled_sum(function: _Function) -> _Function:
    """As `compiled`, but free to add in any order, so that a sum uses vector instructions."""
    return cast(_Function, numba.njit(fastmath={"contract", "reassoc"}, **_OPTIONS)(function))
