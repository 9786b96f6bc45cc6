"""The doses that were reported."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Table, Text

from armswing.store.schema.columns import key, metadata, required

doses = Table(
    "doses",
    metadata,
    key("participant"),
    key("taken_s", BigInteger),
    required("source"),
    Column("drug", Text),
    Column("amount_mg", Double),
    required("removed", Boolean),  # kept, so that sending it again does not undo a correction
)
