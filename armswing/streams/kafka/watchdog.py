"""Make the workers share out their partitions again when one is not being read.

Just after a broker's restart, Faust's assignor can see no topics. It then assigns nothing, and
never tries again. This mends that, and any other way for a partition to be left alone.
"""

import logging
import time

from armswing.streams.kafka.broker import DEAD_LETTERS, STAGES, UPLOADS, Broker

log = logging.getLogger(__name__)


class Watchdog:
    def __init__(self, broker: Broker, *, patience_s: float = 30) -> None:
        self._broker, self._patience_s = broker, patience_s
        self._waiting_since: dict[object, float] = {}

    def check(self) -> None:
        held = self._broker.offsets((*UPLOADS, *STAGES, DEAD_LETTERS))
        (members, committed), now = self._broker.workers(), time.monotonic()
        # Any progress, and any change of members, starts the wait anew.
        behind = [
            (members, place, committed.get(place))
            for place, offsets in held.items()
            if offsets and committed.get(place, 0) < offsets.stop
        ]
        self._waiting_since = {state: self._waiting_since.get(state, now) for state in behind}
        if members and now - min(self._waiting_since.values(), default=now) > self._patience_s:
            log.warning("a partition is not being read: all workers must join again")
            self._broker.expel(members)
