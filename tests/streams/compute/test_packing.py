"""A packed block gives back what went in, and is never misread."""

from dataclasses import replace

import numpy as np
import pytest

from armswing.errors import InputError
from armswing.models.pipeline import Pipeline
from armswing.models.signal.placement import Placement
from armswing.simulation.signals import Episode, simulate
from armswing.streams.compute import packing, stages
from armswing.streams.compute.blocks import BLOCK_S, reach_us
from armswing.streams.compute.measures import Measures
from armswing.streams.work.block_rows import read_results, result_columns
from tests import real

FIRST = 9_722_560


def measured(samples, count):
    numbers = range(FIRST, FIRST + count)
    pieces = (stages.window(samples.between(*reach_us(n)), n, Placement("left")) for n in numbers)
    return [stages.finish(piece, Pipeline.from_classifiers()) for piece in pieces]


@pytest.fixture(scope="module")
def simulated():
    """A walk across an edge, a block of rest, and another walk."""
    episodes = [Episode("walk", 200, 30), Episode("rest", 380), Episode("walk", 60, 5)]
    return measured(simulate(episodes, start_s=FIRST * BLOCK_S, seed=0), 4)


def without_unused_power(measures):
    tremor = measures.tremor.copy()
    tremor["power"][~(tremor["rest_tremor"] | tremor["gait_tremor"])] = np.nan
    return replace(measures, tremor=tremor).to_bytes()


def test_blocks_come_back_to_the_bit(simulated):
    back = packing.unpack([packing.pack(block) for block in simulated])
    assert [len(block.unfiltered) > 0 for block in simulated] == [True, True, False, True]
    assert back.to_bytes() == without_unused_power(Measures.concat(simulated))


def test_a_real_recording_with_tremor_comes_back_from_a_third_of_the_bytes(data):
    blocks = measured(real.parkinson(data, start_s=FIRST * BLOCK_S), 4)
    packed = [packing.pack(block) for block in blocks]
    whole = without_unused_power(Measures.concat(blocks))
    back = packing.unpack(packed)
    assert back.tremor["rest_tremor"].any()
    assert back.to_bytes() == whole
    assert sum(map(len, packed)) < sum(map(len, whole.values())) / 3


@pytest.mark.parametrize("size", [0.0001, 1023.9999, 1024.0001, 200_000])
def test_a_measure_of_any_size_comes_back(simulated, size):
    swings = simulated[0].filtered.copy()
    swings["rom_deg"] = np.linspace(size / 2, size, len(swings)).round(4)
    block = replace(simulated[0], filtered=swings)
    assert packing.unpack([packing.pack(block)]).filtered.tobytes() == swings.tobytes()


@pytest.mark.parametrize("odd", [np.nan, np.inf, 3e5])
def test_a_block_that_cannot_be_packed_is_kept_whole_among_packed_ones(simulated, odd):
    swings = simulated[1].filtered.copy()
    swings["rom_deg"][0] = odd
    blocks = [simulated[0], replace(simulated[1], filtered=swings), *simulated[2:]]
    stored = [list(result_columns(block).values()) for block in blocks]
    assert [packed is None for packed, *_ in stored] == [False, True, False, False]
    assert without_unused_power(read_results(stored)) == without_unused_power(
        Measures.concat(blocks)
    )


def test_damage_and_a_later_format_are_refused(simulated):
    packed = packing.pack(simulated[0])
    middle = len(packed) // 2
    flipped = packed[:middle] + bytes([packed[middle] ^ 1]) + packed[middle + 1 :]
    for damaged in (flipped, packed[:-1]):
        with pytest.raises(InputError, match="damaged"):
            packing.unpack([damaged])
    with pytest.raises(InputError, match="format 4"):
        packing.unpack([b"\4" + packed[1:]])
