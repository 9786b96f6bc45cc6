"""Blocks: three minutes of the UTC clock, the unit of all work.

A block's result is a pure function of the samples in it and in a margin on each side, so it does
not matter how or when they arrive. Three minutes divide fifteen, which puts every time zone's
midnight on an edge.
"""

from collections.abc import Iterator

import numpy as np

from armswing.models.signal.resampling import RATE_HZ
from armswing.models.signal.samples import US_PER_S, Samples

BLOCK_S = 180
MARGIN_S = 25
BLOCK_TICKS = BLOCK_S * RATE_HZ
MARGIN_TICKS = MARGIN_S * RATE_HZ
BLOCK_US = BLOCK_S * US_PER_S
MARGIN_US = MARGIN_S * US_PER_S
CORE = MARGIN_TICKS, MARGIN_TICKS + BLOCK_TICKS
"""The columns of a block's signal that are the block itself, without its margins."""


def reach_us(block: int) -> tuple[int, int]:
    """The half-open range of times that the block's result depends on."""
    return block * BLOCK_US - MARGIN_US, (block + 1) * BLOCK_US + MARGIN_US


def blocks_touched(first_us: int, last_us: int) -> range:
    """The blocks whose results depend on samples from `first_us` to `last_us`."""
    return range((first_us - MARGIN_US) // BLOCK_US, (last_us + MARGIN_US) // BLOCK_US + 1)


def split(samples: Samples, *, every_us: int = BLOCK_US) -> Iterator[tuple[int, Samples]]:
    """Each block that holds any of the samples, with those samples, in time order."""
    samples = samples.in_time_order()
    first = 0
    while first < len(samples):
        block = int(samples.time_us[first]) // every_us
        last = int(np.searchsorted(samples.time_us, (block + 1) * every_us))
        yield block, samples[first:last]
        first = last
