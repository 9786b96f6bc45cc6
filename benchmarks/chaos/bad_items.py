"""Faults of one item: a file, a block, a task or a point. Each has a participant of its own.

The item must become a dead letter while everyone else's values go on. Then its cause is mended,
and after the replay its participant must lack nothing either. They need `fragile`.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from armswing.models.signal.samples import US_PER_S, Samples
from armswing.simulation.signals import Episode, simulate
from armswing.streams.compute.blocks import BLOCK_S
from benchmarks.chaos.stack import Stack
from benchmarks.chaos.study import Upload

_EXPECTED = {
    ("file", "block"),
    ("file", "late-samples"),
    ("block", "block"),
    ("task", "task"),
    ("point", "point"),
}
"""Each dead letter's participant and source."""


def four_bad_items(stack: Stack) -> None:
    exits = stack.exits
    with _unusable_file(stack), _refused_point(stack), _failing_task(stack), _deadly_block(stack):
        began = time.monotonic()
        stack.load.begin_half()
        stack.wait_for(lambda: {(a.participant, a.source) for a in stack.letters()} >= _EXPECTED)
        stack.catch_up()
        stack.report("All four parked, and all other values current", began, limit_s=240)
    stack.figures.append(f"Workers that the block killed: {stack.exits - exits}")
    stack.exits = exits
    parked = {(letter.participant, letter.source) for letter in stack.letters()}
    if parked != _EXPECTED:
        stack.problems.append(f"good items were parked too: {parked - _EXPECTED}")
    stack.deployment.run("dead-letters", "replay")


def deadly_upload(stack: Stack) -> None:
    """It kills each worker that archives it, with others' uploads behind it."""
    exits = stack.exits
    bug = stack.deployment.folder / "upload-upload"
    bug.touch()
    stack.send(Upload("upload", _walk(stack, "upload", weeks_ago=18)))
    began = time.monotonic()
    stack.load.begin_half()
    stack.wait_for(stack.letters)
    stack.catch_up()
    stack.report("The upload parked, and all other values current", began, limit_s=300)
    stack.figures.append(f"Workers that it killed: {stack.exits - exits}")
    stack.exits = exits
    parked = [letter.participant for letter in stack.letters()]
    if parked != ["upload"]:
        stack.problems.append(f"what was parked is of {parked}")
    bug.unlink()
    stack.deployment.run("dead-letters", "replay")


@contextmanager
def _unusable_file(stack: Stack) -> Iterator[None]:
    """A folder in its place gives an error on each read and write, as a bad sector does."""
    samples = _walk(stack, "file", weeks_ago=10)
    stack.send(Upload("file", samples[:6000]))
    stack.catch_up()
    (file,) = (stack.deployment.store.archive.root / "file").rglob("*.frames")
    aside = file.rename(file.with_suffix(".aside"))
    file.mkdir()
    stack.deployment.run("reprocess", "file")
    stack.send(Upload("file", samples[6000:]))
    yield
    file.rmdir()
    aside.rename(file)


@contextmanager
def _deadly_block(stack: Stack) -> Iterator[None]:
    samples = _walk(stack, "block", weeks_ago=12)
    bug = stack.deployment.folder / f"block-{samples.time_us[0] // US_PER_S // BLOCK_S}"
    bug.touch()
    stack.send(Upload("block", samples))
    yield
    bug.unlink()


@contextmanager
def _failing_task(stack: Stack) -> Iterator[None]:
    bug = stack.deployment.folder / "day-task"
    bug.touch()
    stack.send(Upload("task", _walk(stack, "task", weeks_ago=14)))
    yield
    bug.unlink()


@contextmanager
def _refused_point(stack: Stack) -> Iterator[None]:
    """InfluxDB keeps a field to one type within a week's shard, and someone has written text."""
    samples = _walk(stack, "point", weeks_ago=16)
    database = stack.deployment.influx().participants
    noon_s = samples.time_us[0] // US_PER_S
    database.write([f'armswing_daily,participant=other swings="many" {noon_s}'])
    stack.send(Upload("point", samples))
    yield
    shards = [row for row in database.query("SHOW SHARDS") if row["database"] == database.name]
    oldest = min(shards, key=lambda shard: shard["start_time"])
    database.query(f"DROP SHARD {oldest['id']}")


def _walk(stack: Stack, name: str, *, weeks_ago: int) -> Samples:
    """Enrol a participant with two minutes of walking, all in one block."""
    noon = datetime.now(UTC).replace(hour=12, minute=0, second=30, microsecond=0)
    start_s = (noon - timedelta(weeks=weeks_ago)).timestamp()
    samples = simulate([Episode("walk", 120)], start_s=start_s, seed=weeks_ago)
    stack.add_participant(name, samples)
    return samples
