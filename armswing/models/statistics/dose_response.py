"""The earlier home of the observed curve's steps."""

from armswing.models.response.windows import CURVE_END_MIN, CURVE_STEP_MIN

__all__ = ["CURVE_END_MIN", "CURVE_STEP_MIN"]
