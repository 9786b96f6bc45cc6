"""What two watches add: asymmetry, and Warmerdam's regularity and coordination."""

from collections.abc import Mapping
from datetime import date

import numpy as np
from sqlalchemy import Connection, delete, func, select

from armswing.models.arrays import Floats, intersect_spans, lengths
from armswing.models.signal.placement import WRISTS, Wrist
from armswing.models.signal.resampling import RATE_HZ
from armswing.registry.participants import Participant
from armswing.store.database import Store, upsert
from armswing.store.schema.value_tables import pairs
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.compute.values import Row
from armswing.streams.work import tasks
from armswing.streams.work.intake import window_from_archive

_SHORTEST = 5 * RATE_HZ


def compute_pair(store: Store, db: Connection, owner: Participant, key: str) -> None:
    """Keep the sums over the stretches of one block in which both arms swing freely."""
    block = int(key)
    day = owner.calendar.date_of(block * BLOCK_S)
    db.execute(delete(pairs).where(pairs.c.participant == owner.id, pairs.c.block == block))
    tasks.schedule(db, owner.id, tasks.DAY, [day], delay_s=2)
    free = select(blocks.c.free).where(blocks.c.participant == owner.id, blocks.c.block == block)
    each = [np.frombuffer(spans, "<i8").reshape(-1, 2) for spans in db.scalars(free) if spans]
    if len(each) < 2 or not (lengths(both := intersect_spans(*each)) >= _SHORTEST).any():
        return

    from armswing.models.lab.gyro import two_wrists  # scipy.signal takes a second to load

    gyro, stretches = {}, both[lengths(both) >= _SHORTEST]
    for watch, placement in owner.placements(day).items():
        if signal := window_from_archive(db, store.archive, owner, watch, block).signal:
            gyro[placement.wrist] = [signal.gyro_dps[:, a:b].T for a, b in stretches - signal.start]
    found = [two_wrists(*wrists) for wrists in zip(gyro["left"], gyro["right"], strict=True)]
    measures: dict[str, list[Floats]] = {
        "left": [pair.left.regularity for pair in found],
        "right": [pair.right.regularity for pair in found],
        "coordination": [c for p in found for c in (p.left_coordination, p.right_coordination)],
    }
    rows = []
    for name, parts in measures.items():
        values = np.concatenate(parts)
        sums = {"total": float(np.nansum(values)), "swings": int(np.isfinite(values).sum())}
        rows.append({"participant": owner.id, "block": block, "measure": name} | sums)
    upsert(db, pairs, rows)


def two_wrist_values(
    db: Connection, owner: Participant, first: date, last: date, rows: Mapping[Wrist, list[Row]]
) -> dict[Wrist, list[Row]]:
    """Both wrists' rows for those days, with asymmetry; the default row gets the other two."""
    start_s, end_s = owner.calendar.span_s(first)[0], owner.calendar.span_s(last)[1]
    sums = db.execute(
        select(pairs.c.measure, func.sum(pairs.c.total), func.sum(pairs.c.swings))
        .where(pairs.c.participant == owner.id)
        .where(pairs.c.block.between(start_s // BLOCK_S, end_s // BLOCK_S - 1))
        .group_by(pairs.c.measure)
    )
    mean = {name: round(total / count, 4) for name, total, count in sums if count}
    asymmetry = [_asymmetry(*both) for both in zip(rows["left"], rows["right"], strict=True)]
    result = {}
    for wrist in WRISTS:
        own = [
            row | {"asymmetry_percent": a} for row, a in zip(rows[wrist], asymmetry, strict=True)
        ]
        own[0] |= {"regularity": mean.get(wrist), "coordination": mean.get("coordination")}
        result[wrist] = own
    return result


def _asymmetry(left: Row, right: Row) -> float | None:
    """Warmerdam's equation 4, on the medians: positive if the left arm swings more."""
    first, second = left["rom_median_deg"], right["rom_median_deg"]
    return round(100 * (first - second) / max(first, second), 4) if first and second else None
