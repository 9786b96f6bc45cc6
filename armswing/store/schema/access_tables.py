"""Accounts and their sessions, participants' links and languages, and the audit trail."""

from sqlalchemy import BigInteger, Column, Date, Double, Index, Integer, LargeBinary, Table, Text

from armswing.store.schema.columns import key, metadata, required

accounts = Table(
    "accounts",
    metadata,
    key("name"),
    required("role"),
    Column("site", Text),
    Column("token_hash", Text, unique=True),  # null once the account is closed
    Column("password_hash", Text),
    Column("other_sites", Text),  # JSON: a clinician's sites after the first
    Column("known_to", Text),  # as in `access.User`
    Column("reset_by", Text),  # as in `access.User`
    Column("invitation_hash", Text),  # null once it is accepted
    Column("code_secret", Text),  # of the one-time codes; null without a second factor
    Column("invitation_expires_at", Double),
    Column("code_step", BigInteger),  # of the last code used, so that none works twice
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
    Column("change", Text),  # JSON: old, new, reason and a salt. Null after an erasure.
    required("change_hash"),
    required("hash"),
    Index("audit_by_participant", "participant"),
)

refusal_counts = Table(
    "refusal_counts",
    metadata,
    key("kind"),  # the action, and the account if it is known
    required("day", Date),
    required("today", Integer),
    required("unlisted", Integer),  # since the last audit entry of this kind
)

phone_links = Table(
    "phone_links",
    metadata,
    key("participant"),
    Column("hash", Text, nullable=False, unique=True),
    required("issued_at", Double),
)

# The taps that were handled, so that one that is sent again does nothing.
phone_taps = Table("phone_taps", metadata, key("participant"), key("id"))

# One gettext file for each language, as it was given.
translations = Table(
    "translations",
    metadata,
    key("language"),
    required("format", Integer),
    required("content", LargeBinary),
)

participant_languages = Table(
    "participant_languages", metadata, key("participant"), required("language")
)
