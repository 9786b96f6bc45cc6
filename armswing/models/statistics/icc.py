"""The intraclass correlation."""

import numpy as np
from scipy.special import fdtri

from armswing.models.arrays import Floats


def icc(ratings: Floats) -> tuple[float | None, list[float] | None]:
    """ICC(2,1), absolute agreement of single values, of (people, raters), and its 95 % interval."""
    n, k = ratings.shape
    rows = ratings.mean(axis=1)
    columns = ratings.mean(axis=0)
    mean = ratings.mean()
    between = k * rows.var(ddof=1)
    raters = n * columns.var(ddof=1)
    error = np.square(ratings - rows[:, None] - columns + mean).sum() / ((n - 1) * (k - 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        value = (between - error) / (between + (k - 1) * error + k * (raters - error) / n)
        # Satterthwaite's degrees of freedom for the mix of the two mean squares.
        a = k * value * raters
        b = (n * (1 + (k - 1) * value) - k * value) * error
        freedom = (a + b) ** 2 / (a**2 / (k - 1) + b**2 / ((n - 1) * (k - 1)))
        f = np.array([1 / fdtri(n - 1, freedom, 0.975), fdtri(freedom, n - 1, 0.975)])
        noise = k * raters + (k * n - k - n) * error
        interval = n * (f * between - error) / (noise + n * f * between)
    if not np.isfinite(value):
        return None, None
    return float(value), interval.tolist() if np.isfinite(interval).all() else None
