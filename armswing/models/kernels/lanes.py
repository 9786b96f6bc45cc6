"""A value for compiled code that fills a vector register: eight float64, or sixteen float32.

Recursive filters and splines cannot be vectorised along time, since each sample waits for the one
before. With `Lanes` they are written once, as for a scalar, and run on all channels at the price
of one. `+`, `-` and `*` take lanes or a float on the right.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from armswing.models.kernels.compiled import inlined

_WIDTH_64 = 8
WIDTH_32 = 16
RUN = 4
Lanes = Any

_INDEX = ir.IntType(32)
_NARROW = ir.VectorType(ir.FloatType(), _WIDTH_64)
_Rule = Callable[[Callable[..., Any]], Callable[..., Lanes]]
_intrinsic: _Rule = extending.intrinsic


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        super().__init__(f"Lanes({dtype})")
        self.dtype = dtype

    @property
    def vector(self) -> Any:
        if self.dtype == types.float32:
            return ir.VectorType(ir.FloatType(), WIDTH_32)
        return ir.VectorType(ir.DoubleType(), _WIDTH_64)


extending.register_model(_LanesType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, kind.vector)
)


@_intrinsic
def lanes(_: Any, values: Any) -> Any:
    """In float64, from a tuple of up to eight numbers."""
    kind = _LanesType(types.float64)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        items = zip(cgutils.unpack_tuple(builder, arguments[0]), values, strict=True)
        if set(values) == {types.float32}:  # widened together, in one instruction
            return builder.fpext(
                _vector(builder, _NARROW, [item for item, _ in items]), kind.vector
            )
        return _vector(
            builder, kind.vector, [context.cast(builder, *item, kind.dtype) for item in items]
        )

    return kind(values), build


@_intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """That row of a contiguous array, taken as rows of 64 bytes. Bounds are not checked."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return _LanesType(array.dtype)(array, types.intp), build


@_intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """The opposite of `load`."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)

    return types.void(array, types.intp, _LanesType(array.dtype)), build


@_intrinsic
def singles(_: Any, value: Any) -> Any:
    """Eight float64 lanes as a tuple of float32."""
    kind = types.UniTuple(types.float32, _WIDTH_64)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        narrow = builder.fptrunc(arguments[0], _NARROW)
        items = [builder.extract_element(narrow, _INDEX(k)) for k in range(_WIDTH_64)]
        return context.make_tuple(builder, kind, items)

    return kind(value), build


@_intrinsic
def gather_runs(_: Any, array: Any, indices: Any, shift: Any) -> Any:
    """`array[indices + shift + k]` for k below RUN. One load serves a lane RUN times.

    The array is 1-D float32 and the sixteen indices are int64, both contiguous.
    """
    kind = types.UniTuple(_LanesType(types.float32), RUN)
    run_pointer = ir.VectorType(ir.FloatType(), RUN).as_pointer()

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = context.make_array(array)(context, builder, arguments[0]).data
        places = context.make_array(indices)(context, builder, arguments[1]).data
        values = builder.gep(values, [arguments[2]])
        runs = []
        for lane in range(WIDTH_32):
            first = builder.gep(values, [builder.load(builder.gep(places, [_INDEX(lane)]))])
            runs.append(builder.load(builder.bitcast(first, run_pointer), align=4))
        return context.make_tuple(builder, kind, _transposed(builder, runs))

    return kind(array, indices, types.intp), build


@_intrinsic
def where_greater(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`np.where(left > right, then, otherwise)`."""

    def build(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return then(left, right, then, otherwise), build


@inlined
def empty_rows(count: int, dtype: Any) -> Any:
    """Rows for `store`, each within one cache line."""
    raw = np.empty(64 * (count + 1), np.uint8)
    skip = -np.int64(raw.ctypes.data) % 64
    return raw[skip : skip + 64 * count].view(dtype).reshape(count, -1)


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _LanesType(kind.dtype).vector.as_pointer()), [row])


def _vector(builder: Any, shape: Any, scalars: list[Any]) -> Any:
    vector = ir.Constant(shape, None)
    for lane, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, _INDEX(lane))
    return vector


def _transposed(builder: Any, runs: list[Any]) -> list[Any]:
    """Sixteen vectors of four as four of sixteen, in steps that each are one instruction."""

    def picked(left: Any, right: Any, places: Sequence[int]) -> Any:
        mask = ir.Constant(ir.VectorType(_INDEX, len(places)), list(places))
        return builder.shuffle_vector(left, right, mask)

    def joined(a: Any, b: Any, c: Any, d: Any) -> Any:
        return picked(picked(a, b, range(8)), picked(c, d, range(8)), range(16))

    def by_quarter(left: Any, right: Any, *places: int) -> Any:
        return picked(left, right, [first + at for first in range(0, 16, 4) for at in places])

    a, b, c, d = (joined(*runs[k::RUN]) for k in range(RUN))
    columns = []
    for k in (0, 2):
        ab = by_quarter(a, b, k, 16 + k, k + 1, 17 + k)
        cd = by_quarter(c, d, k, 16 + k, k + 1, 17 + k)
        columns += [by_quarter(ab, cd, 0, 1, 16, 17), by_quarter(ab, cd, 2, 3, 18, 19)]
    return columns


def _define(symbol: Any, emit: Callable[..., Any]) -> None:
    """Teach numba `symbol` for lanes on the left, with floats spread over all lanes."""

    @_intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            a, b = arguments
            if isinstance(right, types.Float):
                spread = [context.cast(builder, b, right, left.dtype)] * left.vector.count
                b = _vector(builder, left.vector, spread)
            return emit(builder, a, b)

        return left(left, right), build

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda left, right: apply(left, right)) if isinstance(left, _LanesType) else None

    extending.overload(symbol)(choose)


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
