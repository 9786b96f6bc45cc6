"""The SQL schema of the stream. Any change here needs a migration. Times are Unix seconds."""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Date,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

metadata = MetaData()


def key(name: str, kind: Any = Text) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def required(name: str, kind: Any = Text) -> Column[Any]:
    return Column(name, kind, nullable=False)


def partial_index(name: str, *columns: str, where: str) -> Index:
    return Index(name, *columns, sqlite_where=text(where), postgresql_where=text(where))


participants = Table("participants", metadata, key("id"), required("document"))

tokens = Table(
    "tokens",
    metadata,
    key("hash"),
    required("participant"),
    required("watch", Integer),
    required("created_at", Double),
    Column("revoked_at", Double),
)

settings = Table("settings", metadata, key("version", Integer), required("document"))

classifiers = Table("classifiers", metadata, key("name"), required("content", LargeBinary))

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
    required("result_revision", Integer),
    Column("method", Text),
    *(Column(name, LargeBinary) for name in ("tallies", "gait", "free", "unfiltered", "filtered")),
    partial_index("blocks_pending", "block", where="pending_since IS NOT NULL"),
    partial_index("blocks_leased", "leased_until", where="leased_until IS NOT NULL"),
)

# Regularity and coordination, for blocks in which both wrists walk.
pairs = Table(
    "pairs",
    metadata,
    key("participant"),
    key("block", BigInteger),
    key("measure"),  # "left" or "right" for that wrist's regularity, or "coordination"
    required("total", Double),
    required("swings", Integer),
)

# For each Kafka partition of samples, the offset below which all is in the archive.
offsets = Table(
    "offsets", metadata, key("topic_id"), key("partition", Integer), required("next", BigInteger)
)

tasks = Table(
    "tasks",
    metadata,
    key("participant"),
    key("kind"),
    key("key"),
    required("due_at", Double),
    Index("tasks_due", "due_at"),
)

jobs = Table("jobs", metadata, key("name"), required("ran_at", Double))

values = Table(
    "period_values",
    metadata,
    key("participant"),
    key("period"),  # "day", or "week" with the date of its Monday
    key("date", Date),
    key("wrist"),
    key("gait"),
    key("bouts"),
    required("valid", Boolean),
    required("reason"),
    Column("swings", Integer),
    *(
        Column(name, Double)
        for name in (
            "rom_median_deg",
            "rom_p95_deg",
            "rom_calibrated_median_deg",
            "rom_calibrated_p95_deg",
            "peak_velocity_median_dps",
            "peak_velocity_p95_dps",
            "rom_cv_percent",
            "swing_rate_hz",
            "asymmetry_percent",
            "regularity",
            "coordination",
            "gait_s",
            "free_swing_s",
            "recorded_s",
            "worn_s",
            "worn_daytime_s",
        )
    ),
    Column("days", Integer),
    required("flags"),
    *(required(name, Integer) for name in ("lost_samples", "clipped_samples", "disputed_samples")),
    required("method"),
    required("settings_version", Integer),
    required("revision", Integer),
    Index("period_values_by_class", "period", "gait", "bouts", "date"),
)

revisions = Table(
    "revisions",
    metadata,
    key("participant"),
    key("period"),
    key("date", Date),
    key("wrist"),
    key("revision", Integer),
    required("computed_at", Double),
    required("rows", JSON),  # empty when a correction left that wrist without data
)

# What InfluxDB should hold: see `armswing.store.projection`.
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
    Column("pending", Text),  # "write", "replace", or null once InfluxDB has this version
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

audit = Table(
    "audit",
    metadata,
    key("number", BigInteger),
    required("at"),
    required("actor"),
    required("action"),
    Column("participant", Text),
    Column("change", Text),  # JSON: old, new and a salt. Null once the participant is erased.
    required("change_hash"),
    required("hash"),
    Index("audit_by_participant", "participant"),
)
