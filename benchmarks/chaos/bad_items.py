"""Faults of one item: a file, a block, a task or a point. Each has a participant of its own.

The item must become a dead letter while everyone else's values go on. Then its cause is mended,
and after the replay its participant must lack nothing either. They need `fragile`.
"""

import time
from datetime import UTC, datetime, timedelta

from armswing.models.signal.samples import Samples
from armswing.simulation.signals import Episode, simulate
from armswing.streams.compute.blocks import BLOCK_S
from benchmarks.chaos.stack import Stack
from benchmarks.chaos.study import Upload


def unusable_file(stack: Stack) -> None:
    """A folder in its place gives an error on each read and write, as a bad sector does."""
    samples = _walk(stack, "file", weeks_ago=10)
    stack.send(Upload("file", samples[:6000]))
    stack.catch_up()
    (file,) = (stack.deployment.store.archive.root / "file").rglob("*.frames")
    aside = file.rename(file.with_suffix(".aside"))
    file.mkdir()
    stack.deployment.run("reprocess", "file")
    stack.send(Upload("file", samples[6000:]))
    _expect_letters(stack, "file", {"block", "late-samples"})
    file.rmdir()
    aside.rename(file)
    _replay(stack, "file")


def deadly_block(stack: Stack) -> None:
    samples = _walk(stack, "block", weeks_ago=12)
    bug = stack.deployment.folder / f"block-{samples.time_us[0] // 10**6 // BLOCK_S}"
    bug.touch()
    exits = stack.exits
    stack.send(Upload("block", samples))
    _expect_letters(stack, "block", {"block"})
    stack.figures.append(f"Workers that the block killed: {stack.exits - exits}")
    stack.exits = exits
    bug.unlink()
    _replay(stack, "block")


def failing_task(stack: Stack) -> None:
    bug = stack.deployment.folder / "day-task"
    bug.touch()
    stack.send(Upload("task", _walk(stack, "task", weeks_ago=14)))
    _expect_letters(stack, "task", {"task"})
    bug.unlink()
    _replay(stack, "task")


def refused_point(stack: Stack) -> None:
    """InfluxDB keeps a field to one type within a week, and someone else has written text."""
    samples = _walk(stack, "point", weeks_ago=16)
    influx = stack.deployment.influx()
    influx.participants.create()
    midnight_s = samples.time_us[0] // 10**6 // 86_400 * 86_400
    influx.participants.write([f'armswing_daily,participant=other swings="many" {midnight_s}'])
    stack.send(Upload("point", samples))
    _expect_letters(stack, "point", {"point"})
    influx.query("DELETE WHERE participant = 'other'")
    _replay(stack, "point")


def _walk(stack: Stack, name: str, *, weeks_ago: int) -> Samples:
    """Enrol a participant with two minutes of walking, all in one block."""
    noon = datetime.now(UTC).replace(hour=12, minute=0, second=30, microsecond=0)
    start_s = (noon - timedelta(weeks=weeks_ago)).timestamp()
    samples = simulate([Episode("walk", 120)], start_s=start_s, seed=weeks_ago)
    stack.add_participant(name, samples)
    return samples


def _expect_letters(stack: Stack, name: str, sources: set[str]) -> None:
    began = time.monotonic()
    stack.load.begin_half()
    stack.wait_for(lambda: {letter.source for letter in stack.letters(name)} >= sources)
    stack.catch_up()
    stack.report(f"The bad {name} parked, and all other values current", began, limit_s=240)


def _replay(stack: Stack, name: str) -> None:
    stack.deployment.run("dead-letters", "replay", *(each.id for each in stack.letters(name)))
