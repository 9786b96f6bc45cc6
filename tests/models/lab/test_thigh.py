import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from armswing.errors import InputError
from armswing.models.lab.thigh import ArmGenerator, compare_arm, sagittal_velocity
from tests.models.lab.simulated import clock

EQUATION_4 = [1200, 0], [1, 58, 280, 3900, 7700, 730]
TIME = clock(20, 100)
LEFT, RIGHT = np.random.default_rng(0).normal(0, 80, (2, len(TIME)))


@pytest.mark.parametrize("rate_hz", [25, 100, 1000])
def test_it_is_the_tustin_transform_of_equation_4(rate_hz):
    sections = signal.zpk2sos(*signal.bilinear_zpk(*signal.tf2zpk(*EQUATION_4), rate_hz))
    expected = signal.sosfilt(sections, (RIGHT - LEFT) / 2)
    found = ArmGenerator().run(np.arange(len(LEFT)) / rate_hz, LEFT, RIGHT)
    assert found[1:] == pytest.approx(expected[1:], abs=1e-7)
    assert found[0] == 0


@pytest.mark.parametrize("jitter_s", [0, 0.004])
def test_gain_and_phase_at_walking_pace_even_on_an_uneven_clock(jitter_s):
    time_s = clock(90, 100) + np.random.default_rng(0).uniform(-jitter_s, jitter_s, 9000)
    response = signal.freqs(*EQUATION_4, [5.5])[1][0]
    expected = 100 * abs(response) * np.sin(5.5 * time_s + np.angle(response))
    found = ArmGenerator().run(time_s, None, 100 * np.sin(5.5 * time_s))
    assert found[-1000:] == pytest.approx(expected[-1000:], abs=0.08)


@pytest.mark.slow
@given(st.lists(st.integers(0, 300), max_size=8))
def test_any_split_gives_the_same_bits(cuts):
    rows = np.column_stack((TIME, LEFT, RIGHT))[:300]
    generator = ArmGenerator()
    parts = [generator.run(*part.T) for part in np.split(rows, sorted(cuts))]
    stepper = ArmGenerator()
    assert np.concatenate(parts).tolist() == [stepper.step(*row) for row in rows]


def test_either_thigh_alone_serves():
    both = ArmGenerator().run(TIME, -RIGHT, RIGHT)
    assert ArmGenerator().run(TIME, None, RIGHT).tolist() == both.tolist()
    assert ArmGenerator().run(TIME, -RIGHT, None).tolist() == both.tolist()


def test_a_lost_sample_does_not_poison_the_state_and_a_gap_restarts_it():
    clean = 100 * np.sin(6 * TIME)
    holed = clean.copy()
    holed[300], holed[1000:1100] = np.nan, np.nan
    found = ArmGenerator().run(TIME, holed, None)
    assert np.isnan(found).tolist() == np.isnan(holed).tolist()
    assert found[301:1000] == pytest.approx(
        ArmGenerator().run(TIME, clean, None)[301:1000], abs=0.01
    )
    assert found[1100:].tolist() == ArmGenerator().run(TIME[1100:], clean[1100:], None).tolist()


def test_time_must_rise():
    with pytest.raises(InputError, match="time must rise"):
        ArmGenerator().run(np.array([0, 0.01, 0.01]), np.ones(3), None)


def test_the_errors_have_the_signs_of_the_paper():
    phase = 2 * np.pi * clock(34, 200)
    found = compare_arm(10 * np.sin(phase - np.radians(18)), 12 * np.sin(phase) + 3, rate_hz=200)
    squared_error = (144 + 100 - 240 * np.cos(np.radians(18))) / 2
    assert found.r == pytest.approx(np.cos(np.radians(18)))
    assert found.r_squared == pytest.approx(1 - (squared_error + 9) / 72)
    assert found.r_squared_without_offset == pytest.approx(1 - squared_error / 72)
    assert found.amplitude_error_deg == pytest.approx(2)
    assert found.phase_error_deg == pytest.approx(18)
    assert found.cycles == 29


def test_a_still_arm_has_an_amplitude_error_but_no_correlation_or_phase():
    found = compare_arm(10 * np.sin(2 * np.pi * TIME), np.full(len(TIME), 3.0), rate_hz=100)
    assert found.amplitude_error_deg == pytest.approx(-10)
    assert np.isnan([found.r, found.r_squared, found.phase_error_deg]).all()


@pytest.mark.parametrize("axis", [(0, 0, 1), (0, 0, -1), (0.6, -0.8, 0)])
def test_the_forward_axis_of_a_thigh_is_found_in_any_mounting(axis):
    velocity = 90 * np.cos(2 * np.pi * TIME) + 35 * np.cos(4 * np.pi * TIME)
    assert sagittal_velocity(np.outer(velocity, axis)) == pytest.approx(velocity)
