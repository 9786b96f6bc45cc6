"""What the demo found, beside the simulated truth."""

import time
from collections.abc import Iterator, Sequence
from statistics import median

from sqlalchemy import Connection, select

from armswing.models.calendar import ONE_DAY
from armswing.registry.people import participants
from armswing.service.demo.demo_study import ACTOR
from armswing.simulation.study import CALENDAR, TREMBLING, Person
from armswing.store.database import Store
from armswing.store.schema.work_tables import blocks
from armswing.store.values import current_values
from armswing.streams.compute.blocks import BLOCK_S
from armswing.trial.alerts import lifecycle
from armswing.trial.response.estimates import read_estimates
from armswing.trial.response.tremor import tremor_curve

_RANGE_ROW = "{:<13}{:<12}{:>6}{:>9}{:>12}{:>8}{:>7}".format
_RESPONSE_ROW = "{:<13}{:>10}{:>16}{:>7}".format


def results(store: Store, people: Sequence[Person]) -> Iterator[str]:
    """Lines of text: each person's latest day and usual response, the tremor, and open alerts."""
    with store.read() as db:
        yield "Median range of motion on the latest whole valid day (simulated):"
        yield _RANGE_ROW("participant", "date", "swings", "paper's", "calibrated", "stride", "true")
        for person in people:
            yield from _latest_day(db, person)
        yield ""
        yield "Usual response to a dose, from walks at any time of day (simulated):"
        yield _RESPONSE_ROW("participant", "estimated", "95 % interval", "true")
        for person in people:
            yield from _usual_response(db, person)
        yield ""
        yield from _tremor(db)
        for alert in lifecycle.listing(db, ACTOR, status="open"):
            yield f"Alert for {alert.participant}: {alert.message}"


def _latest_day(db: Connection, person: Person) -> Iterator[str]:
    yesterday = CALENDAR.date_of(time.time()) - ONE_DAY
    days = current_values(db, "day", participant=person.id, last=yesterday)
    for day in [day for day in days if day.valid][-1:]:
        start_s, end_s = CALENDAR.span_s(day.date)
        sent = select(blocks.c.block).where(
            blocks.c.participant == person.id,
            blocks.c.block.between(start_s // BLOCK_S, end_s // BLOCK_S - 1),
        )
        true_deg = median(map(person.true_rom_deg, db.scalars(sent)))
        angles = day.rom_median_deg, day.rom_calibrated_median_deg, day.stride_rom_median_deg
        yield _RANGE_ROW(person.id, str(day.date), day.swings, *map(_degrees, (*angles, true_deg)))


def _usual_response(db: Connection, person: Person) -> Iterator[str]:
    owner = participants.find(db, person.id)
    for usual in read_estimates(db, owner, "baseline") if owner else ():
        if usual.valid:
            interval = f"{usual.response_low_deg:.1f} to {usual.response_high_deg:.1f}"
            truth = _degrees(person.true_response_deg(usual.date))
            yield _RESPONSE_ROW(person.id, _degrees(usual.response_deg), interval, truth)


def _tremor(db: Connection) -> Iterator[str]:
    owner = participants.find(db, TREMBLING)
    steps = tremor_curve(db, owner) if owner else []
    percent = {step.minutes: step.rest_tremor_percent for step in steps}
    if percent.get(60) is not None and percent.get(270) is not None:
        yield (
            f"{TREMBLING} has tremor in {percent[60]:.0f} % of the time at rest an hour after a "
            f"dose, and in {percent[270]:.0f} % after four and a half."
        )


def _degrees(angle_deg: float | None) -> str:
    return "" if angle_deg is None else f"{angle_deg:.1f}°"
