"""The one place that says how inner loops are compiled."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding as llvm
from numba.core.caching import CompileResultCacheImpl, FunctionCache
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
    # numba would search every installed package for extensions, and ours use none.
    dispatcher._compilation_chain_init_hook = lambda: None
    return cast(_Function, dispatcher)


class _Entry(CompileResultCacheImpl):  # type: ignore[misc]
    """One function on disk."""

    def reduce(self, result: Any) -> Any:
        """Leave out the callees' environments, for which a load would import half the compiler.

        Only code that handles Python objects reads one, and it raises if that is missing.
        """
        *needed, _environments = super().reduce(result)
        return *needed, ()

    def rebuild(self, context: Any, stored: Any) -> Any:
        """Load the machine code alone. Its bitcode is parsed only if a new caller is compiled."""
        (name, kind, (machine_code, bitcode)), description, *rest = stored
        library = name, kind, (machine_code, llvm.parse_assembly("").as_bitcode())
        context.codegen()._engine._defined_symbols.add(description.llvm_cpython_wrapper_name)
        result = super().rebuild(context, (library, description, *rest))
        result.library._get_module_for_linking = cache(lambda: llvm.parse_bitcode(bitcode))
        return result


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's disk cache, made to start sooner. It reaches into numba, so that is pinned."""

    _impl_class = _Entry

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
