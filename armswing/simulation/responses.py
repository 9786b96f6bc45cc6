"""Daily medication responses with a known change, to measure the daily rule on."""

import math
from dataclasses import dataclass

import numpy as np

from armswing.models.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Course:
    """How a simulated participant's response behaves."""

    days: int = 365
    response_deg: float = 12
    noise_sd_deg: float = 3.3
    correlation: float = 0.3
    """Of the noise, from one day to the next."""
    missing: float = 0.2
    tail_freedom: float | None = None
    """Student's t with these degrees of freedom, over 2, in place of the normal."""
    change_day: int = 0
    factor: float = 1
    """The response is multiplied by this from `change_day` on."""
    ramp_days: int = 1


def daily_responses(course: Course, *, participants: int, seed: int) -> Floats:
    """(participants, days) in degrees. A missing day is NaN."""
    rng = np.random.default_rng(seed)
    shape = (course.days, participants)
    freedom = course.tail_freedom
    if freedom:
        noise = rng.standard_t(freedom, shape) * math.sqrt((freedom - 2) / freedom)
    else:
        noise = rng.standard_normal(shape)
    fresh = math.sqrt(1 - course.correlation**2)
    for day in range(1, course.days):
        noise[day] = course.correlation * noise[day - 1] + fresh * noise[day]
    progress = np.clip((np.arange(course.days) + 1 - course.change_day) / course.ramp_days, 0, 1)
    level = course.response_deg * (1 + (course.factor - 1) * progress)
    values: Floats = level + course.noise_sd_deg * noise.T
    values[rng.random(values.shape) < course.missing] = np.nan
    return values
