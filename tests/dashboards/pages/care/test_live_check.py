import time
from dataclasses import replace

import numpy as np
import pytest

from armswing.models.signal.samples import Samples
from armswing.simulation.signals import Episode, simulate
from tests import real
from tests.dashboards.pages.hostile_study import opened, words
from tests.trial import study

pytestmark = pytest.mark.slow

CHECK = "/participants/P1/watches/1/check"


def recorded(*episodes, ago_s=0, **options):
    start_s = time.time() - ago_s - sum(episode.duration_s for episode in episodes)
    return simulate(episodes, start_s=start_s, seed=1, **options)


def walk(**options):
    return recorded(Episode("rest", 10), Episode("walk", 60), **options)


def turned_round(samples):
    signs = np.array([-1, -1, 1], np.float32)
    return Samples(samples.time_us, samples.acc_g * signs, samples.gyro_dps * signs)


@pytest.fixture
def http(own_store):
    study.enrol(own_store)
    return opened(own_store).monitor


@pytest.mark.parametrize(
    ("samples", "said"),
    [
        (walk, "The watch is the right way round"),
        (lambda: walk(rate_hz=50), "The watch is the right way round"),
        (lambda: turned_round(walk()), "turned round, or on the other wrist"),
        (lambda: walk(wrist="right"), "turned round, or on the other wrist"),
        (lambda: recorded(Episode("rest", 60)), "Waiting for a walk"),
        (lambda: recorded(Episode("rest", 1)), "Samples are arriving"),
        (lambda: walk(ago_s=3 * 3600), "No sample for 3 h"),
        (lambda: walk(ago_s=-3600), "clock is ahead"),
        (lambda: replace(w := walk(), gyro_dps=w.gyro_dps / 57.3), "rad/s"),
        (lambda: replace(w := walk(), gyro_dps=w.gyro_dps * np.nan), "No gyroscope data"),
        (lambda: walk(rate_hz=25), "under 40 Hz"),
    ],
)
def test_the_verdict_needs_no_worker(http, own_store, samples, said):
    assert "Waiting for samples" in words(http.get(CHECK))
    study.upload(own_store, samples())
    shown = words(http.get(CHECK))
    assert said in shown
    assert not ("right way round" in shown and "turned round" in shown)


def test_starting_again_passes_over_what_came_before(http, own_store):
    study.upload(own_store, turned_round(walk(ago_s=100)))
    assert "Waiting for samples" in words(http.get(f"{CHECK}/restart", follow_redirects=True))
    study.upload(own_store, walk())
    assert "right way round" in words(http.get(f"{CHECK}?since={time.time() - 90:.0f}"))


@pytest.mark.parametrize(
    ("axes", "said"), [("x,-y,-z", "right way round"), ("-x,y,-z", "turned round")]
)
def test_a_real_patients_watch(own_store, data, axes, said):
    study.enrol(own_store, axes=axes)
    study.upload(own_store, real.parkinson(data, start_s=study.at(1, 10).timestamp() - 9))
    assert said in words(opened(own_store).monitor.get(CHECK))
