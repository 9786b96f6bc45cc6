"""What two watches add: asymmetry, and Warmerdam's regularity and coordination."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection, delete, func, or_, select

from armswing.models.arrays import Floats, Spans, intersect_spans, lengths, no_spans
from armswing.models.period_values import Values
from armswing.models.signal.placement import WRISTS, Wrist
from armswing.models.signal.resampling import RATE_HZ
from armswing.registry.people.participants import Participant
from armswing.store.database import Store, upsert
from armswing.store.schema.value_tables import pairs
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.compute.days import Day, blocks_of
from armswing.streams.compute.measures import DECIMALS
from armswing.streams.work.archiving.reading import window_from_archive
from armswing.streams.work.block_rows import RESULT, read_results
from armswing.streams.work.scheduling import tasks

_SHORTEST_TICKS = 5 * RATE_HZ


def compute_pair(store: Store, db: Connection, owner: Participant, key: str) -> None:
    """The task that sums over the stretches of block `key` in which both arms swing freely."""
    block = int(key)
    day = owner.calendar.date_of(block * BLOCK_S)
    db.execute(delete(pairs).where(pairs.c.participant == owner.id, pairs.c.block == block))
    tasks.schedule(db, owner.id, tasks.DAY, [day], delay_s=2)
    stretches = _free_in_both(db, owner, block)
    if not len(stretches):
        return

    gyro = {}
    for watch, placement in owner.placements(day).items():
        signal = window_from_archive(db, store.archive, owner, watch, block).signal
        if signal is None:  # its samples were just set aside
            return
        gyro[placement.wrist] = [signal.gyro_dps[:, a:b].T for a, b in stretches - signal.start]
    rows = [
        {
            "participant": owner.id,
            "block": block,
            "measure": measure,
            "total": float(np.nansum(by_swing)),
            "swings": int(np.isfinite(by_swing).sum()),
        }
        for measure, by_swing in _two_wrist_measures(gyro["left"], gyro["right"]).items()
    ]
    upsert(db, pairs, rows)


def with_two_wrist_values(
    db: Connection,
    owner: Participant,
    days: Sequence[Mapping[Wrist, Day]],
    values: Mapping[Wrist, list[Values]],
) -> Mapping[Wrist, list[Values]]:
    """Add asymmetry to every class, and regularity and coordination to the first.

    Args:
        days: those that the values were computed from.
        values: each wrist's, by class. With only one wrist they come back as they are.
    """
    if len(values) < len(WRISTS):
        return values
    means = _means(db, owner, days)
    asymmetries = list(map(_asymmetry, values["left"], values["right"]))
    both = {}
    for wrist in WRISTS:
        rows = [
            replace(row, asymmetry_percent=asymmetry)
            for row, asymmetry in zip(values[wrist], asymmetries, strict=True)
        ]
        rows[0] = replace(
            rows[0], regularity=means.get(wrist), coordination=means.get("coordination")
        )
        both[wrist] = rows
    return both


def _free_in_both(db: Connection, owner: Participant, block: int) -> Spans:
    results = select(*RESULT).where(blocks.c.participant == owner.id, blocks.c.block == block)
    free = (read_results([result]).free for result in db.execute(results))
    each = [spans for spans in free if len(spans)]
    if len(each) < len(WRISTS):
        return no_spans()
    both = intersect_spans(*each)
    return both[lengths(both) >= _SHORTEST_TICKS]


def _two_wrist_measures(left_dps: list[Floats], right_dps: list[Floats]) -> dict[str, Floats]:
    """A value for each swing of these (n, 3) stretches, by the names that `pairs` uses."""
    from armswing.models.lab.gyro import two_wrists  # scipy.signal takes a second to load

    found = list(map(two_wrists, left_dps, right_dps))
    coordination = []
    for pair in found:
        coordination += [pair.left_coordination, pair.right_coordination]
    return {
        "left": np.concatenate([pair.left.regularity for pair in found]),
        "right": np.concatenate([pair.right.regularity for pair in found]),
        "coordination": np.concatenate(coordination),
    }


def _means(
    db: Connection, owner: Participant, days: Sequence[Mapping[Wrist, Day]]
) -> dict[str, float]:
    """Of each measure in `pairs`, over the days on which both wrists are usable."""
    in_day = []
    for wrists in days:
        if len(wrists) == len(WRISTS) and all(day.usable for day in wrists.values()):
            own = blocks_of(wrists["left"].date, owner.calendar)
            in_day.append(pairs.c.block.between(own[0], own[-1]))
    if not in_day:
        return {}
    sums = db.execute(
        select(pairs.c.measure, func.sum(pairs.c.total), func.sum(pairs.c.swings))
        .where(pairs.c.participant == owner.id, or_(*in_day))
        .group_by(pairs.c.measure)
    )
    return {measure: round(total / swings, DECIMALS) for measure, total, swings in sums if swings}


def _asymmetry(left: Values, right: Values) -> float | None:
    """Warmerdam's equation 4, on the medians: positive if the left arm swings more."""
    if not (left.valid and right.valid and left.rom_median_deg and right.rom_median_deg):
        return None
    larger = max(left.rom_median_deg, right.rom_median_deg)
    return round(100 * (left.rom_median_deg - right.rom_median_deg) / larger, DECIMALS)
