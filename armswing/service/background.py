"""All tasks and jobs of a deployment, the same embedded and distributed."""

from collections.abc import Callable
from datetime import date
from functools import partial

from sqlalchemy import Connection

from armswing.config import InfluxConfig, configured
from armswing.registry.people.participants import Participant
from armswing.service import inbox
from armswing.store import operations_history
from armswing.store.database import Store
from armswing.streams.work.archiving import upkeep
from armswing.streams.work.scheduling import tasks
from armswing.streams.work.scheduling.jobs import Job
from armswing.streams.work.values import pairs, periods
from armswing.trial import follow_up
from armswing.trial.admin import configuration, erasure
from armswing.trial.alerts import adherence, delivery, review
from armswing.trial.reports import cohort
from armswing.trial.reports.oversight import job as oversight
from armswing.trial.response import day_task


def all_background_work(
    *extra: Job, consumer_lag: Callable[[], int] | None = None
) -> tasks.BackgroundWork:
    """The handlers and jobs, as the environment configures them.

    Args:
        extra: Further jobs.
        consumer_lag: Counts the messages that Kafka holds and the archive does not.
    """
    handlers: dict[str, tasks.Handler] = {
        follow_up.RECOMPUTE: configuration.recompute,
        tasks.PAIR: pairs.compute_pair,
        tasks.DAY: _compute_day,
        tasks.WEEK: periods.compute_week,
        follow_up.RESPONSE: day_task.compute_response,
        follow_up.ALERTS: review.review,
    }
    deliver = partial(delivery.deliver, config=configured(delivery.DeliveryConfig))
    measure = partial(operations_history.measure, consumer_lag=consumer_lag)
    jobs = [
        *extra,
        *inbox.jobs(),
        Job(tasks.RETRY_PARKED_JOB, tasks.RETRY_PARKED_EVERY_S, tasks.retry_parked),
        Job(erasure.JOB, erasure.EVERY_S, erasure.finish_erasures),
        Job(adherence.JOB, adherence.EVERY_S, adherence.check_adherence),
        Job(delivery.JOB, delivery.EVERY_S, deliver),
        Job(cohort.JOB, cohort.EVERY_S, cohort.compute_cohort),
        Job(oversight.JOB, oversight.EVERY_S, oversight.compute_oversight),
        Job(operations_history.MEASURE_JOB, operations_history.MEASURE_EVERY_S, measure),
    ]
    prune = partial(operations_history.prune)
    config = configured(InfluxConfig)
    if config.url:
        from armswing.store.influx import publisher  # slow to load, and optional

        client = publisher.Influx(config)
        jobs.append(Job(publisher.JOB, 1, client.publish))
        prune = partial(prune, influx_query=client.query)
    jobs.append(Job(operations_history.PRUNE_JOB, operations_history.PRUNE_EVERY_S, prune))
    return tasks.BackgroundWork(handlers, [*jobs, *upkeep.JOBS])


def _compute_day(store: Store, db: Connection, owner: Participant, key: str) -> None:
    periods.compute_day(store, db, owner, key)
    follow_up.after_day(db, owner, date.fromisoformat(key))
