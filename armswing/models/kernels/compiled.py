"""The one place that says how inner loops are compiled."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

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
    dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's disk cache, with two changes. They use its internals, so its version is pinned."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first load its whole compiler, which takes a sixth of a day's analysis."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """numba would miss a change to a function that this one calls in another file."""
        return super()._index_key(signature, codegen), _sources()


@cache
def _sources() -> int:
    """A checksum of every file under `models` that holds compiled code."""
    models = Path(__file__).parents[1]
    texts = (path.read_bytes() for path in sorted(models.rglob("*.py")))
    return zlib.crc32(b"".join(text for text in texts if b"compiled" in text))
