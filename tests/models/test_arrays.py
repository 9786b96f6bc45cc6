import numpy as np
import pytest

from armswing.models.arrays import spans_of, total_length, windows_within


@pytest.mark.parametrize("share", [0, 0.5, 0.9, 1])
def test_spans_answer_as_their_mask_does(share):
    mask = np.random.default_rng(0).random(300) < share
    spans = spans_of(mask)
    assert total_length(spans, 40, 250) == mask[40:250].sum()
    for length in (1, 2, 7):
        starts = np.arange(len(mask) - length + 1)
        expected = [mask[start : start + length].all() for start in starts]
        assert windows_within(starts, length, spans).tolist() == expected


def test_a_window_across_two_spans_that_touch_is_within_neither():
    within = windows_within(np.array([0, 3, 5]), 5, np.array([[0, 5], [5, 10]]))
    assert within.tolist() == [True, False, True]
