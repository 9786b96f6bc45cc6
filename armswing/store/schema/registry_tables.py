"""Participants, their watches' tokens, and the study's settings."""

from sqlalchemy import Boolean, Column, Double, Integer, LargeBinary, Table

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
)

settings = Table("settings", metadata, key("version", Integer), required("document"))

classifiers = Table("classifiers", metadata, key("name"), required("content", LargeBinary))

erasures = Table("erasures", metadata, key("pseudonym"), required("finished", Boolean))
