"""`verify`, `repack` and incremental backups, on simulated samples."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import update

from armswing.errors import InputError
from armswing.registry.people import participants
from armswing.service import frame_checks
from armswing.service.maintenance import settle
from armswing.service.verification import verify
from armswing.store import backup
from armswing.store.archive import frames
from armswing.store.backup import making
from armswing.store.database import Store
from armswing.store.schema.value_tables import values
from armswing.streams.work.archiving import repacking
from armswing.trial.admin import erasure
from armswing.trial.admin.exclusions import NewExclusion
from armswing.trial.admin.set_aside import set_aside
from tests.deployments import Deployment
from tests.store.test_released import RELEASED
from tests.trial.study import ADMIN, at, configure, day, enrol, settled, upload, walks


def files(store):
    return sorted(store.archive.root.rglob("*.frames"))


def damage(store):
    return verify(store, ADMIN, None, days=5).damage


def repack(store):
    with store.read() as db:
        person = participants.find(db, "P1")
    savings = repacking.Savings()
    repacking.repack(store, person, savings)
    return savings


def fill(store, days=2):
    configure(store)
    enrol(store)
    for number in range(days):
        upload(store, walks(at(number, 10), 25))
    settle(store, None)


@pytest.fixture
def in_format_1(store, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(frames, "smallest", lambda frame, _: frame)
        fill(store)
    return store


def test_a_sound_study_passes_and_a_changed_value_is_named(store):
    fill(store)
    verdict = verify(store, ADMIN, None, days=5)
    assert (verdict.damage, verdict.days, verdict.frames) == ([], 2, 2)
    with store.write() as db:
        db.execute(update(values).where(values.c.date == day(1)).values(rom_median_deg=99))
    (found,) = damage(store)
    assert found.startswith(f"P1, {day(1)}: rom_median_deg is 99")


@pytest.mark.slow
@pytest.mark.parametrize("harm", ["flip", "cut", "delete", "swap"])
def test_a_damaged_file_is_named(tmp_path, harm):
    with Deployment(tmp_path) as deployment:
        fill(deployment.store)
        first, second = files(deployment.store)
        content = second.read_bytes()
        harmed = {
            "flip": content[:99] + bytes([content[99] ^ 1]) + content[100:],
            "cut": content[:-1],
            "swap": first.read_bytes(),
        }
        second.write_bytes(harmed[harm]) if harm in harmed else second.unlink()
        found = "\n".join(damage(deployment.store))
        assert second.name in found
        assert first.name not in found


def test_samples_of_nobody_are_named(store):
    fill(store, days=1)
    shutil.copytree(store.archive.root / "P1", store.archive.root / "P2")
    (found,) = damage(store)
    assert "P2 holds samples" in found


@pytest.mark.slow
def test_a_repack_saves_space_and_a_resent_upload_is_still_a_repeat(in_format_1):
    store = in_format_1
    daily = settled(store, "daily")
    savings = repack(store)
    assert savings.files == 2
    assert sum(file.stat().st_size for file in files(store)) == savings.bytes_after
    assert savings.bytes_after < savings.bytes_before
    assert repack(store).files == 0
    upload(store, walks(at(0, 10), 25))
    assert sum(file.stat().st_size for file in files(store)) == savings.bytes_after
    assert settled(store, "daily") == daily
    upload(store, walks(at(0, 12), 25))
    assert settled(store, "daily")[0]["swings"] > daily[0]["swings"]
    assert damage(store) == []


@pytest.mark.slow
@pytest.mark.parametrize(("owner", "step"), [(repacking, "_point_to"), (Path, "unlink")])
def test_an_interrupted_repack_loses_nothing_and_goes_on(in_format_1, monkeypatch, owner, step):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(owner, step, interrupt)
        repack(in_format_1)
    assert damage(in_format_1) == []
    repack(in_format_1)
    assert all(file.name.endswith(".repacked.frames") for file in files(in_format_1))
    assert damage(in_format_1) == []


@pytest.mark.slow
def test_uploads_during_a_repack_are_kept(in_format_1):
    store = in_format_1
    late = [walks(at(number % 2, 11 + number), 25, bouts=1) for number in range(8)]
    with ThreadPoolExecutor() as pool:
        repacked = pool.submit(repack, store)
        for samples in late:
            upload(store, samples)
        repacked.result()
    settle(store, None)
    verdict = verify(store, ADMIN, None, days=5)
    assert (verdict.damage, verdict.frames) == ([], 10)


def test_a_repack_leaves_a_damaged_file_as_it_is(in_format_1):
    first, _ = files(in_format_1)
    first.write_bytes(content := first.read_bytes()[:-1])
    savings = repack(in_format_1)
    assert (savings.files, len(savings.left_as_damaged), first.read_bytes()) == (1, 1, content)


@pytest.mark.slow
def test_a_released_archive_is_repacked_and_verified_from_the_shell(tmp_path):
    shutil.unpack_archive(RELEASED / "0004.zip", tmp_path / "data")
    with Deployment(tmp_path) as deployment:
        assert "Repacked 1 files" in deployment.run("repack").stdout
        assert "All is sound" in deployment.run("verify").stdout
        files(deployment.store)[0].write_bytes(b"")
        failed = deployment.run("verify", check=False)
        assert (failed.returncode, "P1" in failed.stdout) == (1, True)


@pytest.mark.slow
def test_an_incremental_backup_copies_only_what_is_new_and_stands_alone(store, tmp_path):
    fill(store, days=3)
    full = backup.back_up(store, tmp_path / "monday")
    upload(store, walks(at(2, 12), 30))
    daily = settled(store, "daily")
    next_one = backup.back_up(store, tmp_path / "tuesday", base=tmp_path / "monday")
    unchanged, grown = files(store)[:2], files(store)[2]
    assert full.linked_bytes == 0
    assert next_one.linked_bytes == sum(file.stat().st_size for file in unchanged)
    assert next_one.copied_bytes == grown.stat().st_size
    shutil.rmtree(tmp_path / "monday")
    with closing(Store.open(tmp_path / "restored", create=True)) as restored:
        backup.restore(restored, tmp_path / "tuesday")
        assert settled(restored, "daily") == daily
        assert damage(restored) == []


@pytest.mark.slow
def test_an_incremental_backup_reads_only_the_weeks_that_changed(store, tmp_path):
    fill(store, days=1)
    for number in (7, 14):
        upload(store, walks(at(number, 10), 25, bouts=1))
    settle(store, None)
    assert backup.back_up(store, tmp_path / "first").copied_weeks == 3
    upload(store, walks(at(7, 12), 30, bouts=1))
    daily, revisions = settled(store, "daily"), settled(store, "revisions")
    second = backup.back_up(store, tmp_path / "second", base=tmp_path / "first")
    assert (second.copied_weeks, second.linked_weeks) == (1, 2)
    shutil.rmtree(tmp_path / "first")
    with closing(Store.open(tmp_path / "second")) as opened:
        assert (settled(opened, "daily"), settled(opened, "revisions")) == (daily, revisions)
        assert damage(opened) == []


@pytest.mark.slow
def test_a_backup_names_a_lost_file_and_so_does_its_restore(store, tmp_path):
    fill(store)
    lost, _ = files(store)
    lost.unlink()
    key = f"P1/watch1/{lost.name}"
    assert backup.back_up(store, tmp_path / "first").lacking == [key]
    with closing(Store.open(tmp_path / "restored", create=True)) as restored:
        assert backup.restore(restored, tmp_path / "first") == [key]
    upload(store, walks(at(0, 10), 25))
    assert backup.back_up(store, tmp_path / "second", base=tmp_path / "first").lacking == []
    with closing(Store.open(tmp_path / "second")) as opened:
        assert damage(opened) == []


@pytest.mark.slow
@pytest.mark.parametrize("part", ["archive", "tables/P1"])
def test_a_backup_that_has_lost_a_part_is_not_restored(store, tmp_path, part):
    fill(store, days=1)
    backup.back_up(store, tmp_path / "backup")
    shutil.rmtree(tmp_path / "backup" / part)
    with (
        closing(Store.open(tmp_path / "restored", create=True)) as restored,
        pytest.raises(InputError, match=r"does not hold its samples|is missing"),
    ):
        backup.restore(restored, tmp_path / "backup")


def test_a_backup_of_format_1_is_restored_and_serves_as_a_base(store, tmp_path):
    shutil.unpack_archive(RELEASED / "0010.zip", old := tmp_path / "old")
    (old / "backup.json").write_text('{"format": 1, "armswing": "0.1.0", "at": "2025-06-16"}')
    assert backup.restore(store, old) == []
    done = backup.back_up(store, tmp_path / "new", base=old)
    assert (damage(store), done.copied_bytes, done.linked_bytes > 0) == ([], 0, True)


@pytest.mark.slow
def test_a_backup_leaves_out_someone_who_is_erased_while_it_runs(store, tmp_path, monkeypatch):
    copy_frames = making._copy_frames

    def erase_and_copy(*arguments):
        erasure.erase(store, ADMIN, "P2")
        return copy_frames(*arguments)

    fill(store, days=1)
    enrol(store, "P2")
    upload(store, walks(at(0, 10), 25), "P2")
    monkeypatch.setattr(making, "_copy_frames", erase_and_copy)
    assert backup.back_up(store, tmp_path / "backup").lacking == []
    assert list((tmp_path / "backup").rglob("P2")) == []
    with closing(Store.open(tmp_path / "backup")) as opened:
        assert damage(opened) == []
        erasure.erase(opened, ADMIN, "P1")
    assert list((tmp_path / "backup").rglob("P1")) == []


def test_verify_passes_once_a_lost_day_is_set_aside_and_sent_again(store):
    fill(store)
    files(store)[0].unlink()
    assert damage(store)
    asked = NewExclusion(first=day(0), last=day(0), reason="The file was lost")
    with store.write() as db:
        set_aside(db, ADMIN, "P1", asked)
    upload(store, walks(at(0, 10), 26))
    settle(store, None)
    verdict = verify(store, ADMIN, None, days=5)
    assert (verdict.damage, verdict.lost_aside, verdict.days) == ([], 1, 2)


def test_verify_goes_on_from_where_it_stopped_and_keeps_what_it_found(store, monkeypatch):
    check_day = frame_checks._check_day
    checked = []

    def stop_at_the_third(*arguments):
        checked.append(arguments[1])
        if len(checked) == 3:
            raise KeyboardInterrupt
        check_day(*arguments)

    fill(store, days=3)
    files(store)[0].write_bytes(b"")
    monkeypatch.setattr(frame_checks, "_check_day", stop_at_the_third)
    with pytest.raises(KeyboardInterrupt):
        verify(store, ADMIN, None, days=0)
    verdict = verify(store, ADMIN, None, days=0, resume=True)
    assert (len(checked), verdict.frames, len(verdict.damage)) == (4, 3, 1)
    verify(store, ADMIN, None, days=0, resume=True)
    assert len(checked) == 7
