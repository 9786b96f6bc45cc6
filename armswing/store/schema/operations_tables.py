"""How the deployment is doing: its history by the minute, its queues, and its inbox."""

from sqlalchemy import BigInteger, Column, Double, Integer, Table, Text

from armswing.store.schema.columns import key, metadata, required

# One row a minute: see `armswing.store.operations_history`. Null is "not measured".
operations = Table(
    "operations",
    metadata,
    key("time_s", BigInteger),
    *(
        Column(name, BigInteger)
        for name in ("uploads", "samples", "rejected", "consumer_lag", "pending_blocks")
    ),
    Column("data_age_s", Double),
    Column("dead_letters", BigInteger),
    Column("pending_tasks", BigInteger),
    Column("stalls", BigInteger),
    Column("stall_causes", Text),
)

# See `armswing.store.stalls`.
queues = Table(
    "queues",
    metadata,
    key("name"),
    required("moved_at", Double),
    required("waiting", BigInteger),  # how many items were due at `moved_at`
    required("checked_at", Double),
)

# What lies in the folders and buckets that files are delivered to: see `ingest_gateway.inbox`.
inbox_files = Table(
    "inbox_files",
    metadata,
    key("source"),
    key("path"),
    required("state"),
    required("since", Double),
    required("stamp"),
    required("basis"),
    required("attempts", Integer),
    Column("participant", Text),
    Column("site", Text),
    required("note"),
)
