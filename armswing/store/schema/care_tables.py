"""What staff add as they care for someone: notes on alerts, and files from docked devices."""

from sqlalchemy import BigInteger, Boolean, Double, Integer, LargeBinary, Table

from armswing.store.schema.columns import key, metadata, required

alert_notes = Table(
    "alert_notes",
    metadata,
    key("participant"),
    key("alert"),
    key("number", Integer),  # from 1 for each alert
    required("at", Double),
    required("author"),
    required("note"),
    required("keeps_waiting", Boolean),  # the alert stays on the call list
)

file_uploads = Table(
    "file_uploads",
    metadata,
    key("participant"),
    key("number", Integer),  # from 1 for each participant
    required("watch", Integer),
    required("name"),
    required("file_digest"),
    required("samples", BigInteger),
    required("first_s", Double),
    required("last_s", Double),
    required("uploaded_by"),
    required("uploaded_at", Double),
    required("frames", LargeBinary),  # their digests, joined
)
