"""Label the archive and keep its parts."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    identity = op.create_table(
        "archive_identity",
        sa.Column("store", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("place", sa.Text(), nullable=True),
        sa.Column("bucket", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("store"),
    )
    op.bulk_insert(identity, [{"store": secrets.token_hex(16)}])
    op.create_table(
        "archive_parts",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("file", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("start", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("length", sa.BigInteger(), nullable=False),
        sa.Column("object", sa.Text(), nullable=True),
        sa.Column("content", sa.LargeBinary(), nullable=True),
        sa.Column("waiting_since", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("participant", "file", "start"),
    )
    op.create_index(
        "archive_parts_waiting",
        "archive_parts",
        ["file"],
        unique=False,
        sqlite_where=sa.text("waiting_since IS NOT NULL"),
        postgresql_where=sa.text("waiting_since IS NOT NULL"),
    )
    op.create_table(
        "upload_attempts",
        sa.Column("topic_id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("partition", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("topic_id", "partition", "position"),
    )
    op.create_table(
        "verified",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("progress", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("participant"),
    )
