"""All people here are simulated: no public recording labels arm activity."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from armswing.cli import main
from armswing.models.classifiers.classifier import load_classifier
from armswing.simulation.signals import Episode
from tests.offline.training.cohort import cohort, columns_of, write


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def scored(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def refused(*arguments):
    result = run(*arguments)
    assert result.exit_code == 1
    return result.stderr


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    return cohort(tmp_path_factory.mktemp("cohort"), range(4))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["logistic", "forest"])
@pytest.mark.parametrize("stage", ["gait", "filter"])
def test_a_trained_model_serves_analyze_and_evaluate(people, tmp_path, stage, kind):
    out = tmp_path / "new" / "model.npz"
    found = scored("train", people, "--stage", stage, "--model", kind, "--jobs", 1, "--out", out)
    model = load_classifier(out.read_bytes())
    assert found["balanced_accuracy"] > 0.95
    assert (model.name, model.threshold) == (found["model"]["name"], found["model"]["threshold"])
    assert ("leaf" in model.arrays) == (kind == "forest")
    assert model.name in (tmp_path / "new" / "model.card.md").read_text("utf-8")

    stranger = write(tmp_path / "stranger.csv", columns_of(5))
    run("analyze", stranger, "--wrist", "left", f"--{stage}-model", out, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert model.name in summary["method"]
    assert summary["free_swing_s"] == pytest.approx(55, abs=5)
    assert summary["rom_calibrated_median_deg"] == pytest.approx(40, rel=0.05)

    again = scored("evaluate", people, stranger, "--stage", stage, f"--{stage}-model", out)
    assert "fitted on 4 of these 5 people" in again["warnings"][0]
    other = "filter" if stage == "gait" else "gait"
    assert "does not fit" in refused("evaluate", people, "--stage", other, f"--{other}-model", out)


@pytest.mark.slow
def test_processes_do_not_change_the_model(people, tmp_path):
    command = "train", people, "--model", "logistic", "--folds", 3, "--out", tmp_path / "model"
    assert scored(*command, "--jobs", 1) == scored(*command, "--jobs", 2)


def test_evaluate_counts_each_second_by_person_activity_and_bout(people):
    found = scored("evaluate", people)
    assert found["labels"]["negative"] == ["rest", "tremor"]
    assert {(p["positive_s"], p["negative_s"]) for p in found["people"].values()} == {(85, 60)}
    assert [row["positive_s"] for row in found["bout_lengths"].values()] == [0, 0, 60, 280]
    assert found["activities"]["walk"]["positive_s"] == 220
    assert found["activities"]["walk"]["sensitivity"] > 0.99
    assert found["activities"]["tremor"]["sensitivity"] is None
    assert found["activities"]["tremor"]["auc"] > 0.99


def test_agreement_of_the_filter_recovers_each_known_range(people):
    found = scored("evaluate", people, "--stage", "filter")["rom_agreement"]
    median = found["rom_calibrated_median_deg"]
    for side in ("predicted", "labelled"):
        values = [pair[side] for pair in median["pairs"].values()]
        assert values == pytest.approx([10, 16, 22, 28], rel=0.04)
    assert median["icc"] > 0.99


def test_flags_sort_the_labels(people):
    found = scored("evaluate", people, "--positive", "Tremor", "--leave-out", "rest, walk")
    assert (found["positive_s"], found["negative_s"]) == (120, 120)
    assert found["auc"] < 0.01


def test_the_same_person_saved_in_other_ways_scores_the_same(tmp_path):
    plain = columns_of(1)
    shuffled = np.random.default_rng(0).permutation(len(plain["activity"]))
    mirrored = {name: -plain[name] for name in ("acc_x_g", "gyro_y_dps", "gyro_z_dps")}
    variants = {
        "shuffled.parquet": {name: values[shuffled] for name, values in plain.items()},
        "capitals.csv": plain | {"activity": np.strings.upper(plain["activity"])},
        "right.parquet": plain | mirrored | {"wrist": ["Right"] * len(shuffled)},
        "plain.parquet": plain,
    }
    for name, columns in variants.items():
        write(tmp_path / name, columns)
    found = scored("evaluate", tmp_path, "--stage", "filter")
    assert len(found["people"]) == 4
    assert all(own == found["people"]["plain"] for own in found["people"].values())


@pytest.mark.slow
def test_people_in_one_table_score_as_in_files_of_their_own(tmp_path):
    columns = [columns_of(1), columns_of(2, wrist="right")]
    for number, (own, wrist) in enumerate(zip(columns, "LR", strict=True)):
        own |= {"Subject ID": np.full(7250, f"p{number}"), "side": np.full(7250, wrist)}
        write(tmp_path / "apart" / f"p{number}.parquet", own)
    joined = {name: np.concatenate([own[name] for own in columns]) for name in columns[0]}
    table = write(tmp_path / "all.csv", joined)
    together = scored("evaluate", table)
    assert list(together["people"]) == ["p0", "p1"]
    assert together == scored("evaluate", tmp_path / "apart")
    assert not any("worn" in warning for warning in together["warnings"])
    alone = scored("evaluate", table, "--select", "subject_id=p1")
    assert alone["people"] == {"all": together["people"]["p1"]}
    twice = scored("evaluate", tmp_path / "apart", write(tmp_path / "visit2.csv", columns[0]))
    assert "visit2: p0.parquet also has rows of p0" in twice["warnings"][0]


def test_visits_a_year_apart_and_rows_without_a_label(tmp_path):
    columns = columns_of(1)
    columns["time_s"][50 * 100 :] += 365 * 86_400
    columns["activity"][: 50 * 10] = ""
    found = scored("evaluate", write(tmp_path / "p.csv", columns))
    assert (found["positive_s"], found["negative_s"]) == (85, 50)
    assert found["balanced_accuracy"] > 0.95
    assert found["rom_agreement"]["rom_median_deg"]["icc"] is None
    assert "agreement needs 3 people" in found["warnings"][0]


def test_a_watch_worn_otherwise_is_named(people):
    assert "p0: the watch does not seem" in run("evaluate", people, "--wrist", "right").stderr


def test_labels_stay_text(tmp_path):
    columns = columns_of(1)
    columns["activity"] = [a.replace("rest", "<b>|\x1b[2j") for a in columns["activity"]]
    assert r"| \<b\>\| \[2j " in run("evaluate", write(tmp_path / "p.parquet", columns)).stdout


def without(*names):
    return {key: value for key, value in columns_of(0).items() if not key.startswith(names)}


@pytest.mark.parametrize("command", ["train", "evaluate"])
@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        (without("activity"), [], "p.parquet has no labels: add a column activity"),
        (columns_of(0) | {"activity": [" "] * 7250}, [], "its column activity is empty"),
        (columns_of(0, [Episode("walk", 30)]), [], "nothing is negative. The labels are walk"),
        (columns_of(0, [Episode("rest", 30)]), [], "nothing is positive"),
        (columns_of(0), ["--positive", "wlak"], "nothing is labelled wlak"),
        (columns_of(0), ["--positive", "walk", "--leave-out", "walk"], "cannot be both"),
        (without("gyro"), ["--stage", "filter"], "has no gyroscope"),
        ({key: value[::2] for key, value in columns_of(0).items()}, [], "40 Hz or more"),
        (columns_of(0) | {"wrist": ["left", "right"] * 3625}, [], "--select wrist=left"),
        (
            columns_of(0) | {"time_s": [None, *columns_of(0)["time_s"][1:]]},
            [],
            "7250 rows but gives 7249 samples",
        ),
    ],
)
def test_unusable_labels_are_explained(tmp_path, command, columns, flags, message):
    out = ["--out", tmp_path / "model.npz"] * (command == "train")
    assert message in refused(command, write(tmp_path / "p.parquet", columns), *flags, *out)
    assert not (tmp_path / "model.npz").exists()


def test_training_needs_three_different_people_with_each_class(people, tmp_path):
    out = "--out", tmp_path / "model.npz"
    two = people / "p0.parquet", people / "p1.parquet"
    assert "holds no table" in refused("train", tmp_path, *out)
    assert "at least 3 people, and got 1" in refused("train", two[0], two[0], *out)
    copy = write(tmp_path / "copy.parquet", columns_of(0))
    assert "same content as p0" in refused("train", *two, copy, *out)
    idle = write(tmp_path / "idle.parquet", columns_of(2, [Episode("rest", 30)]))
    assert "positive windows from at least 3 people" in refused("train", *two, idle, *out)


def test_a_recording_is_never_overwritten(people):
    before = (people / "p0.parquet").read_bytes()
    assert "is not a model" in refused("train", people, "--out", people / "p0.parquet")
    assert (people / "p0.parquet").read_bytes() == before
