"""A block that fails, hangs or kills its worker is parked, and an outage parks nothing."""

import errno
import threading
import time
from pathlib import Path

import pytest
from sqlalchemy import update

from armswing.errors import ArmswingError, InputError, UnavailableError
from armswing.models.signal.samples import Samples
from armswing.service.maintenance import replay
from armswing.simulation.signals import Episode, simulate
from armswing.store import dead_letters
from armswing.store.archive.files import ArchiveFileError
from armswing.store.schema.work_tables import blocks
from armswing.streams import embedded
from armswing.streams.work.blocks import attempts, pending
from armswing.streams.work.replay import discard_dead_letters
from tests.equality import assert_equal_values, offline
from tests.streams.harness import enrolled, letters, settled, upload

WALK = simulate([Episode("walk", 20)], start_s=1_750_000_050, seed=0)


def fail_to_open(monkeypatch, below, number=errno.EIO):
    real = Path.open

    def opened(path, *arguments, **options):
        if path.is_relative_to(below):
            raise OSError(number, "Input/output error")
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", opened)


def next_lease(store):
    leases = pending.lease_due(store, most=1, in_flight=9, lease_s=5)
    return leases[0] if leases else None


@pytest.fixture
def waiting(store):
    enrolled(store)
    upload(store, WALK, quiet_s=0)
    return store


def test_an_unreadable_file_is_parked_and_holds_up_nobody(store, monkeypatch, skip_ahead):
    for name in ("bad", "good"):
        enrolled(store, name)
        upload(store, WALK, name, quiet_s=0)
    with pytest.MonkeyPatch.context() as patch:
        fail_to_open(patch, store.archive.root / "bad")
        runs = []
        for _ in range(4):
            runs.append(embedded.run_due_blocks(store))
            skip_ahead(60)
        with pytest.raises(ArchiveFileError):
            upload(store, WALK[:100], "bad")
    assert runs == [2, 1, 1, 0]
    (letter,) = letters(store)
    assert (letter.source, letter.participant) == ("block", "bad")
    assert "Input/output error" in letter.reason
    with pytest.raises(InputError, match="replay it"):
        discard_dead_letters(store, [letter.id], actor="test")
    replay(store, None, [letter.id], "test")
    assert settled(store, "bad")[0]["swings"] == settled(store, "good")[0]["swings"] > 0


def test_an_outage_of_the_whole_archive_parks_nothing(waiting, skip_ahead):
    root = waiting.archive.root
    away = root.rename(root.with_name("away"))
    root.write_text("not a folder")
    for _ in range(5):
        with pytest.raises(UnavailableError):
            embedded.run_due_blocks(waiting)
        skip_ahead(60)
    root.unlink()
    away.rename(root)
    assert settled(waiting)[0]["swings"] > 0
    assert letters(waiting) == []


def test_leases_that_run_out_unbegun_park_nothing(waiting, skip_ahead):
    for _ in range(6):
        assert attempts.attempt(waiting, next_lease(waiting), lambda: "sent on") == "sent on"
        skip_ahead(10)
    assert letters(waiting) == []


def test_a_block_that_kills_its_worker_is_parked_and_then_dropped(waiting, monkeypatch):
    lease = next_lease(waiting)
    runs = []

    def die():
        runs.append(1)
        patch.setattr(waiting, "write", SystemExit)  # a dead process writes nothing more
        raise SystemExit

    for _ in range(attempts.MOST_ATTEMPTS):
        with pytest.MonkeyPatch.context() as patch, pytest.raises((SystemExit, TypeError)):
            attempts.attempt(waiting, lease, die, inherited=True)
    for _ in range(2):
        assert attempts.attempt(waiting, lease, die, inherited=True) is None
    assert len(runs) == attempts.MOST_ATTEMPTS
    assert "its worker died" in letters(waiting)[0].reason


def test_a_block_that_hangs_is_parked_and_new_samples_release_it(waiting, monkeypatch, skip_ahead):
    never = threading.Event()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(attempts, "LONGEST_STEP_S", 0.01)
        while lease := next_lease(waiting):
            attempts.attempt(waiting, lease, never.wait)
            skip_ahead(60)
    never.set()
    assert "did not end" in letters(waiting)[0].reason
    upload(waiting, WALK[:100])
    assert settled(waiting)[0]["swings"] > 0
    assert letters(waiting) == []


def test_only_known_messages_can_be_discarded(store):
    with store.write() as db:
        dead_letters.keep(db, "a", source="samples", participant=None, reason="\ud800", payload=b"")
    with pytest.raises(InputError, match="no dead letter"):
        discard_dead_letters(store, ["a", "b\0"], actor="test")
    assert len(letters(store)) == 1
    discard_dead_letters(store, ["a"], actor="test")
    assert letters(store) == []


@pytest.fixture
def hours(store):
    """Thirty blocks in a row, with a few seconds on each side of every edge."""
    enrolled(store)
    edges_s = range(1_750_000_140, 1_750_000_140 + 29 * 180, 180)
    samples = Samples.concat(
        [simulate([Episode("walk", 16)], start_s=edge_s - 8, seed=edge_s) for edge_s in edges_s]
    )
    upload(store, samples, quiet_s=0)
    return samples


@pytest.mark.slow
def test_a_run_of_old_blocks_gives_the_offline_values_and_yields_to_a_live_one(store, hours):
    enrolled(store, "live")
    assert len(pending.lease_run(store, lease_s=0)) == 30
    assert pending.lease_run(store, lease_s=0) == []  # whatever ended that lease, they run alone
    with store.write() as db:
        db.execute(update(blocks).values(leased_until=None))
    start_s = time.time() // 180 * 180 - 100
    upload(store, simulate([Episode("rest", 5)], start_s=start_s, seed=0), "live", quiet_s=0)
    assert [embedded.run_due_blocks(store) for _ in range(3)] == [1, 30, 0]
    assert_equal_values(settled(store), offline(hours).daily)


def test_a_leased_run_leaves_room_for_live_blocks(store, hours):
    pending.lease_run(store, lease_s=60)
    upload(store, simulate([Episode("rest", 5)], start_s=time.time() - 9, seed=0), quiet_s=0)
    assert pending.lease_due(store, most=9, in_flight=9, lease_s=60)


@pytest.mark.slow
def test_of_a_run_only_the_blocks_of_a_damaged_frame_are_parked(store, hours):
    (file,) = store.archive.root.rglob("*.frames")
    file.write_bytes(file.read_bytes()[:-1])
    with pytest.raises(ArmswingError, match="2 blocks could not be computed"):
        settled(store)
