"""Participants with their tokens, events, scores and files, and the study's settings and lock."""

from sqlalchemy import BigInteger, Boolean, Column, Date, Double, Integer, LargeBinary, Table, Text

from armswing.store.schema.columns import key, metadata, required

participants = Table("participants", metadata, key("id"), required("document"))

tokens = Table(
    "tokens",
    metadata,
    key("hash"),
    required("participant"),
    required("watch", Integer),
    required("created_at", Double),
    Column("revoked_at", Double),
    # Around a change of watch: the token sends only what was recorded between these two.
    Column("worn_from", Double),
    Column("worn_until", Double),
)

events = Table(
    "events",
    metadata,
    key("participant"),
    key("date", Date),
    key("event"),
    Column("note", Text),
    required("removed", Boolean),  # kept, so that importing it again does not undo a correction
)

scores = Table(
    "scores",
    metadata,
    key("participant"),
    key("date", Date),
    key("name_key"),  # the name in lower case with single spaces
    required("name"),
    required("value", Double),
)

# See `armswing.ingest_gateway.files`.
taken_files = Table(
    "taken_files",
    metadata,
    key("content"),  # SHA-256
    key("participant"),
    key("reading"),  # the wrist, and the options with which the file was read
    required("samples", BigInteger),
    required("taken_at", Double),
)

# Where the samples that were set aside lie in the archive, in the form of `blocks.extents`.
frames_aside = Table(
    "frames_aside",
    metadata,
    key("participant"),
    key("number", Integer),  # of a `SetAside` in the participant's record
    key("block", BigInteger),
    required("watch", Integer),
    required("extents", LargeBinary),
)

# One row while the study is locked, and otherwise none.
study_lock = Table(
    "study_lock",
    metadata,
    key("locked_at", Double),
    required("locked_by"),
    required("reason"),
    required("settled", Boolean),
)

settings = Table("settings", metadata, key("version", Integer), required("document"))

classifiers = Table("classifiers", metadata, key("name"), required("content", LargeBinary))

erasures = Table("erasures", metadata, key("pseudonym"), required("finished", Boolean))
