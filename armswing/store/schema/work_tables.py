"""Blocks, their archive, and all work that waits: tasks, jobs, points and dead letters."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
)

from armswing.store.schema.columns import key, metadata, partial_index, required
from armswing.store.schema.value_tables import BLOCK_RESULTS

blocks = Table(
    "blocks",
    metadata,
    key("participant"),
    key("watch", Integer),
    key("block", BigInteger),
    required("extents", LargeBinary),  # where its samples lie in the archive
    required("revision", Integer),  # rises whenever its result may change
    Column("pending_since", Double),  # null once the result is of the current revision
    Column("due_at", Double),  # null while pending: it failed, and is a dead letter
    Column("leased_until", Double),
    Column("attempts", Integer),  # that failed or never ended; null if all is well
    required("result_revision", Integer),
    Column("method", Text),
    *(Column(name, LargeBinary) for name in BLOCK_RESULTS),  # null if the result is packed
    Column("packed", LargeBinary),
    partial_index("blocks_pending", "block", where="pending_since IS NOT NULL"),
    partial_index("blocks_leased", "leased_until", where="leased_until IS NOT NULL"),
)

# One row, made by the migration: see `armswing.store.archive.identity`.
archive_identity = Table(
    "archive_identity", metadata, key("store"), Column("place", Text), Column("bucket", Text)
)

# The files of an archive in a bucket: see `armswing.store.archive.bucket`.
archive_parts = Table(
    "archive_parts",
    metadata,
    key("participant"),
    key("file"),
    key("start", BigInteger),
    required("length", BigInteger),
    Column("object", Text),  # null while the bytes wait in `content`
    Column("content", LargeBinary),
    Column("waiting_since", Double),
    partial_index("archive_parts_waiting", "file", where="waiting_since IS NOT NULL"),
)

# How far an unfinished `verify` has come with each participant, and what it has found.
verified = Table("verified", metadata, key("participant"), required("progress", JSON))

# For each Kafka partition of samples, the offset below which all is in the archive.
offsets = Table(
    "offsets", metadata, key("topic_id"), key("partition", Integer), required("next", BigInteger)
)

# Uploads in Kafka that are being archived on suspicion, or that were parked for killing workers.
upload_attempts = Table(
    "upload_attempts",
    metadata,
    key("topic_id"),
    key("partition", Integer),
    key("position", BigInteger),
    required("attempts", Integer),
)

tasks = Table(
    "tasks",
    metadata,
    key("participant"),
    key("kind"),
    key("key"),
    required("due_at", Double),
    Column("attempts", Integer, nullable=False, server_default="0"),  # that were begun
    Column("priority", Integer, nullable=False, server_default="1"),  # the lowest goes first
    Index("tasks_due", "priority", "due_at"),
)

jobs = Table(
    "jobs",
    metadata,
    key("name"),
    required("ran_at", Double),
    Column("unfinished_since", Double),  # the first start since it last ended well
)

# What InfluxDB should hold: see `armswing.store.influx.projection`.
points = Table(
    "points",
    metadata,
    key("participant"),
    key("measurement"),
    key("series"),
    key("time_s", BigInteger),
    required("cohort", Boolean),
    required("content", JSON),
    required("version", Integer),
    Column("pending", Text),  # "write", "replace", "refused", or null once InfluxDB has it
    partial_index("points_pending", "time_s", where="pending IS NOT NULL"),
)

dead_letters = Table(
    "dead_letters",
    metadata,
    key("id"),
    required("at", Double),
    required("source"),
    Column("participant", Text),
    required("reason"),
    required("payload", LargeBinary),
)
