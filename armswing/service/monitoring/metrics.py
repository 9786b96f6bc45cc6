"""Prometheus metrics. They are open to whoever reaches the port, so none is about a person."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from armswing.errors import UnavailableError
from armswing.store import operations_history
from armswing.store.database import Store

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_GAUGES = {
    "consumer_lag": ("consumer_lag", "Messages of samples in Kafka that are not archived yet."),
    "pending_blocks": ("pending_blocks", "Blocks that await a result."),
    "data_age_s": ("data_age_seconds", "How long the oldest pending block has waited."),
    "dead_letters": ("dead_letters", "Messages and blocks that could not be processed."),
}


class _Levels(Collector):
    """The whole deployment's, as last measured. One that is unknown or stale is left out."""

    def __init__(self, store: Callable[[], Store]) -> None:
        self._store = store

    def collect(self) -> Iterator[GaugeMetricFamily]:
        rows = []
        with suppress(UnavailableError), self._store().read() as db:
            rows = operations_history.recent(db, minutes=2)
        for column, (name, meaning) in _GAUGES.items():
            if known := [row[column] for row in rows if row[column] is not None]:
                yield GaugeMetricFamily(f"armswing_{name}", meaning, known[-1])


def new_registry(store: Callable[[], Store]) -> CollectorRegistry:
    """`store` may raise UnavailableError."""
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Levels(store))
    return registry
