"""numba's cache of machine code, made to start sooner and never to be stale.

This reaches into numba, whose version is therefore pinned.
"""

import re
import sys
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from llvmlite import binding as llvm
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


class _StoredFunction(CompileResultCacheImpl):  # type: ignore[misc]
    """How one compiled function is written to disk, and read back."""

    def reduce(self, result: Any) -> Any:
        """Leave out the callees' environments, for which a load would import half the compiler.

        Only code that handles Python objects reads one, and it raises if that is missing.
        """
        *needed, _environments = super().reduce(result)
        no_environments = ()
        return *needed, no_environments

    def rebuild(self, context: Any, stored: Any) -> Any:
        """Load the machine code alone.

        numba also stores each function as bitcode, which takes long to parse. That is needed only
        to compile a new caller of the function, so it is parsed then.
        """
        library, description, *rest = stored
        name, kind, code = library
        machine_code, bitcode = code

        empty_bitcode = llvm.parse_assembly("").as_bitcode()
        without_bitcode = name, kind, (machine_code, empty_bitcode)
        # numba learns from the bitcode which symbols a function defines, so it must be told.
        defined_symbols = context.codegen()._engine._defined_symbols
        defined_symbols.add(description.llvm_cpython_wrapper_name)
        function = super().rebuild(context, (without_bitcode, description, *rest))

        @cache
        def parse_for_a_new_caller() -> Any:
            return llvm.parse_bitcode(bitcode)

        function.library._get_module_for_linking = parse_for_a_new_caller
        return function


class DiskCache(FunctionCache):  # type: ignore[misc]
    """Of one function."""

    _impl_class = _StoredFunction

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first load its whole compiler, which takes a sixth of a day's analysis."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """numba would miss a change to a constant or a function that another file gives."""
        return super()._index_key(signature, codegen), _checksum(self._py_func.__module__)


@cache
def _checksum(module: str) -> int:
    """Of a module's source, and of all in its package that it imports, at any remove."""
    reached = {module}
    unread = [module]
    while unread:
        new = set(_imports_of(unread.pop())) - reached
        reached |= new
        unread += new
    return zlib.crc32("".join(_source(name) for name in sorted(reached)).encode())


def _imports_of(module: str) -> Iterator[str]:
    package = module.partition(".")[0]
    for origin, names in _IMPORT.findall(_source(module)):
        if origin.partition(".")[0] != package:
            continue
        yield origin
        submodules = (f"{origin}.{name}" for name in re.findall(r"\w+", names))
        yield from (name for name in submodules if name in sys.modules)


@cache
def _source(module: str) -> str:
    path = sys.modules[module].__file__
    return Path(path).read_text("utf-8") if path else ""
