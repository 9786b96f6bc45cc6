"""Threads that pack frames share the grid that was last found."""

import numpy as np

from armswing.models.signal.samples import Samples
from armswing.store.archive import compact


def counted(step):
    counts = np.random.default_rng(0).integers(-2, 3, (2000, 3)).cumsum(axis=0)
    values = (counts * step).astype(np.float32)
    return Samples(np.arange(2000) * 10_000, values, values)


def test_a_frame_keeps_its_bits_when_another_thread_finds_a_new_grid_meanwhile(monkeypatch):
    mine = counted(1 / 4096)
    compact.pack(mine)
    judge = compact.is_good_split

    def interrupted(*split):
        monkeypatch.setattr(compact, "is_good_split", judge)
        compact.pack(counted(0.061))
        return judge(*split)

    monkeypatch.setattr(compact, "is_good_split", interrupted)
    back = compact.unpack(compact.pack(mine), len(mine))
    assert back.acc_g.tobytes() == mine.acc_g.tobytes()
    assert back.gyro_dps.tobytes() == mine.gyro_dps.tobytes()
