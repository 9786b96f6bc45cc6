"""Bouts that were stored with their times since a dose keep their values, and have no strides."""

import struct

import numpy as np
from sqlalchemy import select, text

from armswing.models.response.evidence import BOUT
from armswing.store.migrations import upgrade
from armswing.store.schema import metadata
from armswing.store.schema.response_tables import dosed_days

VALUES = (739_313, 1_741_000_000.25, 11.125, 38, 46, 28.5, 33)
RELEASED_BOUT = struct.pack("<idffiffff", *VALUES, 75, np.inf)
DAY = text(
    "INSERT INTO dosed_days VALUES ('P1', :day, 'left', 'recorded', 'm', :bouts, '[]', '[]')"
)


def test_released_bouts_are_converted(store):
    with store.write() as db:
        metadata.drop_all(db)
        db.execute(text("DROP TABLE alembic_version"))
        if db.dialect.name == "postgresql":
            db.execute(text("DROP SCHEMA public CASCADE; CREATE SCHEMA public"))
        upgrade(db, "0010")
        db.execute(DAY, {"day": "2025-03-03", "bouts": 2 * RELEASED_BOUT})
        db.execute(DAY, {"day": "2025-03-04", "bouts": b""})
        upgrade(db)
        stored = db.scalars(select(dosed_days.c.bouts).order_by(dosed_days.c.date)).all()
    bouts = [np.frombuffer(each, BOUT).tolist() for each in stored]
    assert bouts == [[(*VALUES, 0, 0)] * 2, []]
