"""The archive in a bucket of a real S3 server. The samples are simulated."""

import secrets
import time
from collections import Counter
from contextlib import closing

import pytest
from sqlalchemy import func, select

from armswing.errors import InputError, UnavailableError
from armswing.service.verification import verify
from armswing.simulation.signals import Episode, simulate
from armswing.store import backup
from armswing.store.archive import bucket as buckets
from armswing.store.archive.identity import WrongArchiveError
from armswing.store.archive.place import LABEL
from armswing.store.archive.s3 import Objects
from armswing.store.database import Store
from armswing.store.schema.work_tables import archive_parts
from armswing.store.sqlite import url_of
from armswing.streams import embedded
from armswing.streams.work.archiving import moving, upkeep
from armswing.trial.admin import erasure
from tests.buckets import bucket, client_of, create_bucket, seaweedfs  # noqa: F401
from tests.equality import assert_equal_values, offline
from tests.store.archive.test_identity import FIRST, SECOND, START_S, WALK, stored
from tests.streams.harness import enrolled, settled, upload
from tests.trial.study import ADMIN

# ruff: noqa: F811
pytestmark = pytest.mark.slow


def on_bucket(store, url):
    return closing(Store(store.url.render_as_string(False), None, url))


def names(url):
    return sorted(listed.name for listed in Objects(url).list())


def bytes_waiting(store):
    with store.read() as db:
        return db.scalar(select(func.sum(func.length(archive_parts.c.content)))) or 0


def damage(store):
    return verify(store, ADMIN, None, days=0).damage


@pytest.fixture
def study(tmp_path, bucket, monkeypatch):
    monkeypatch.setenv("ARMSWING_ARCHIVE", bucket)
    with closing(Store.open(tmp_path / "data", create=True)) as store:
        enrolled(store)
        upload(store, FIRST)
        upkeep.seal_all(store)
        upload(store, SECOND)
        yield store


def test_two_processes_share_no_disk_and_give_the_offline_values(store, bucket):
    with on_bucket(store, bucket) as one, on_bucket(store, bucket) as other:
        enrolled(one)
        upload(one, SECOND)
        upkeep.seal_all(other)
        upload(other, FIRST)
        upload(one, SECOND)
        assert_equal_values(settled(one), offline(WALK).daily)
        assert (len(names(bucket)), bytes_waiting(store), damage(other)) == (3, 0, [])
    assert not store.archive.root.exists()


def test_a_live_watch_costs_under_two_dollars_a_year_in_requests(study, monkeypatch):
    calls = Counter()
    with study.read() as db:
        events = study.archive.place(db).objects.client.meta.events
    events.register("before-call.s3.*", lambda model, **_: calls.update([model.name]))
    hour = simulate([Episode("rest", 3600)], start_s=START_S + 3600, seed=0, rate_hz=25)
    began = time.time()
    for minute in range(60):
        monkeypatch.setattr(time, "time", lambda now=began + 60 * minute: now)
        upload(study, hour[1500 * minute : 1500 * (minute + 1)])
        embedded.run_due_blocks(study)
        for job in (*upkeep.JOBS, upkeep.JOBS[0]):  # the check comes twice a minute
            job.run(study)
    others = calls.total() - calls["GetObject"]
    assert 3 <= calls["PutObject"] <= 5
    assert (others * 0.005 + calls["GetObject"] * 0.0004) / 1000 * 24 * 365 < 2


@pytest.mark.parametrize("keeps_versions", [False, True])
def test_an_erasure_leaves_no_version_and_spares_a_longer_name(
    seaweedfs, bucket, tmp_path, keeps_versions
):
    client, name = client_of(seaweedfs), "shared"
    if keeps_versions:
        create_bucket(seaweedfs, name := f"versions-{secrets.token_hex(4)}")
        client.put_bucket_versioning(Bucket=name, VersioningConfiguration={"Status": "Enabled"})
    prefix = bucket.rpartition("/")[2]
    with closing(Store(url_of(tmp_path / "db"), None, f"s3://{name}/{prefix}")) as store:
        for person in ("P1", "P10"):
            enrolled(store, person)
            upload(store, FIRST, person)
        upkeep.seal_all(store)
        upload(store, SECOND)
        client.put_object(Bucket=name, Key=f"{prefix}/P1/watch1/old.frames/1", Body=b"old")
        client.delete_object(Bucket=name, Key=f"{prefix}/P1/watch1/old.frames/1")
        erasure.erase(store, ADMIN, "P1")
        left = client.list_object_versions(Bucket=name, Prefix=f"{prefix}/")
        keys = [each["Key"] for each in (*left["Versions"], *left.get("DeleteMarkers", ()))]
        assert {key.split("/")[1] for key in keys} == {LABEL, "P10"}
        assert (bytes_waiting(store), stored(store, "P10"), damage(store)) == (0, len(FIRST), [])


def test_a_seal_that_dies_after_its_put_loses_nothing(study, bucket, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(buckets.Bucket, "note", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            upkeep.seal_all(study)
    upload(study, simulate([Episode("rest", 5)], start_s=START_S + 40, seed=0))
    upkeep.seal_all(study)
    assert (stored(study), bytes_waiting(study), damage(study)) == (len(WALK) + 500, 0, [])


def test_a_lost_object_is_named_and_repaired_by_sending_it_again(study, bucket):
    Objects(bucket).delete_folder("P1")
    (found,) = damage(study)
    assert f"1 frames are lost: {bucket}/P1/watch1/" in found
    upload(study, FIRST)
    assert (stored(study), damage(study)) == (len(WALK), [])


def test_a_backup_goes_from_a_bucket_to_a_folder_and_to_a_new_prefix(study, bucket, tmp_path):
    backup.back_up(study, tmp_path / "backup")
    with closing(Store.open(tmp_path / "backup")) as copy:
        assert (stored(copy), damage(copy)) == (len(WALK), [])
    before = names(bucket)
    with closing(Store(url_of(tmp_path / "a"), None, bucket)) as scratch:
        with pytest.raises(InputError, match="nothing was restored"):
            backup.restore(scratch, tmp_path / "backup")
        assert names(bucket) == before
        backup.restore(scratch, tmp_path / "backup", keep_archive=True)
        assert (stored(scratch), damage(scratch)) == (len(WALK), [])
    with closing(Store(url_of(tmp_path / "b"), None, f"{bucket}-new")) as new:
        backup.restore(new, tmp_path / "backup")
        assert (stored(new), damage(new)) == (len(WALK), [])


def test_a_mistyped_address_takes_no_samples(study, bucket, seaweedfs, tmp_path):
    with on_bucket(study, f"{bucket}x") as misled, pytest.raises(WrongArchiveError, match=bucket):
        upload(misled, FIRST)
    with closing(Store(url_of(tmp_path / "new"), None, "s3://mistyped/study")) as new:
        enrolled(new)
        with pytest.raises(UnavailableError, match="bucket"):
            upload(new, FIRST)
    assert "mistyped" not in str(client_of(seaweedfs).list_buckets()["Buckets"])


@pytest.mark.parametrize(
    "address", ["s3:/bucket/a", "S3://bucket", "gs://bucket", "s3://", "s3://B"]
)
def test_an_address_of_another_form_is_not_taken_for_a_folder(address, tmp_path, monkeypatch):
    monkeypatch.setenv("ARMSWING_ARCHIVE", address)
    with pytest.raises(InputError, match="s3://bucket/prefix"):
        Store.open(tmp_path, create=True)


def test_a_move_keeps_what_arrives_meanwhile_and_running_processes_follow(store, bucket, tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    for name in ("P1", "P2"):
        enrolled(store, name)
        upload(store, FIRST, name)
    with on_bucket(store, bucket) as early, pytest.raises(WrongArchiveError, match="move-archive"):
        upload(early, SECOND)
    with closing(Store(store.url.render_as_string(False), store.archive.root)) as mover:
        with pytest.raises(KeyboardInterrupt):
            moving.move_to_bucket(mover, bucket, interrupt)
        moving.move_to_bucket(mover, bucket, lambda _: upload(store, SECOND))
    erasure.erase(store, ADMIN, "P2")
    assert not (store.archive.root / "P2").exists()
    store.archive.root.rename(tmp_path / "deleted")
    upload(store, simulate([Episode("rest", 5)], start_s=START_S + 40, seed=0))
    with on_bucket(store, bucket) as restarted:
        assert (stored(restarted), damage(restarted)) == (len(WALK) + 500, [])
