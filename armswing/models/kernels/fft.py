"""A complex FFT of sixteen signals at once, one in each vector lane.

`z` has a row of real parts and then a row of imaginary parts for each point. `roots` holds the
cosine and sine of -2 pi k / n for k up to n, a multiple of the number of points.
"""

import math

import numpy as np

from armswing.models.arrays import Floats, Ints
from armswing.models.kernels.compiled import compiled, inlined
from armswing.models.kernels.lanes import Lanes, load, store

_Complex = tuple[Lanes, Lanes]
_SIN_60 = math.sqrt(3) / 2
_COS_72, _COS_144 = math.cos(0.4 * math.pi), math.cos(0.8 * math.pi)
_SIN_72, _SIN_144 = math.sin(0.4 * math.pi), math.sin(0.8 * math.pi)


@compiled
def transform(z: Floats, radices: Ints, roots: Floats) -> None:
    """Cooley and Tukey's FFT in place, by decimation in frequency. The bins end up shuffled."""
    points = len(z) // 2
    size = points
    for radix in radices:
        step = size // radix
        turn = len(roots) // size
        for first in range(0, points, size):
            for j in range(step):
                if radix == 2:
                    _radix_2(z, first + j, step, roots, j * turn)
                elif radix == 3:
                    _radix_3(z, first + j, step, roots, j * turn)
                else:
                    _radix_5(z, first + j, step, roots, j * turn)
        size = step


@inlined
def _radix_2(z: Floats, at: int, step: int, roots: Floats, turn: int) -> None:
    total, difference = _sum_and_difference(z, at, at + step)
    _put(z, at, total)
    _put(z, at + step, turned(difference, roots, turn))


@inlined
def _radix_3(z: Floats, at: int, step: int, roots: Floats, turn: int) -> None:
    re, im = get(z, at)
    total, difference = _sum_and_difference(z, at + step, at + 2 * step)
    _put(z, at, (re + total[0], im + total[1]))
    even = re - total[0] * 0.5, im - total[1] * 0.5
    odd = difference[0] * _SIN_60, difference[1] * _SIN_60
    _put_pair(z, at, step, 1, 2, even, odd, roots, turn)


@inlined
def _radix_5(z: Floats, at: int, step: int, roots: Floats, turn: int) -> None:
    x = get(z, at)
    s1, d1 = _sum_and_difference(z, at + step, at + 4 * step)
    s2, d2 = _sum_and_difference(z, at + 2 * step, at + 3 * step)
    _put(z, at, (x[0] + s1[0] + s2[0], x[1] + s1[1] + s2[1]))
    for k, c1, c2, n1, n2 in (
        (1, _COS_72, _COS_144, _SIN_72, _SIN_144),
        (2, _COS_144, _COS_72, _SIN_144, -_SIN_72),
    ):
        even = x[0] + s1[0] * c1 + s2[0] * c2, x[1] + s1[1] * c1 + s2[1] * c2
        odd = d1[0] * n1 + d2[0] * n2, d1[1] * n1 + d2[1] * n2
        _put_pair(z, at, step, k, 5 - k, even, odd, roots, turn)


@inlined
def _put_pair(
    z: Floats,
    at: int,
    step: int,
    k: int,
    mirror: int,
    even: _Complex,
    odd: _Complex,
    roots: Floats,
    turn: int,
) -> None:
    """Outputs `k` and `mirror` of a butterfly are even - i odd, and even + i odd."""
    _put(z, at + k * step, turned((even[0] + odd[1], even[1] - odd[0]), roots, k * turn))
    _put(z, at + mirror * step, turned((even[0] - odd[1], even[1] + odd[0]), roots, mirror * turn))


@inlined
def get(z: Floats, at: int) -> _Complex:
    """Point `at` of all sixteen signals."""
    return load(z, 2 * at), load(z, 2 * at + 1)


@inlined
def _put(z: Floats, at: int, value: _Complex) -> None:
    store(z, 2 * at, value[0])
    store(z, 2 * at + 1, value[1])


@inlined
def _sum_and_difference(z: Floats, first: int, second: int) -> tuple[_Complex, _Complex]:
    ar, ai = get(z, first)
    br, bi = get(z, second)
    return (ar + br, ai + bi), (ar - br, ai - bi)


@inlined
def turned(value: _Complex, roots: Floats, root: int) -> _Complex:
    """`value` times that root of unity."""
    cos = roots[np.uint64(root), 0]
    sin = roots[np.uint64(root), 1]
    return value[0] * cos - value[1] * sin, value[0] * sin + value[1] * cos
