"""Taps from a participant's page."""

import time
import uuid
from datetime import UTC, datetime, timedelta

import pytest

from armswing.errors import InputError
from armswing.registry import phone_links
from armswing.registry.people import participants
from armswing.registry.study_lock import LockedError
from armswing.trial.admin import erasure, leaving, locking
from armswing.trial.doses import dose_log, taps
from armswing.trial.doses.records import Dose, list_doses
from tests.trial.study import ADMIN, do, enrol, take

EARLIER_S = int(time.time()) - 3 * 86_400


def send(store, kind, taken_s, tap_id=None, **fields):
    tap = taps.Tap(id=tap_id or str(uuid.uuid4()), kind=kind, taken_s=taken_s, **fields)
    with store.write() as db:
        taps.handle(db, "P1", tap)
    return tap.id


def doses_s(store):
    with store.read() as db:
        found = list_doses(db, participants.find(db, "P1"))
    return [int(dose.taken_at.timestamp()) - EARLIER_S for dose in found]


def test_taps_close_together_are_one_dose(store):
    enrol(store)
    for after_s in (0, 0, 1, -299, 299, 300):
        send(store, "dose", EARLIER_S + after_s)
    assert doses_s(store) == [0, 300]


def test_a_tap_near_a_dose_from_any_source_can_ask_first(embedded):
    enrol(embedded)
    take(embedded, datetime.fromtimestamp(EARLIER_S, UTC))
    other_drug = Dose(taken_at=EARLIER_S + 7200, drug="paracetamol")
    do(embedded, dose_log.add, "P1", other_drug)
    with pytest.raises(taps.NearDoseError) as doubt:
        send(embedded, "dose", EARLIER_S + 1800, "asked-about", ask_if_near=True)
    assert (doubt.value.near_s, doses_s(embedded)) == (EARLIER_S, [0, 7200])
    send(embedded, "dose", EARLIER_S + 1800, "asked-about")
    send(embedded, "dose", EARLIER_S + 7260, ask_if_near=True)
    assert doses_s(embedded) == [0, 1800, 7200, 7260]


def test_a_dose_marked_as_missed_can_still_be_taken_but_not_the_other_way_round(embedded):
    enrol(embedded)
    send(embedded, "missed", EARLIER_S)
    send(embedded, "dose", EARLIER_S + 60, ask_if_near=True)
    assert doses_s(embedded) == [0, 60]
    with pytest.raises(InputError, match="recorded as taken"):
        send(embedded, "missed", EARLIER_S + 60)


def test_a_tap_that_arrives_again_undoes_nothing_later(store):
    enrol(store)
    dose = send(store, "dose", EARLIER_S)
    undo = send(store, "undo", EARLIER_S)
    send(store, "dose", EARLIER_S, dose)
    assert doses_s(store) == []
    send(store, "dose", EARLIER_S)
    send(store, "undo", EARLIER_S, undo)
    assert doses_s(store) == [0]


def test_what_staff_recorded_or_removed_stays_so(embedded):
    enrol(embedded)
    taken_at = datetime.fromtimestamp(EARLIER_S, UTC)
    take(embedded, taken_at)
    with pytest.raises(InputError, match="only the study team"):
        send(embedded, "undo", EARLIER_S)
    do(embedded, dose_log.remove, "P1", taken_at)
    with pytest.raises(InputError, match="has corrected"):
        send(embedded, "dose", EARLIER_S)
    assert doses_s(embedded) == []


def test_a_tap_counts_only_while_the_study_collects(embedded):
    enrol(embedded)
    for impossible_s in (EARLIER_S - 30 * 86_400, int(time.time()) + 86_400):
        with pytest.raises(InputError):
            send(embedded, "dose", impossible_s)
    locking.lock(embedded, ADMIN, "Analysis", settle=lambda: None)
    with pytest.raises(LockedError):
        send(embedded, "dose", EARLIER_S, "kept-on-the-phone")
    do(embedded, locking.unlock, "More data")
    last_day = datetime.now(UTC).date() - timedelta(2)
    do(embedded, leaving.withdraw, "P1", leaving.Leaving(date=last_day, backlog="accept"))
    send(embedded, "dose", EARLIER_S, "kept-on-the-phone")
    with pytest.raises(InputError, match="withdrawn"):
        send(embedded, "dose", int(time.time()))
    assert doses_s(embedded) == [0]


def test_a_link_ends_when_replaced_revoked_or_erased(run, embedded):
    enrol(embedded)

    def issued():
        return run("link", "issue", "P1").stdout.strip().removeprefix("/me#")

    def works(secret):
        with embedded.read() as db:
            return phone_links.holder(db, secret) is not None

    first = issued()
    second = issued()
    assert (works(first), works(second)) == (False, True)
    assert second not in run("audit", "list").stdout
    locking.lock(embedded, ADMIN, "Analysis", settle=lambda: None)
    run("link", "revoke", "P1")
    assert not works(second)
    do(embedded, locking.unlock, "More data")
    third = issued()
    erasure.erase(embedded, ADMIN, "P1")
    assert not works(third)
