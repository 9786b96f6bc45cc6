"""The deployment's history, by the minute."""

from sqlalchemy import BigInteger, Column, Double, Table

from armswing.store.schema.columns import key, metadata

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
)
