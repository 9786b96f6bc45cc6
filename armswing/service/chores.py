"""All tasks and jobs of a deployment, the same embedded and distributed."""

from armswing.config import InfluxConfig, configured
from armswing.streams import daily, pairs, tasks


def all_chores(*extra: tasks.Job) -> tasks.Chores:
    handlers = {
        tasks.PAIR: pairs.compute_pair,
        tasks.DAY: daily.compute_day,
        tasks.WEEK: daily.compute_week,
    }
    jobs = [*extra]
    if (config := configured(InfluxConfig)).url:
        from armswing.store import influx  # slow to load, and optional

        jobs.append(tasks.Job(influx.JOB, 1, influx.Influx(config).publish))
    return tasks.Chores(handlers, jobs)
