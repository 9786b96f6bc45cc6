"""The embedded stream, driven step by step in the test's own process."""

from armswing.columns import cells_of
from armswing.config import StreamConfig
from armswing.models.signal.placement import Placement
from armswing.service.maintenance import settle
from armswing.store import dead_letters
from armswing.store.values import current_values
from armswing.streams.embedded import DirectIntake
from armswing.trial.enrolment.new_watch import enrol


def enrolled(store, pseudonym="P1", wrist="left", zone="UTC", axes="x,y,z"):
    with store.write() as db:
        return enrol(db, pseudonym, Placement(wrist, axes), zone, actor="test")


def upload(store, samples, pseudonym="P1", watch=1, quiet_s=75):
    DirectIntake(store, StreamConfig(quiet_s=quiet_s)).accept(pseudonym, watch, samples)


def current(store, pseudonym="P1", period="day"):
    with store.read() as db:
        return list(
            map(cells_of, current_values(db, period, participant=pseudonym, gait=None, bouts=None))
        )


def letters(store):
    with store.read() as db:
        return dead_letters.newest(db)


def settled(store, pseudonym="P1", period="day"):
    settle(store, None)
    return current(store, pseudonym, period)
