"""Compile the inner loops now, so that the first recording need not wait for them.

python -m armswing.streams.warm_up
"""

import numpy as np

from armswing.models.pipeline import Pipeline
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples
from armswing.streams.compute.blocks import BLOCK_TICKS
from armswing.streams.compute.heap import prepare_heap
from armswing.streams.compute.packing import pack, unpack
from armswing.streams.compute.stages import finish, window
from armswing.streams.compute.swing_values import swing_values
from armswing.streams.compute.walking import join_walking


def warm_up() -> None:
    """Ready the heap, and run every stage on made-up seconds. numba keeps its code on disk."""
    prepare_heap()
    time_s = np.arange(0, 30, 0.013)
    wave = np.sin(np.outer(time_s, [5, 6, 7]))
    samples = Samples.from_seconds(time_s, wave, 50 * wave)
    for pipeline in (Pipeline.from_classifiers(), Pipeline.assuming_gait()):
        measures = finish(window(samples, 0, Placement("left")), pipeline)
        walking = join_walking(unpack([pack(measures)]), 0, BLOCK_TICKS)
        swing_values(walking, "unfiltered")


if __name__ == "__main__":
    warm_up()
