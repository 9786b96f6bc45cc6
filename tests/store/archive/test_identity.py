"""An operator's slips with the archive lose no samples. The samples are simulated."""

import shutil
from contextlib import closing, contextmanager

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import update

from armswing.config import StreamConfig
from armswing.errors import ArmswingError, InputError, UnavailableError
from armswing.service.verification import verify
from armswing.service.web import create_app
from armswing.simulation.signals import Episode, simulate
from armswing.store import backup
from armswing.store.archive import extents
from armswing.store.archive.identity import WrongArchiveError
from armswing.store.archive.place import LABEL, ArchiveFileError
from armswing.store.database import Store
from armswing.store.schema.work_tables import archive_identity
from armswing.store.sqlite import url_of
from armswing.streams import embedded
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.work.archiving.reading import samples_in_reach
from armswing.trial.admin import erasure
from tests.streams.harness import enrolled, letters, settled, upload
from tests.trial.study import ADMIN

START_S = 1_750_000_050
WALK = simulate([Episode("walk", 30)], start_s=START_S, seed=0)
FIRST, SECOND = WALK[:1500], WALK[1500:]


def stored(store, name="P1"):
    with store.read() as db:
        return len(samples_in_reach(db, store.archive, name, 1, START_S // BLOCK_S))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def reopened(store, folder):
    return closing(Store(store.url.render_as_string(False), folder))


@contextmanager
def unmounted(store):
    """It leaves an empty folder that can be written, as a mount point is."""
    root = store.archive.root
    away = root.rename(root.with_name("away"))
    root.mkdir()
    yield
    root.rmdir()  # which fails if anything was put there
    away.rename(root)


def as_before_labels(store):
    (store.archive.root / LABEL).unlink()
    with store.write() as db:
        db.execute(update(archive_identity).values(place=None))


@pytest.fixture
def study(tmp_path):
    with closing(Store.open(tmp_path / "data", create=True)) as store:
        enrolled(store)
        upload(store, FIRST, quiet_s=0)
        yield store


def test_blocks_are_as_long_as_the_archives_layout_takes_them_to_be():
    assert extents.BLOCKS_A_DAY * BLOCK_S == 86_400


def test_an_unmounted_archive_is_an_outage_for_everything(store, tmp_path):
    enrolled(store)
    upload(store, FIRST, quiet_s=0)
    gateway = TestClient(create_app(store, embedded.DirectIntake(store, StreamConfig())))
    with unmounted(store):
        for action in (
            lambda: upload(store, SECOND),
            lambda: upload(store, FIRST),
            lambda: embedded.run_due_blocks(store),
            lambda: backup.back_up(store, tmp_path / "backup"),
            lambda: verify(store, ADMIN, None, days=0),
        ):
            with pytest.raises(WrongArchiveError, match="not mounted"):
                action()
        answer = gateway.get("/readyz")
        assert (answer.status_code, "archive" in answer.text) == (503, True)
    assert not (tmp_path / "backup").exists()
    assert gateway.get("/readyz").status_code == 200
    upload(store, SECOND)
    assert (stored(store), letters(store)) == (len(WALK), [])


def test_an_erasure_is_not_called_done_while_the_archive_is_away(study):
    with unmounted(study), pytest.raises(UnavailableError, match="not finished"):
        erasure.erase(study, ADMIN, "P1")
    with study.read() as db:
        assert not erasure.progress(db, ADMIN, "P1").finished
    erasure.finish_erasures(study)
    assert not (study.archive.root / "P1").exists()


def test_of_two_workers_with_different_folders_only_the_first_writes(store, tmp_path):
    enrolled(store)
    with reopened(store, tmp_path / "elsewhere") as other:
        upload(store, FIRST)
        with pytest.raises(WrongArchiveError):
            upload(other, SECOND)
    assert not (tmp_path / "elsewhere").exists()


def test_a_label_from_a_write_that_failed_binds_nothing(store, tmp_path):
    def label_and_fail(other):
        with other.write() as db:
            other.archive.place_to_write(db)
            raise KeyboardInterrupt

    enrolled(store)
    with reopened(store, tmp_path / "elsewhere") as other:
        with pytest.raises(KeyboardInterrupt):
            label_and_fail(other)
        upload(store, FIRST)
        with pytest.raises(WrongArchiveError, match="not the place"):
            upload(other, SECOND)


def test_a_backups_samples_are_not_taken_for_the_live_archive(study, tmp_path):
    backup.back_up(study, tmp_path / "backup")
    with (
        reopened(study, tmp_path / "backup" / "archive") as misled,
        pytest.raises(WrongArchiveError, match="another store"),
    ):
        upload(misled, SECOND)


@pytest.mark.slow
@pytest.mark.parametrize("is_labelled", [True, False])
def test_a_rehearsed_restore_leaves_the_live_archive_as_it_is(study, tmp_path, is_labelled):
    backup.back_up(study, tmp_path / "backup")
    upload(study, SECOND)
    if not is_labelled:
        as_before_labels(study)
    before = contents(study.archive.root)
    with (
        closing(Store(url_of(tmp_path / "scratch.sqlite"), study.archive.root)) as scratch,
        pytest.raises(InputError, match="nothing was restored"),
    ):
        backup.restore(scratch, tmp_path / "backup")
    assert contents(study.archive.root) == before


@pytest.mark.slow
def test_a_restored_store_can_take_over_the_archive_of_the_lost_one(study, tmp_path):
    backup.back_up(study, tmp_path / "backup")
    upload(study, SECOND)
    (file,) = study.archive.root.rglob("*.frames")
    before = file.read_bytes()
    with closing(Store(url_of(tmp_path / "new.sqlite"), study.archive.root)) as new:
        assert backup.restore(new, tmp_path / "backup", keep_archive=True) == []
        assert (file.read_bytes(), stored(new)) == (before, len(FIRST))
        upload(new, SECOND)
        assert stored(new) == len(WALK)
    with pytest.raises(WrongArchiveError):
        upload(study, SECOND)


@pytest.mark.slow
def test_another_studys_archive_cannot_be_taken_over_or_adopted(study, tmp_path):
    backup.back_up(study, tmp_path / "backup")
    with closing(Store.open(tmp_path / "other", create=True)) as other:
        enrolled(other)
        upload(other, SECOND)
    before = contents(other.archive.root)
    with (
        closing(Store(url_of(tmp_path / "new.sqlite"), other.archive.root)) as new,
        pytest.raises(InputError, match="does not hold the samples"),
    ):
        backup.restore(new, tmp_path / "backup", keep_archive=True)
    with (
        reopened(study, other.archive.root) as misled,
        pytest.raises(InputError, match="another store"),
        misled.write() as db,
    ):
        misled.archive.adopt(db, though_lacking=True)
    assert contents(other.archive.root) == before


def test_an_older_archive_gains_its_label_only_where_its_frames_are(study, tmp_path):
    as_before_labels(study)
    stale = shutil.copytree(study.archive.root, tmp_path / "stale")
    upload(study, SECOND)
    as_before_labels(study)
    for wrong in (stale, tmp_path / "empty"):
        with reopened(study, wrong) as misled, pytest.raises(WrongArchiveError, match="lacks"):
            upload(misled, FIRST)
        assert not (wrong / LABEL).exists()
    with reopened(study, study.archive.root):
        assert (study.archive.root / LABEL).exists()


def test_after_a_lost_disk_an_empty_one_is_adopted_and_filled_again(study):
    shutil.rmtree(study.archive.root)
    with pytest.raises(InputError, match="--samples-are-lost"), study.write() as db:
        study.archive.adopt(db, though_lacking=False)
    with study.write() as db:
        study.archive.adopt(db, though_lacking=True)
    upload(study, SECOND)  # to the very offset of the lost frame
    with pytest.raises(ArchiveFileError):
        stored(study)
    upload(study, FIRST)
    assert stored(study) == len(WALK)


def test_another_frame_of_the_same_times_and_size_is_not_taken_for_it(study):
    still = simulate([Episode("rest", 5)], start_s=START_S, seed=0)
    for name, value in (("A", 0.25), ("B", 0.5)):
        still.acc_g[:] = still.gyro_dps[:] = value
        enrolled(study, name)
        upload(study, still, name)
    (own,), (other,) = ((study.archive.root / name).rglob("*.frames") for name in "AB")
    assert own.stat().st_size == other.stat().st_size
    shutil.copyfile(other, own)
    with pytest.raises(ArchiveFileError, match="other samples"):
        stored(study, "A")


@pytest.mark.slow
@pytest.mark.parametrize("cut", [1500, 700], ids=["cut alike", "cut otherwise"])
def test_sending_lost_samples_again_repairs_their_day(study, cut):
    upload(study, SECOND)
    (file,) = study.archive.root.rglob("*.frames")
    file.unlink()
    with pytest.raises(ArmswingError, match="could not be computed"):
        settled(study)
    upload(study, WALK[:cut])
    assert verify(study, ADMIN, None, days=0).damage
    upload(study, WALK[cut:])
    assert settled(study)[0]["recorded_s"] == 30
    assert (verify(study, ADMIN, None, days=1).damage, letters(study)) == ([], [])
    assert stored(study) == len(WALK)


def test_a_lost_frame_is_not_forgotten_for_samples_that_leave_a_hole_in_it(study):
    (file,) = study.archive.root.rglob("*.frames")
    file.unlink()
    upload(study, FIRST[[*range(200), *range(1300, 1500)]])
    assert verify(study, ADMIN, None, days=0).damage
