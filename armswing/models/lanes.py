"""A value for compiled code that holds one sample of six channels in a vector register.

Recursive filters and splines cannot be vectorised along time, since each sample waits for the one
before. With `Lanes` they are written once, as for a scalar, and run on all channels at the price
of one. `+`, `-` and `*` take lanes or a float on the right, and `value[k]` reads a lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

WIDTH = 8
"""The columns of a C-ordered float64 array that `load` and `store` use. Two are padding."""
Lanes = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_Rule = Callable[[Callable[..., Any]], Callable[..., Lanes]]
_intrinsic: _Rule = extending.intrinsic
_Type: Any = types.Type


class _LanesType(_Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")
extending.register_model(_LanesType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR)
)


@_intrinsic
def lanes(_: Any, values: Any) -> Any:
    """From a tuple of six numbers."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        items = zip(cgutils.unpack_tuple(builder, arguments[0]), values, strict=True)
        return _vector(builder, [context.cast(builder, *item, types.float64) for item in items])

    return _LANES(values), build


@_intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=8)

    return _LANES(array, types.intp), build


@_intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=8)

    return types.void(array, types.intp, _LANES), build


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _vector(builder: Any, scalars: list[Any]) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for lane, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, ir.IntType(32)(lane))
    return vector


def _define(symbol: Any, emit: Callable[..., Any], result: Any, second: Any = _LANES) -> None:
    """Teach numba `symbol` for lanes on the left, with floats spread over all lanes."""

    @_intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            a, b = arguments
            if isinstance(right, types.Float):
                b = _vector(builder, [context.cast(builder, b, right, types.float64)] * WIDTH)
            return emit(builder, a, b)

        return result(left, right if second is _LANES else second), build

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda left, right: apply(left, right)) if left == _LANES else None

    extending.overload(symbol)(choose)


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]), _LANES)
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]), _LANES)
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]), _LANES)
_define(operator.getitem, ir.IRBuilder.extract_element, types.float64, types.intp)
