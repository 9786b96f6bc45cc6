"""Accounts, their sessions, and the audit trail."""

from sqlalchemy import BigInteger, Column, Double, Index, Table, Text

from armswing.store.schema.columns import key, metadata, required

accounts = Table(
    "accounts",
    metadata,
    key("name"),
    required("role"),
    Column("site", Text),
    Column("token_hash", Text, unique=True),  # null once the account is closed
    Column("password_hash", Text),
)

sessions = Table(
    "sessions",
    metadata,
    key("hash"),
    required("account"),
    required("expires_at", Double),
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
