"""All tasks and jobs of a deployment, the same embedded and distributed."""

from collections.abc import Callable
from datetime import date
from functools import partial

from sqlalchemy import Connection

from armswing.config import InfluxConfig, configured
from armswing.operations import history
from armswing.store.database import Store
from armswing.streams import daily, pairs, tasks
from armswing.study.participants import Participant
from armswing.trial import (
    adherence,
    cohort,
    configuration,
    delivery,
    erasure,
    follow_up,
    response,
    review,
)


def all_chores(*extra: tasks.Job, consumer_lag: Callable[[], int] | None = None) -> tasks.Chores:
    handlers: dict[str, tasks.Handler] = {
        follow_up.RECOMPUTE: configuration.recompute,
        tasks.PAIR: pairs.compute_pair,
        tasks.DAY: _compute_day,
        tasks.WEEK: daily.compute_week,
        follow_up.RESPONSE: response.compute_response,
        follow_up.ALERTS: review.review,
    }
    deliver = partial(delivery.deliver, config=configured(delivery.DeliveryConfig))
    measure = partial(history.measure, consumer_lag=consumer_lag)
    jobs = [
        *extra,
        tasks.Job(erasure.JOB, erasure.EVERY_S, erasure.finish_erasures),
        tasks.Job(adherence.JOB, adherence.EVERY_S, adherence.check_adherence),
        tasks.Job(delivery.JOB, delivery.EVERY_S, deliver),
        tasks.Job(cohort.JOB, cohort.EVERY_S, cohort.compute_cohort),
        tasks.Job(history.MEASURE_JOB, history.MEASURE_EVERY_S, measure),
    ]
    prune = partial(history.prune)
    if (config := configured(InfluxConfig)).url:
        from armswing.store import influx  # slow to load, and optional

        client = influx.Influx(config)
        jobs.append(tasks.Job(influx.JOB, 1, client.publish))
        prune = partial(prune, influx_query=client.query)
    jobs.append(tasks.Job(history.PRUNE_JOB, history.PRUNE_EVERY_S, prune))
    return tasks.Chores(handlers, jobs)


def _compute_day(store: Store, db: Connection, owner: Participant, key: str) -> None:
    daily.compute_day(store, db, owner, key)
    follow_up.after_day(db, owner, date.fromisoformat(key))
