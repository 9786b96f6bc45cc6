"""The demo's study in a store: its settings, account and watches, and a table of its results."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import median

from sqlalchemy import Connection, select

from armswing.errors import InputError
from armswing.registry import accounts, enrolment, participants, settings
from armswing.registry.access import User
from armswing.registry.settings import Settings
from armswing.registry.settings.alerting import Alerts
from armswing.registry.validity import Validity
from armswing.simulation import study as simulated
from armswing.simulation.study import CALENDAR, Person
from armswing.store.database import Store
from armswing.store.schema import work_tables
from armswing.store.values import read_values
from armswing.streams.compute.blocks import BLOCK_S
from armswing.trial.admin import configuration, roster
from armswing.trial.alerts import lifecycle

ACTOR, ACCOUNT = User("system:demo", "administrator"), "demo"
_ALERTS = Alerts(rule=replace(Alerts().rule, min_change_deg=3))
# Until the history is in, every watch would count as silent.
_WHILE_LOADING = _ALERTS.changed(silent_hours=100_000, min_worn_days=0)
_SETTINGS = Settings(
    name="Demo study",
    simulated=True,
    blinded=False,
    validity=Validity(min_worn_hours=0.1),
    alerts=_WHILE_LOADING,
)


@dataclass(frozen=True)
class Watch:
    person: Person
    token: str


def set_up(store: Store) -> tuple[str | None, list[Watch]]:
    """Begin the study, or take it up again with new tokens.

    Returns the token of its administrator, unless that account was closed, and the watches.
    """
    with store.write() as db:
        (version, study), known = settings.current(db), participants.everyone(db)
        if (version or known) and not (study.simulated and study.name == _SETTINGS.name):
            raise InputError("this store holds another study: the demo needs one of its own")
        if not version:
            configuration.apply(db, ACTOR, _SETTINGS)
        new = simulated.first_day(CALENDAR.date_of(time.time()))
        names = {person.id for person in simulated.cast(new)}
        enrolled = next((person.enrolled for person in known if person.id in names), new)
        return _account_token(db), list(_watches(db, simulated.cast(enrolled)))


def watch_adherence(store: Store) -> None:
    with store.write() as db:
        if (study := settings.current(db)[1]).alerts == _WHILE_LOADING:
            configuration.apply(db, ACTOR, study.changed(alerts=_ALERTS))


def results(store: Store, watches: list[Watch]) -> Iterator[str]:
    """Lines of text: each person's latest whole valid day beside the truth, and open alerts."""
    row = "{:<13}{:<12}{:>6}{:>9}{:>12}{:>7}".format
    yield "Median range of motion on the latest whole valid day (simulated):"
    yield row("participant", "date", "swings", "paper's", "calibrated", "true")
    with store.read() as db:
        for person in (watch.person for watch in watches):
            days = read_values(db, "day", participant=person.id)
            today = CALENDAR.date_of(time.time())
            if not (valid := [day for day in days if day["valid"] and day["date"] < today]):
                continue
            day, block = valid[-1], work_tables.blocks.c.block
            start, end = (edge // BLOCK_S for edge in CALENDAR.span_s(day["date"]))
            sent = select(block).where(work_tables.blocks.c.participant == person.id)
            truth = map(person.true_rom_deg, db.scalars(sent.where(block >= start, block < end)))
            angles = day["rom_median_deg"], day["rom_calibrated_median_deg"], median(truth)
            yield row(person.id, str(day["date"]), day["swings"], *(f"{a:.1f}°" for a in angles))
        for alert in lifecycle.listing(db, ACTOR, status="open"):
            yield f"Alert for {alert['participant']}: {alert['message']}"


def _account_token(db: Connection) -> str | None:
    if accounts.by_name(db, ACCOUNT):
        return accounts.rotate(db, ACTOR, ACCOUNT)
    if any(account.name == ACCOUNT for account in accounts.listing(db, ACTOR)):
        return None
    return accounts.create(db, ACTOR, accounts.Account(name=ACCOUNT, role="administrator"))


def _watches(db: Connection, people: list[Person]) -> Iterator[Watch]:
    for person in people:
        if (known := participants.find(db, person.id)) is None:
            new = enrolment.NewWatch(
                participant=person.id,
                wrist=person.wrist,
                affected_side=person.wrist,
                timezone=simulated.ZONE,
                site=person.site,
                arm=person.arm,
                enrolled=person.enrolled,
                dose_times=simulated.DOSE_TIMES,
            )
            yield Watch(person, enrolment.enrol_watch(db, ACTOR, new))
        elif known.status == "active":
            wrist = known.placements(known.today)[1].wrist
            yield Watch(person, roster.rotate_token(db, ACTOR, person.id, wrist))
