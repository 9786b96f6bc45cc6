import re
import subprocess
import sys
from datetime import UTC, datetime
from xml.etree import ElementTree

import numpy as np
import pytest

import armswing
from armswing.dashboards.colours import PURPLE, RED
from armswing.dashboards.report.page import report
from armswing.dashboards.report.svg import LEFT, RIGHT
from armswing.models.signal.samples import Samples
from armswing.simulation.signals import Episode, simulate
from tests.equality import offline
from tests.real import to_parquet

EPISODES = [Episode("rest", 50), Episode("walk", 50, 30), Episode("rest", 100)]
WALK = simulate(EPISODES, start_s=0, seed=0)


def figures(page):
    assert not re.search(r"\b(nan|inf|None°)\b|https?:|<script|src=|href=", page)
    return [ElementTree.fromstring(svg) for svg in re.findall("<svg.*?</svg>", page)]


def blue_extents(figure):
    """For each row of a time line: where free swing begins and ends, as shares of the width."""
    paths = [path.get("d") for path in figure.iter("path") if path.get("fill") == "#0072b2"]
    edges = [np.array(re.findall(r"H([\d.]+)", path), float)[[0, -1]] for path in paths]
    return (np.array(edges) - LEFT) / (RIGHT - LEFT)


def test_the_time_line_shows_the_walk_and_the_peaks_are_the_measured_swings():
    result = offline(WALK)
    time_line, angle, _ = figures(page := report(result, "walk"))
    assert blue_extents(time_line)[0] == pytest.approx([0.25, 0.5], abs=0.02)
    excerpt, swings = result.overview.excerpt, result.swings.to_pydict()
    first = swings["start_s"].index((excerpt.start + excerpt.turns[0]) / 100)
    drawn = np.abs(np.diff(excerpt.angle_deg[excerpt.turns]))
    assert drawn == pytest.approx(swings["rom_deg"][first : first + len(drawn)], abs=1e-3)
    assert len(list(angle.iter("circle"))) == len(excerpt.turns) > 20
    assert f"Median {result.summary['rom_median_deg']:.1f}°" in page
    assert f"<dt>Strides</dt><dd>{len(result.strides)}</dd>" in page


@pytest.mark.parametrize(
    ("samples", "warning"),
    [
        (simulate([Episode("rest", 60)], start_s=0, seed=0), "no gait was found"),
        (simulate([Episode("rest", 2)], start_s=0, seed=0), "no gait was found"),
        (Samples(WALK.time_us, WALK.acc_g, WALK.gyro_dps * np.nan), "no gyroscope data"),
    ],
)
def test_without_swings_it_says_why(samples, warning):
    page = report(offline(samples), "walk")
    assert len(figures(page)) == 1
    assert warning in page
    assert "No swing was measured" in page


@pytest.mark.slow
def test_ten_days_get_a_row_each_on_the_local_clock_and_any_cores_give_the_same():
    first_s = datetime(2025, 3, 25, 11, tzinfo=UTC).timestamp()  # the clocks change on the 30th
    starts_s = [first_s + day * 86_400 + 200 * n for day in range(10) for n in range(2)]
    days = Samples.concat([simulate(EPISODES, start_s=s, seed=int(s)) for s in starts_s])
    page, again = (
        report(offline(days, timezone="Europe/Amsterdam", cores=cores), "days") for cores in (1, 2)
    )
    assert page == again
    assert blue_extents(figures(page)[0])[:, 0] * 24 == pytest.approx([12] * 5 + [13] * 5, abs=0.1)
    assert page.count("<td>2025-0") == 10


def test_rest_tremor_is_shown_with_its_limits(data):
    path = data / "parkinson_watch/imu_meta.json"
    result = armswing.analyze(path, wrist="left", axes="x,-y,-z")
    page = report(result, "watch")
    assert 10 < result.summary["rest_tremor_percent"] < 25
    assert f"<dt>Rest tremor</dt><dd>{result.summary['rest_tremor_percent']:.1f} %" in page
    assert PURPLE in {path.get("fill") for path in figures(page)[-1].iter("path")}
    assert "Tremor in gait is not validated" in page


def test_tremor_that_hides_gait_is_drawn_and_named(data):
    page = report(armswing.analyze(data / "parkinson_walks/pt5_right.parquet", wrist="left"), "pt5")
    assert RED in {path.get("fill") for path in figures(page)[-1].iter("path")}
    assert re.search('class="warnings">.*strong tremor', page)


def test_the_command_writes_it_without_loading_a_large_library(tmp_path):
    file = to_parquet(WALK, tmp_path / "walk.parquet")
    command = ["-X", "importtime", "-m", "armswing", "analyze", file, "--wrist", "left"]
    done = subprocess.run(
        [sys.executable, *command, "--out", tmp_path], capture_output=True, text=True, check=True
    )
    assert "armswing.dashboards.report.page" in done.stderr
    assert not re.search(r"\| +(matplotlib|sqlalchemy|fastapi|jinja2|pydantic)\b", done.stderr)
    assert "pandas.core" not in done.stderr
    assert len(figures((tmp_path / "report.html").read_text("utf-8"))) == 3
