"""Wrong samples make way for the right ones, and are kept."""

import time

import pytest
from sqlalchemy import delete

from armswing.config import StreamConfig
from armswing.errors import InputError
from armswing.store.schema import work_tables
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.work.archiving.intake import take_in
from armswing.streams.work.archiving.uploads import prepare, to_frames
from armswing.trial.admin.exclusions import NewExclusion
from armswing.trial.admin.set_aside import put_back, set_aside
from tests.deployments import Deployment
from tests.trial.study import at, configure, day, do, enrol, settled, upload, walks

pytestmark = pytest.mark.slow

RIGHT = walks(at(0, 9), 20)
OTHER_WEARER = walks(at(0, 9), 45)
WRONG_CLOCK = walks(at(0, 10), 20)
THAT_DAY = NewExclusion(first=day(0), last=day(0), reason="Swapped watch")


def measured(store, name="P1"):
    names = ("swings", "rom_median_deg", "recorded_s", "disputed_samples")
    return [[row[n] for n in names] for row in settled(store, "daily", participant=name)]


def as_if_alone(store, samples):
    enrol(store, "alone")
    upload(store, samples, "alone")
    return measured(store, "alone")


@pytest.mark.parametrize("wrong", [OTHER_WEARER, WRONG_CLOCK], ids=["disputed", "counted twice"])
def test_the_right_samples_count_although_they_were_set_aside_with_the_wrong(store, wrong):
    configure(store)
    enrol(store)
    upload(store, wrong)
    upload(store, RIGHT)
    expected = as_if_alone(store, RIGHT)
    mixed = measured(store)
    assert mixed != expected
    aside = do(store, set_aside, "P1", THAT_DAY)
    assert measured(store) == []
    upload(store, RIGHT)
    assert measured(store) == expected
    do(store, put_back, "P1", aside.number)
    assert measured(store) == mixed


def test_old_samples_that_arrive_again_or_late_stay_aside(embedded):
    configure(embedded)
    enrol(embedded)
    upload(embedded, OTHER_WEARER)
    sent_at = time.time()
    do(embedded, set_aside, "P1", THAT_DAY)
    for samples in (OTHER_WEARER, WRONG_CLOCK, WRONG_CLOCK):
        late = prepare("P1", 1, list(to_frames(samples)), sent_at=sent_at)
        with embedded.write() as db:
            take_in(db, embedded.archive, [late], quiet_s=0)
    assert measured(embedded) == []
    upload(embedded, RIGHT)
    upload(embedded, OTHER_WEARER)  # someone sends the wrong file once more
    assert measured(embedded) == as_if_alone(embedded, RIGHT)

    do(embedded, set_aside, "P1", THAT_DAY)
    do(embedded, put_back, "P1", 1)
    assert settled(embedded, "daily")[0]["recorded_s"] == 200  # the late upload was kept too


def test_only_the_local_days_of_the_named_watch_go_aside(embedded, run, api):
    configure(embedded)
    for wrist in ("left", "right"):
        enrol(embedded, wrist=wrist, timezone="Asia/Kathmandu")
    over_midnight = walks(at(0, 18, 14), 20)
    upload(embedded, over_midnight)
    upload(embedded, over_midnight, watch=2)
    with pytest.raises(InputError, match="two watches"):
        do(embedded, set_aside, "P1", THAT_DAY)
    command = "set-aside", "P1", "--first", day(0), "--last", day(0), "--wrist=left", "--reason=x"
    assert "put-back P1 1" in run(*command).stdout
    assert "no samples in use" in run(*command, fails=True).stderr
    left = [row for row in settled(embedded, "daily") if row["wrist"] == "left"]
    assert [(row["date"], row["recorded_s"]) for row in left] == [(str(day(1)), 70)]
    assert "1 is 2025-03-03" in run("put-back", "P1", 2, fails=True).stderr
    assert api.delete("/v1/participants/P1/set-aside/1").status_code == 204
    assert len(settled(embedded, "daily")) == 4


def test_kafka_does_not_bring_the_wrong_samples_back(services, tmp_path):
    with Deployment(tmp_path, services) as deployment:
        store = deployment.store
        broker = deployment.broker()
        configure(store)
        enrol(store)

        def read_all_of_kafka():
            with store.write() as db:
                db.execute(delete(work_tables.offsets))
            archiver = Archiver(store, broker, StreamConfig())
            for place, held in archiver.unarchived().items():
                archiver.archive(list(broker.read(*place, held))[-1:])

        broker.accept("P1", 1, WRONG_CLOCK)
        read_all_of_kafka()
        do(store, set_aside, "P1", THAT_DAY)
        time.sleep(0.002)  # Kafka's clock counts whole milliseconds
        broker.accept("P1", 1, RIGHT)
        read_all_of_kafka()
        assert measured(store) == as_if_alone(store, RIGHT)
