"""The doses that were reported."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Table, Text

from armswing.store.schema.columns import key, metadata, required

doses = Table(
    "doses",
    metadata,
    key("participant"),
    key("taken_s", BigInteger),
    key("drug_key"),  # the drug in lower case with single spaces; empty if none was named
    required("source"),
    Column("drug", Text),
    Column("amount_mg", Double),
    required("missed", Boolean),
    required("removed", Boolean),  # kept, so that sending it again does not undo a correction
    Column("clock", Text),  # the local date and time as written, if no zone came with them
)
