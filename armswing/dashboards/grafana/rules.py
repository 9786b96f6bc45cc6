"""Grafana's alert rules. They hold no `$`, which a provisioning file might expand."""

from dataclasses import dataclass
from typing import Literal

from grafana_foundation_sdk.builders import alerting
from grafana_foundation_sdk.models.alerting import RelativeTimeRange

from armswing.dashboards.grafana.alerts import UNACKNOWLEDGED
from armswing.dashboards.grafana.queries import PARTICIPANTS, Target, target
from armswing.store.operations_history import MEASUREMENT

GROUP = "armswing"


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Fires when the one value that its InfluxQL statement gives is over or under the limit."""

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
        name="workers",
        title="No worker reports",
        statement=_lately("count(pending_blocks)", 5),
        fires="lt",
        limit=1,
        advice="Nothing was measured for 5 minutes. Check the workers and PostgreSQL.",
    ),
    Rule(
        name="intake",
        title="No uploads",
        statement=_lately("sum(uploads)", 360),
        fires="lt",
        limit=1,
        advice="No upload was accepted for 6 hours. Check the gateway and its certificate.",
    ),
    Rule(
        name="rejected",
        title="Uploads are rejected",
        statement=_lately("sum(rejected) / (sum(rejected) + sum(uploads))", 15),
        fires="gt",
        limit=0.1,
        advice="Over a tenth of uploads were refused. The gateway's /metrics has their statuses.",
    ),
    Rule(
        name="lag",
        title="Workers lag behind Kafka",
        statement=_lately("last(consumer_lag)", 5),
        fires="gt",
        limit=1000,
        advice="Over 1,000 messages wait in Kafka. Add workers before its retention ends.",
    ),
    Rule(
        name="age",
        title="Results are late",
        statement=_lately("last(data_age_s)", 5),
        fires="gt",
        limit=900,
        advice="Samples waited over 15 minutes for a result. Add workers, unless reprocessing.",
    ),
    Rule(
        name="stalls",
        title="Work has stalled",
        statement=_lately("last(stalls)", 5),
        fires="gt",
        limit=0,
        advice="Some work waits and does not move. The view Operations names the cause.",
    ),
    Rule(
        name="dead-letters",
        title="There are dead letters",
        statement=_lately("last(dead_letters)", 5),
        fires="gt",
        limit=0,
        advice="Run armswing dead-letters list.",
    ),
    Rule(
        name="calls",
        title="A participant needs a call",
        statement=f"SELECT count(message) {UNACKNOWLEDGED}",
        fires="gt",
        limit=0,
        advice="An open alert is not acknowledged. See the view Alerts and adherence.",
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
    model = {"refId": ref, "datasource": {"type": "__expr__", "uid": "__expr__"}, **fields}
    query = alerting.Query(ref).datasource_uid("__expr__").model(Target(model))
    return query.relative_time_range(RelativeTimeRange(0, 0))
