"""Grafana's alert rules. They hold no `$`, which a provisioning file might expand."""

from dataclasses import dataclass
from typing import Literal

from grafana_foundation_sdk.builders import alerting
from grafana_foundation_sdk.models.alerting import RelativeTimeRange

from armswing.dashboards.grafana.alerts import UNACKNOWLEDGED
from armswing.dashboards.grafana.queries import PARTICIPANTS, Target, target
from armswing.store.operations_history import MEASUREMENT

GROUP = "armswing"


@dataclass(frozen=True)
class Rule:
    name: str
    title: str
    statement: str
    fires: Literal["gt", "lt"]
    """With "lt" it also fires when there is no data at all."""
    limit: float
    advice: str
    folder: str = "system"


def _lately(expression: str, minutes: int) -> str:
    return f"SELECT {expression} FROM {MEASUREMENT} WHERE time > now() - {minutes}m"


RULES = (
    Rule(
        "workers",
        "No worker reports",
        _lately("count(pending_blocks)", 5),
        "lt",
        1,
        "Nothing was measured for 5 minutes. Check the workers and PostgreSQL.",
    ),
    Rule(
        "intake",
        "No uploads",
        _lately("sum(uploads)", 360),
        "lt",
        1,
        "No upload was accepted for 6 hours. Check the gateway and its certificate.",
    ),
    Rule(
        "rejected",
        "Uploads are rejected",
        _lately("sum(rejected) / (sum(rejected) + sum(uploads))", 15),
        "gt",
        0.1,
        "Over a tenth of uploads were refused. The gateway's /metrics has their statuses.",
    ),
    Rule(
        "lag",
        "Workers lag behind Kafka",
        _lately("last(consumer_lag)", 5),
        "gt",
        1000,
        "Over 1,000 messages wait in Kafka. Add workers before its retention ends.",
    ),
    Rule(
        "age",
        "Results are late",
        _lately("last(data_age_s)", 5),
        "gt",
        900,
        "Samples have waited over 15 minutes for a result. Add workers, unless reprocessing.",
    ),
    Rule(
        "dead-letters",
        "There are dead letters",
        _lately("last(dead_letters)", 5),
        "gt",
        0,
        "Run armswing dead-letters list.",
    ),
    Rule(
        "calls",
        "A participant needs a call",
        f"SELECT count(message) {UNACKNOWLEDGED}",
        "gt",
        0,
        "An open alert is not acknowledged. See the view Alerts and adherence.",
        folder="care",
    ),
)


def build(rule: Rule) -> alerting.Rule:
    """In the shape of the HTTP API."""
    query = (
        alerting.Query("A")
        .datasource_uid(str(PARTICIPANTS.uid))
        .relative_time_range(RelativeTimeRange(600, 0))  # required, though the statement decides
        .model(target(rule.statement))
    )
    test = {"evaluator": {"type": rule.fires, "params": [rule.limit]}}
    return (
        alerting.Rule(rule.title)
        .uid(f"armswing-{rule.name}")
        .org_id(1)
        .folder_uid(f"armswing-{rule.folder}")
        .rule_group(GROUP)
        .with_query(query)
        .with_query(_expression("B", type="reduce", expression="A", reducer="last"))
        .with_query(_expression("C", type="threshold", expression="B", conditions=[test]))
        .condition("C")
        .for_val("5m")
        .no_data_state("Alerting" if rule.fires == "lt" else "OK")
        .exec_err_state("Error")
        .annotations({"summary": rule.advice})
    )


def _expression(ref: str, **fields: object) -> alerting.Query:
    model = {"refId": ref, "datasource": {"type": "__expr__", "uid": "__expr__"}} | fields
    query = alerting.Query(ref).datasource_uid("__expr__").model(Target(model))
    return query.relative_time_range(RelativeTimeRange(0, 0))
