"""The signals of blocks that are between two stages.

Half a megabyte each, they cost more to send through Kafka than to analyse. All topics are
partitioned alike, so a block's next stage runs in the same process, except around a rebalance.
"""

import threading

from armswing.models.signal.clean import Signal
from armswing.streams.work.blocks.pending import Lease

_MOST = 128


class HeldSignals:
    """Beyond a limit the oldest go, since a lost message leaves its signal behind."""

    def __init__(self) -> None:
        self._signals: dict[Lease, Signal] = {}
        self._lock = threading.Lock()

    def keep(self, lease: Lease, signal: Signal) -> None:
        """Hold the signal for the next stage of that lease."""
        with self._lock:
            self._signals[lease] = signal
            if len(self._signals) > _MOST:
                del self._signals[next(iter(self._signals))]

    def take(self, lease: Lease) -> Signal | None:
        """Give it up. None if it is not here."""
        with self._lock:
            return self._signals.pop(lease, None)
