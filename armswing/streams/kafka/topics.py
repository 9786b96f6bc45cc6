"""The topics, by their names without the deployment's prefix, and a record of one."""

from dataclasses import dataclass

SAMPLES = "samples"
LATE_SAMPLES = "late-samples"
BLOCKS = "blocks"
BOUTS = "bouts"
FREE_SWING = "free-swing"
SWINGS = "swings"
DEAD_LETTERS = "dead-letters"

UPLOADS = (SAMPLES, LATE_SAMPLES)
STAGES = (BLOCKS, BOUTS, FREE_SWING, SWINGS)
ALL = (*UPLOADS, *STAGES, DEAD_LETTERS)

Partition = tuple[str, int]
"""A topic, and the number of one of its partitions."""

_STAGE_RETENTION_HOURS = 1  # what is lost there is made again from the archive
_HOUR_MS = 3_600_000


@dataclass(frozen=True)
class Record:
    """A message, as either of the two Kafka clients has read it."""

    topic: str
    partition: int
    offset: int
    key: bytes
    value: bytes
    sent_at: float
    """Unix seconds."""


def in_sync_replicas(replication: int) -> int:
    """How many brokers must have a message before it counts. Of three, one may then be lost."""
    return replication // 2 + 1 if replication >= 3 else 1


def settings_of(topic: str, *, replication: int, retention_hours: int) -> dict[str, str]:
    """Kafka's settings for a new topic. `retention_hours` is that of uploads and dead letters."""
    hours = _STAGE_RETENTION_HOURS if topic in STAGES else retention_hours
    settings = {
        "retention.ms": hours * _HOUR_MS,
        "segment.ms": _HOUR_MS,
        "min.insync.replicas": in_sync_replicas(replication),
    }
    if topic == DEAD_LETTERS:  # room for the largest message and its reason
        settings["max.message.bytes"] = 2**21
    return {name: str(value) for name, value in settings.items()}
