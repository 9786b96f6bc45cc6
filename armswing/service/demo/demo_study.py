"""The demo's study in a store: its settings, its account and its watches."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.registry import settings
from armswing.registry.people import participants
from armswing.registry.settings import Settings
from armswing.registry.settings.alerting import Alerts
from armswing.registry.settings.enrolment import Enrolment
from armswing.registry.staff import accounts
from armswing.registry.staff.access import User
from armswing.registry.study_lock import current_lock
from armswing.registry.validity import Validity
from armswing.simulation import study as simulated
from armswing.simulation.study import CALENDAR, Person
from armswing.store.database import Store
from armswing.trial.admin import configuration
from armswing.trial.admin.watches import rotate_token
from armswing.trial.enrolment import new_watch

ACTOR = User("system:demo", "administrator")
ACCOUNT = "demo"
_ALERTS = Alerts(rule=replace(Alerts().rule, min_change_deg=3))
# Until the history is in, every watch would count as silent.
_WHILE_LOADING = _ALERTS.changed(silent_hours=100_000, min_worn_days=0)
_SETTINGS = Settings(
    name="Demo study",
    simulated=True,
    blinded=False,
    enrolment=Enrolment(site_targets={"North": 8, "South": 8}),
    validity=Validity(min_worn_hours=0.03, min_free_swing_s=100),
    alerts=_WHILE_LOADING,
)


@dataclass(frozen=True)
class Watch:
    person: Person
    token: str


def set_up(store: Store) -> str | None:
    """Begin the study, or take it up again.

    Returns a new token of its administrator, unless that account was closed.

    Raises:
        InputError: The store holds another study.
    """
    with store.write() as db:
        version, study = settings.current(db)
        known = participants.everyone(db)
        if (version or known) and not (study.simulated and study.name == _SETTINGS.name):
            raise InputError("this store holds another study: the demo needs one of its own")
        if not version:
            configuration.apply(db, ACTOR, _SETTINGS)
        return _account_token(db)


def hand_out_watches(store: Store) -> list[Watch]:
    """Enrol the people, or give those who still take part new tokens. The study is not locked."""
    with store.write() as db:
        new = simulated.first_day(CALENDAR.date_of(time.time()))
        names = {person.id for person in simulated.cast(new)}
        known = participants.everyone(db)
        enrolled = next((person.enrolled for person in known if person.id in names), new)
        return list(_watches(db, simulated.cast(enrolled)))


def is_locked(store: Store) -> bool:
    """A visitor may lock the study, which then takes nothing from the watches."""
    with store.read() as db:
        return current_lock(db) is not None


def watch_adherence(store: Store) -> None:
    """Turn on the alerts about silent and unworn watches, once the history is in."""
    with store.write() as db:
        study = settings.current(db)[1]
        if study.alerts == _WHILE_LOADING:
            configuration.apply(db, ACTOR, study.changed(alerts=_ALERTS))


def _account_token(db: Connection) -> str | None:
    if accounts.by_name(db, ACCOUNT):
        return accounts.rotate(db, ACTOR, ACCOUNT)
    if any(account.name == ACCOUNT for account in accounts.listing(db, ACTOR)):
        return None
    return accounts.create(db, ACTOR, accounts.Account(name=ACCOUNT, role="administrator"))


def _watches(db: Connection, people: list[Person]) -> Iterator[Watch]:
    for person in people:
        known = participants.find(db, person.id)
        if known is None:
            new = new_watch.NewWatch(
                participant=person.id,
                wrist=person.wrist,
                affected_side=person.wrist,
                timezone=simulated.ZONE,
                site=person.site,
                arm=person.arm,
                enrolled=person.enrolled,
                dose_times=simulated.DOSE_TIMES,
            )
            yield Watch(person, new_watch.enrol_watch(db, ACTOR, new))
        elif known.status == "active":
            wrist = known.placements(known.today)[1].wrist
            yield Watch(person, rotate_token(db, ACTOR, person.id, wrist))
