"""How people differ in where they start and how fast they change, estimated by REML.

Each person follows a straight line in time. Its intercept and slope are their arm's, plus a random
pair of their own. Their values scatter independently around that line.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from armswing.errors import InputError
from armswing.models.arrays import Floats

_NO_SCATTER = 1e-10
"""A residual variance under this share of the values' own is only rounding."""
_BOUNDARY = 1e-6


@dataclass(frozen=True)
class Series:
    """One person's values."""

    arm: str
    years: Floats
    """(n,) with n of at least 1."""
    values: Floats

    @property
    def design(self) -> Floats:
        """(n, 2): ones, and the years."""
        return np.column_stack((np.ones(len(self.years)), self.years))

    @property
    def has_slope(self) -> bool:
        return bool(np.ptp(self.years))


@dataclass(frozen=True)
class Variances:
    between: Floats
    """(2, 2) covariance of people's intercepts at year 0 and their slopes a year."""
    residual: float

    def weights(self, design: Floats) -> Floats:
        """(2, n): the design's transpose times the inverse covariance of that person's values."""
        shrinkage = self.residual * np.eye(2) + design.T @ design @ self.between
        return np.linalg.solve(shrinkage, design.T)


def estimate_variances(people: Sequence[Series]) -> Variances:
    """Fit the model with statsmodels. Every arm needs somebody with a slope.

    Raises:
        InputError: The values never change.
    """
    years = np.concatenate([person.years for person in people])
    values = np.concatenate([person.values for person in people])
    if not np.ptp(values):
        raise InputError("all values are the same, so there is nothing to fit")
    # The optimisers do best where intercepts and slopes are of one size and hardly correlated.
    standard = [
        Series(
            person.arm,
            (person.years - years.mean()) / years.std(),
            (person.values - values.mean()) / values.std(),
        )
        for person in people
    ]
    found = _from_own_lines(standard)
    if found.residual > _NO_SCATTER:
        found = _by_statsmodels(standard, start=_searched(standard, found))
    back = values.std() * np.array([[1, -years.mean() / years.std()], [0, 1 / years.std()]])
    return Variances(back @ found.between @ back.T, found.residual * float(values.var()))


def _from_own_lines(people: Sequence[Series]) -> Variances:
    """A start, from each person's least-squares line. Without any scatter, it is the answer."""
    sloped = [person for person in people if person.has_slope]
    lines = np.array([np.linalg.lstsq(each.design, each.values)[0] for each in sloped])
    squares = sum(
        np.square(each.values - each.design @ line).sum()
        for each, line in zip(sloped, lines, strict=True)
    )
    freedom = sum(len(each.years) - 2 for each in sloped)
    residual = max(float(squares / freedom), _NO_SCATTER) if freedom else 0.1
    arms = np.array([person.arm for person in sloped])
    if residual > _NO_SCATTER:
        # The lines of those who left early are wild, so a plain variance would be far too large.
        spread = 1.48 * np.median(np.abs(lines - np.median(lines, axis=0)), axis=0)
        return Variances(np.diag(np.maximum(spread**2, residual / 10)), residual)
    for arm in set(arms):
        lines[arms == arm] -= lines[arms == arm].mean(axis=0)
    return Variances(lines.T @ lines / (len(lines) - len(set(arms))), residual)


def _searched(people: Sequence[Series], start: Variances) -> Variances:
    """The REML optimum, by a search that uses no gradient and only each person's sums.

    From a rough start, statsmodels' fast optimisers can report convergence short of the optimum,
    most of all where people's slopes hardly differ. Its patient ones take seconds.
    """
    crossed = np.array([person.design.T @ person.design for person in people])
    sums = np.array([person.design.T @ person.values for person in people])[..., None]
    squares = sum(person.values @ person.values for person in people)
    arms = np.array([person.arm for person in people])
    in_arm = (arms == np.unique(arms)[:, None]).astype(float)
    freedom = sum(len(person.years) for person in people) - 2 * len(in_arm)

    def profile(root: Floats) -> tuple[float, Variances]:
        """-2 log likelihood but for a constant, at a Cholesky factor of between / residual."""
        factor = np.array([[root[0], 0], [root[1], root[2]]])
        ratio = factor @ factor.T
        shrinkage = np.eye(2) + crossed @ ratio
        shrunk = np.linalg.solve(shrinkage, sums)
        information = np.tensordot(in_arm, np.linalg.solve(shrinkage, crossed), 1)
        score = np.tensordot(in_arm, shrunk, 1)
        of_people = (sums * (ratio @ shrunk)).sum()
        of_arms = (score * np.linalg.solve(information, score)).sum()
        residual = max(float(squares - of_people - of_arms) / freedom, _NO_SCATTER)
        volume = np.linalg.slogdet(shrinkage)[1].sum() + np.linalg.slogdet(information)[1].sum()
        return volume + freedom * np.log(residual), Variances(ratio * residual, residual)

    first, second = np.sqrt(start.between.diagonal() / start.residual)
    root = np.array([first, 0, second])
    simplex = np.vstack([root, root + np.diag([first, second, second]) / 2])
    options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-7}
    best = minimize(lambda at: profile(at)[0], root, method="Nelder-Mead", options=options)
    return profile(best.x)[1]


def _by_statsmodels(people: Sequence[Series], start: Variances) -> Variances:
    """It cannot fit on the boundary, where a variance is zero or a correlation is 1."""
    from statsmodels.regression.mixed_linear_model import MixedLM, MixedLMParams  # slow to load

    smallest, largest = np.linalg.eigvalsh(start.between / start.residual)
    if smallest < _BOUNDARY or largest > 1 / _BOUNDARY:
        return start
    counts = [len(person.years) for person in people]
    arms = np.repeat([person.arm for person in people], counts)
    own = np.vstack([person.design for person in people])
    of_arms = np.hstack([own * (arms == arm)[:, None] for arm in np.unique(arms)])
    values = np.concatenate([person.values for person in people])
    model = MixedLM(values, of_arms, np.repeat(np.arange(len(people)), counts), exog_re=own)
    ratio = MixedLMParams.from_components(
        np.zeros(of_arms.shape[1]), start.between / start.residual
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it takes any small variance for the boundary
        try:
            fit = model.fit(ratio, reml=True, method="bfgs", gtol=1e-4)
        except np.linalg.LinAlgError:  # two visits cannot tell slopes from scatter, and need not
            return start
    return Variances(np.asarray(fit.cov_re), float(fit.scale))
