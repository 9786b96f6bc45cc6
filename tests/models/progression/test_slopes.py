"""The mixed model and the size of a trial, against answers that are known otherwise."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import mixedlm

from armswing.errors import InputError
from armswing.models.progression.sample_size import Design, people_per_arm
from armswing.models.progression.slopes import Fit, Line, fit_slopes
from armswing.models.progression.variances import Series, Variances
from tests.models.progression.simulated import Truth, simulated_trial


@pytest.mark.parametrize(("visits", "scatter"), [(2, 0.1), (6, 0.1), (6, 0)])
def test_with_the_same_visits_for_all_it_is_the_t_test_of_their_own_slopes(visits, scatter):
    rng = np.random.default_rng(1)
    years = np.linspace(0, 2, visits)
    people = [
        Series(arm, years, rng.normal(3, 0.5) + rng.normal(slope, 0.2) * years + noise)
        for arm, slope in (("a", -0.1), ("b", -0.3))
        for noise in rng.normal(0, scatter, (12, visits))
    ]
    own = [np.polyfit(years, person.values, 1)[0] for person in people]
    expected = stats.ttest_ind(own[:12], own[12:])
    found = fit_slopes(people).difference("a", "b")
    assert found.p == pytest.approx(expected.pvalue, rel=1e-3)
    assert (found.low, found.high) == pytest.approx(expected.confidence_interval(), abs=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("slope_sd", "seed"), [(0.1, 0), (0, 1)])
def test_with_dropouts_it_finds_the_optimum_of_statsmodels_most_patient_search(slope_sd, seed):
    """With the second, its fast optimisers stop short, at a standard error that is 10 % off."""
    people = simulated_trial(Truth(slope_sd=slope_sd), 12, seed).series("log")
    table = pd.concat(
        pd.DataFrame({"who": number, "arm": each.arm, "t": each.years, "y": each.values})
        for number, each in enumerate(people)
    )
    expected = mixedlm("y ~ arm * t", table, groups="who", re_formula="~t").fit(method="powell")
    found = fit_slopes(people)
    difference = found.difference("placebo", "drug")
    assert difference.estimate == pytest.approx(expected.params["arm[T.placebo]:t"], abs=2e-4)
    assert found.variances.residual == pytest.approx(expected.scale, rel=2e-3)
    assert found.variances.between == pytest.approx(expected.cov_re.to_numpy(), rel=0.03, abs=1e-4)
    assert found.own_line(people[0])[1] - found.lines["placebo"].slope == pytest.approx(
        expected.random_effects[0]["t"], abs=1e-3
    )


def test_the_ends_of_the_slowing_are_the_ratios_that_a_t_test_just_rejects():
    lines = {
        "drug": Line(3, -0.10, 0.02),
        "placebo": Line(3, -0.16, 0.03),
        "flat": Line(3, 0.01, 0.02),
    }
    fit = Fit(lines, Variances(np.eye(2), 1), freedom=30)
    estimate, low, high = fit.slowing_percent("drug", "placebo")
    assert low < estimate == pytest.approx(37.5)
    for ratio in (1 - low / 100, 1 - high / 100):
        t = abs(-0.10 + 0.16 * ratio) / np.hypot(0.02, 0.03 * ratio)
        assert t == pytest.approx(stats.t.ppf(0.975, 30))
    assert high > estimate
    assert fit.slowing_percent("drug", "flat") is None


def test_an_arm_without_two_slopes_is_refused():
    years = np.arange(3.0)
    people = [
        Series("a", years, years),
        Series("a", years, -years),
        Series("b", years[:1], years[:1]),
    ]
    with pytest.raises(InputError, match="the arm 'b' has 0"):
        fit_slopes(people)


def test_the_size_is_the_textbook_one_until_people_leave():
    design = Design(slowing_percent=30, weeks=104, every_weeks=4)
    variances = Variances(np.array([[0.2, 0.01], [0.01, 0.1**2]]), 0.15**2)
    years = np.arange(27) * 28 / 365.25
    each = 0.1**2 + 0.15**2 / np.square(years - years.mean()).sum()
    expected = 2 * (1.959964 + 0.841621) ** 2 * each / (0.3 * 0.16) ** 2
    complete = people_per_arm(design, -0.16, variances)
    assert complete == np.ceil(expected) == 85

    leaving = replace(design, dropout_percent=10, therapy_percent=30)
    only_completers = complete / (0.9 * 0.7) ** 2
    assert complete * 1.2 < people_per_arm(leaving, -0.16, variances) < only_completers


@pytest.mark.parametrize("slope_sd", [0.02, 0.03, 0.045, 0.06])
def test_a_small_size_has_its_power_in_the_t_test_too(slope_sd):
    design = Design(slowing_percent=30, weeks=104, every_weeks=4)
    size = people_per_arm(design, -0.16, Variances(np.diag([0.2, slope_sd**2]), 1e-6))
    freedom = 2 * size - 2
    shift = 0.3 * 0.16 / slope_sd * np.sqrt(size / 2)
    assert 0.77 < stats.nct.sf(stats.t.ppf(0.975, freedom), freedom, shift) < 0.88
