"""Memory for the stages."""

import numpy as np


def prepare_heap() -> None:
    """On Linux, spare each block the cost of fresh memory. Elsewhere this does nothing."""
    # Once an array of just under 32 MiB is freed, glibc keeps twice as much for later requests.
    np.empty(31 * 2**20, np.uint8)
    # numpy asks for huge pages under large arrays. The blocks' small ones then inherit those.
    _ = [np.empty(28 * 2**20, np.uint8) for _ in range(2)]
