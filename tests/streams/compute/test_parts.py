"""Named parts of a block's result: what a block lacks is null, and nothing is misread."""

from dataclasses import replace

import numpy as np
import pytest
from sqlalchemy import update

from armswing.errors import InputError
from armswing.models.pipeline import Pipeline
from armswing.models.signal.placement import Placement
from armswing.registry.people import participants
from armswing.simulation.signals import Episode, simulate
from armswing.store.schema.value_tables import BLOCK_RESULTS
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute import parts, stages
from armswing.streams.compute.measures import COLUMNS, Measures
from armswing.streams.work.blocks import pending
from armswing.streams.work.values import periods
from tests.streams.harness import enrolled, settled, upload

START_S = 1_750_060_800
WALK = simulate([Episode("walk", 300)], start_s=START_S, seed=0)
THE_BLOCK = np.array([True])


@pytest.fixture(scope="module")
def measures():
    return stages.finish(stages.window(WALK, START_S // 180, Placement("left")), Pipeline())


def test_a_part_comes_back_as_it_was_stored(measures):
    stored = measures.to_bytes()
    assert tuple(stored) == COLUMNS == BLOCK_RESULTS
    strides = Measures.from_bytes([list(stored.values())]).part(parts.STRIDES, THE_BLOCK)
    assert len(strides) == pytest.approx(162, abs=2)
    assert strides.tobytes() == measures.part(parts.STRIDES, THE_BLOCK).tobytes()


@pytest.mark.parametrize("other", [{"version": 2}, {"name": "stairs"}])
def test_a_part_of_another_version_or_name_is_lacking(measures, other):
    assert measures.part(replace(parts.STRIDES, **other), THE_BLOCK) is None


def test_damaged_or_later_parts_are_refused(measures):
    (stored,) = measures.parts
    with pytest.raises(InputError, match="cannot be read"):
        parts.read_parts(stored[:-1])
    with pytest.raises(InputError, match="format 2"):
        parts.read_parts(stored[:1] + b"\2" + stored[2:])


def test_a_day_with_one_older_block_has_no_strides_until_it_is_reprocessed(store, measures):
    def after(change):
        with store.write() as db:
            change(db, participants.lock(db, "P1"))
        return settled(store)[0]

    def as_released(db, owner):
        columns = measures.to_bytes() | {"parts": None, "packed": None}
        db.execute(update(blocks).where(blocks.c.block == START_S // 180).values(columns))
        periods.recompute_days(db, owner)

    enrolled(store)
    upload(store, WALK)
    whole = settled(store)[0]
    lacking = after(as_released)
    changed = {name for name in whole if lacking[name] != whole[name]} - {"revision"}
    assert changed == {name for name in whole if name.startswith("stride")} | {"sampling_rate_hz"}
    assert {lacking[name] for name in changed} == {None}
    assert after(pending.recompute_blocks) | {"revision": 1} == whole
