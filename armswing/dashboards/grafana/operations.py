"""How the deployment is doing, from `armswing.store.operations_history`."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from armswing.dashboards.grafana.panels import board, listing, number, over_time
from armswing.store.operations_history import COUNTS, MEASUREMENT
from armswing.store.stalls import ADVICE

_NOW = f"FROM {MEASUREMENT} WHERE time > now() - 3m"
_FIGURES = {
    "uploads": ("Intake rate", "Uploads a minute"),
    "samples": ("Samples", "Samples a minute"),
    "consumer_lag": ("Consumer lag", "Messages not yet archived"),
    "data_age_s": ("Data age", "Longest wait for a result (s)"),
    "pending_blocks": ("Pending blocks", "Blocks that await a result"),
    "pending_tasks": ("Pending tasks", "Days and reviews that are due"),
    "dead_letters": ("Dead letters", "Messages and blocks"),
    "rejected": ("Rejected uploads", "Uploads a minute"),
}


def view() -> Dashboard:
    """What has stalled, the levels now, and each figure by the minute."""
    found = board("operations", "Operations", "Intake and processing, by the minute.")
    found.time("now-6h", "now").timezone("browser").refresh("1m")
    causes = f'SELECT last(stall_causes) AS "Causes" {_NOW}'
    stalls = listing("Stalled work", causes, "No worker reports").height(4)
    found.with_panel(stalls.description(" ".join(f"{c}: {text}" for c, text in ADVICE.items())))
    for field in ("consumer_lag", "data_age_s", "pending_blocks", "dead_letters"):
        statement = f"SELECT last({field}) {_NOW}"
        panel = number(f"{_FIGURES[field][0]} now", statement, "Not measured")
        found.with_panel(panel.unit("s" if field == "data_age_s" else "none"))
    for field, (title, axis) in _FIGURES.items():
        statement = f'SELECT {field} AS "{title}" FROM {MEASUREMENT} WHERE $timeFilter'
        if field in COUNTS:  # the unfinished minute would look like a fall
            statement += " AND time <= now() - 1m"
        chart = over_time(title, [statement], axis=axis, every_ms=60_000)
        found.with_panel(chart.min(0).no_value("Not measured"))
    return found
