"""`armswing export samples`."""

from dataclasses import replace

import numpy as np
import pytest
from pyarrow import csv, parquet

from armswing import analyze
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples
from armswing.registry.staff import accounts, audit_review
from tests.trial.study import at, configure, day, do, enrol, settled, upload, walks


def exported(run, file, *flags, **options):
    return run("export", "samples", "--participant", "P1", "-o", file, *flags, **options)


def read(file):
    return (parquet.read_table if file.suffix == ".parquet" else csv.read_csv)(file).to_pydict()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["day.parquet", "day.csv"])
def test_analyze_gives_the_days_values_again(embedded, run, tmp_path, name):
    enrol(embedded, axes="-x,-y,z", timezone="Asia/Tokyo")
    enrol(embedded, wrist="right", timezone="Asia/Tokyo")
    turn = Placement("left", "-x,-y,z")
    for number, hour in ((0, 9), (0, 20), (1, 3), (1, 16)):  # the middle two are on one local day
        own = walks(at(number, hour), 20 + hour)
        acc, gyro = turn.acc_in_frame(own.acc_g.T).T, turn.gyro_in_frame(own.gyro_dps.T).T
        gyro[500:510] = np.nan
        upload(embedded, replace(own, acc_g=acc, gyro_dps=gyro))
        upload(embedded, walks(at(number, hour), 12, wrist="right"), watch=2)
    stored = settled(embedded, "daily", first=day(1), last=day(1))

    file = tmp_path / name
    result = exported(run, file, "--first", day(1), "--last", day(1))
    assert "--wrist left --timezone Asia/Tokyo" in result.stderr
    assert set(zip(read(file)["wrist"], read(file)["axes"], strict=True)) == {
        ("left", "-x,-y,z"),
        ("right", "x,y,z"),
    }
    assert len(stored) == 2
    for row in stored:
        again = analyze(file, wrist=row["wrist"], timezone="Asia/Tokyo").daily[0]
        names = ("swings", "rom_median_deg", "stride_rom_p95_deg", "gait_s", "recorded_s")
        assert row["swings"] > 100
        assert [again[name] for name in names] == [row[name] for name in names]


def test_it_is_exactly_what_was_sent_without_what_was_set_aside(embedded, run, tmp_path):
    enrol(embedded)
    upload(embedded, walks(at(0, 9), 30))
    run("set-aside", "P1", "--first", day(0), "--last", day(0), "--reason", "another person")
    file = tmp_path / "all.parquet"
    assert "no samples" in exported(run, file, fails=True).stderr
    assert not file.exists()

    sent = Samples.concat([walks(at(0, 11), 20, bouts=5), walks(at(1, 9), 20)])
    upload(embedded, sent)
    run("participant", "correct", "P1", "--wrist", "right", "--since", day(1))
    exported(run, file)
    found = read(file)
    assert found["time_us"] == sent.time_us.tolist()
    assert found["gyro_z_dps"] == sent.gyro_dps[:, 2].tolist()
    assert (found["wrist"][0], found["wrist"][-1]) == ("left", "right")


def test_it_needs_a_permission_of_its_own_and_goes_into_the_trail(embedded, run, tmp_path):
    enrol(embedded)
    upload(embedded, walks(at(0, 9), 30))
    file = tmp_path / "all.csv"
    as_role = {
        role: {
            "ARMSWING_ACCOUNT_TOKEN": do(
                embedded, accounts.create, accounts.Account(name=role, role=role)
            )
        }
        for role in ("statistician", "monitor", "sponsor")
    }
    for env in as_role.values():
        assert "may not export raw samples" in exported(run, file, env=env, fails=True).stderr

    rules = {"export_samples": ["statistician", "monitor"], "hide_values_from": ["sponsors"]}
    configure(embedded, access=rules)
    assert "blinded" in exported(run, file, env=as_role["monitor"], fails=True).stderr
    exported(run, file, fails=True)
    assert not file.exists()
    exported(run, file, env=as_role["statistician"])
    trail = do(embedded, lambda db, user: list(audit_review.entries(db, user)))
    (entry,) = [each for each in trail if each["action"] == "export.samples"]
    assert (entry["actor"], entry["participant"]) == ("statistician", "P1")
    assert entry["new"] == {"format": "csv", "first": str(day(0)), "last": str(day(0))}
