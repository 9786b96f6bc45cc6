"""What a reader of the cohort's figures can work out about one person."""

import numpy as np
import pytest
from scipy.optimize import linprog

from armswing.service.maintenance import settle
from armswing.trial.admin import leaving
from armswing.trial.reports.figures import read_figures
from armswing.trial.reports.suppression import hides_each_arm, quantile
from tests.dashboards.pages.hostile_study import charts, opened, words
from tests.trial.study import STATISTICIAN, configure, day, do, enrol, put_values, table

SHARES = {"q1_deg": 0.25, "deg": 0.5, "q3_deg": 0.75}
WEEKS = 20
NUMBERS = np.arange(12)
GROUPS = {
    "all": NUMBERS,
    "North": NUMBERS[:6],
    "South": NUMBERS[6:],
    "placebo": NUMBERS[::2],
    "verum": NUMBERS[1::2],
}


def like_the_demo(store, values):
    """Two sites and two arms of six. `values` has a row of weeks for each person."""
    configure(store, blinded=False)
    for n, weeks in enumerate(values):
        site = "North" if n < len(values) / 2 else "South"
        enrol(store, f"P{n}", site=site, arm=("placebo", "verum")[n % 2])
        put_values(store, f"P{n}", list(weeks))


def weights(values, members, share):
    """What each person adds to a figure, which whoever knows the rank order can tell."""
    row = np.zeros(len(values))
    ranked = sorted(members, key=values.__getitem__)
    row[ranked] = [quantile(one_hot, share) for one_hot in np.eye(len(ranked))]
    return row


def possible_ranges(values, published):
    """For each person, the width of the values that fit the rank order and all figures.

    `published` has each figure's group, share, value and the step that it was rounded to.
    """
    rows = np.array([weights(values, GROUPS[group], share) for group, share, _, _ in published])
    figures, steps = np.array([each[2:] for each in published]).T
    in_order = -np.diff(np.eye(len(values))[np.argsort(values)], axis=0)
    limits = np.vstack([rows, -rows, in_order])
    bounds = np.concatenate([figures + steps / 2, steps / 2 - figures, np.zeros(len(in_order))])

    def extreme(direction):
        found = linprog(direction, limits, bounds + 1e-9, bounds=(0, 180))
        assert found.success
        return found.fun

    return np.array([-extreme(-one) - extreme(one) for one in np.eye(len(values))])


@pytest.mark.slow
def test_the_figures_cannot_be_solved_for_anyones_value_even_given_the_rank_order(embedded):
    values = np.random.default_rng(0).normal(24, 4, (12, WEEKS))
    like_the_demo(embedded, values)
    settle(embedded, None)
    rows = table(embedded, "cohort")
    widths = []
    for week, own in enumerate(values.T, 1):
        published = [
            (row["group"], share, row[f"rom_median_{name}"], 0.5 if row["by"] == "all" else 1)
            for row in rows
            for name, share in SHARES.items()
            if row["week"] == week and row[f"rom_median_{name}"] is not None
        ]
        assert {each[0] for each in published} == set(GROUPS)
        widths.append(possible_ranges(own, published))
    assert np.min(widths) > 0.5

    # The same attempt succeeds on all quartiles at two decimals.
    own = values[:, 0]
    exact = [
        (group, share, round(weights(own, members, share) @ own, 2), 0.01)
        for group, members in GROUPS.items()
        for share in SHARES.values()
    ]
    assert (possible_ranges(own, exact) < 0.1).sum() >= 6


def test_one_withdrawal_does_not_give_that_persons_arm(embedded):
    like_the_demo(embedded, [[20 + n] * (1 if n == 3 else 2) for n in range(12)])
    do(embedded, leaving.withdraw, "P3", leaving.Leaving(date=day(5)))
    settle(embedded, None)
    counts = {row.pop("group"): row for row in table(embedded, "cohort-counts")}
    assert [counts[group]["withdrawn"] for group in GROUPS] == [1, 1, 0, None, None]
    assert counts["placebo"] == counts["verum"]
    assert (counts["verum"]["enrolled"], counts["verum"]["completed"]) == (6, 0)

    second = {row["group"]: row for row in table(embedded, "cohort") if row["week"] == 2}
    for name in ("rom_median_n", "rom_median_change_n", "in_study"):
        assert [second[group][name] for group in GROUPS] == [11, 5, 6, 5, 5]
    assert [second[group]["withdrawn"] for group in GROUPS] == [1, 1, 0, None, None]


@pytest.mark.parametrize(
    ("counts", "is_safe"),
    [
        ([0, 0], True),
        ([5, 9], True),
        ([5, 6, 0], True),
        ([7], True),
        ([1, 0], False),
        ([4, 30], False),
        ([12, 0], False),
        ([5, 6, 1], False),
    ],
)
def test_a_count_by_arm_is_shown_only_if_it_hides_everyone_in_it(counts, is_safe):
    assert hides_each_arm(counts, 5) == is_safe


@pytest.mark.slow
def test_a_site_that_is_withheld_has_no_curves(embedded):
    """West's one person has no values, so nothing in the weeks themselves hides South."""
    configure(embedded)
    for n, site in enumerate(["North"] * 7 + ["South"] * 6 + ["West"]):
        enrol(embedded, f"P{n}", site=site)
        if site != "West":
            put_values(embedded, f"P{n}", [20 + n])
    settle(embedded, None)
    assert {row.group for row in do(embedded, read_figures, user=STATISTICIAN).weeks} == {
        "all",
        "North",
    }
    page = opened(embedded).sponsor.get("/cohort?by=site")
    assert "South Withheld" in words(page)
    assert [each["label"] for each in charts(page)["Median range of motion"]["series"]] == ["North"]
