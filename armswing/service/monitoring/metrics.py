"""Prometheus metrics. They are open to whoever reaches the port, so none is about a person."""

from collections.abc import Callable

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from armswing.errors import UnavailableError
from armswing.service.monitoring.readiness import DATABASE_PATIENCE_S
from armswing.store import operations_history, stalls
from armswing.store.database import Store
from armswing.streams.work.scheduling.threads import HangError, within

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_GAUGES = {
    "consumer_lag": ("consumer_lag", "Messages of samples in Kafka that are not archived yet."),
    "pending_blocks": ("pending_blocks", "Blocks that await a result."),
    "data_age_s": ("data_age_seconds", "How long the oldest pending block has waited."),
    "dead_letters": ("dead_letters", "Messages, blocks, tasks and points that are parked."),
    "pending_tasks": ("pending_tasks", "Tasks that are due, such as a day's values."),
}


class _Levels(Collector):
    """The whole deployment's, as last measured. One that is unknown or stale is left out."""

    def __init__(self, store: Callable[[], Store]) -> None:
        self._store = store

    def collect(self) -> list[GaugeMetricFamily]:
        try:
            return within(DATABASE_PATIENCE_S, self._read)
        except (UnavailableError, HangError):
            return []

    def _read(self) -> list[GaugeMetricFamily]:
        with self._store().read() as db:
            minutes = operations_history.last_minutes(db, 2)
            waited_s = {stall.cause: stall.waited_s for stall in stalls.current(db)}
        stalled = GaugeMetricFamily(
            "armswing_stalled_seconds", "How long that work has stood still.", labels=["cause"]
        )
        for cause in stalls.ADVICE:
            stalled.add_metric([cause], waited_s.get(cause, 0))
        gauges = [stalled]
        for column, (name, meaning) in _GAUGES.items():
            levels = [getattr(minute, column) for minute in minutes]
            known = [level for level in levels if level is not None]
            if known:
                gauges.append(GaugeMetricFamily(f"armswing_{name}", meaning, known[-1]))
        return gauges


def new_registry(store: Callable[[], Store]) -> CollectorRegistry:
    """The process's own metrics and the deployment's levels. `store` may raise UnavailableError."""
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Levels(store))
    return registry
