"""The SQL schema of monitoring. Any change here needs a migration. Times are Unix seconds."""

from sqlalchemy import BigInteger, Column, Double, Table

from armswing.store.tables import key, metadata

# One row a minute: see `armswing.operations.history`. Null is "not measured".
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
