"""A token bucket for each sender, within one process."""

import math
import threading
import time
from collections.abc import Hashable

from fastapi import HTTPException


class RateLimit:
    def __init__(self, *, per_s: float, burst: int) -> None:
        """Each sender may make `burst` requests at once, and then `per_s` a second."""
        self._per_s = per_s
        self._burst = burst
        self._full_at: dict[Hashable, float] = {}
        self._lock = threading.Lock()

    def spend(self, sender: Hashable) -> None:
        """Raises a 429 if the sender's bucket is empty."""
        with self._lock:
            now = time.monotonic()
            full_at = max(self._full_at.get(sender, now), now) + 1 / self._per_s
            wait_s = full_at - now - self._burst / self._per_s
            if wait_s > 1e-6:
                raise HTTPException(
                    429,
                    f"the rate limit is {self._burst} requests at once, then {self._per_s:g}/s",
                    {"Retry-After": str(math.ceil(wait_s))},
                )
            self._full_at[sender] = full_at
