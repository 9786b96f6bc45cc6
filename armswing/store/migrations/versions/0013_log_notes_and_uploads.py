"""Log notes on alerts and uploaded files, and keep the time of a dose as it was written."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.create_table(
        "alert_notes",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("alert", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("keeps_waiting", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("participant", "alert", "number"),
    )
    op.create_table(
        "file_uploads",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("watch", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("file_digest", sa.Text(), nullable=False),
        sa.Column("samples", sa.BigInteger(), nullable=False),
        sa.Column("first_s", sa.Double(), nullable=False),
        sa.Column("last_s", sa.Double(), nullable=False),
        sa.Column("uploaded_by", sa.Text(), nullable=False),
        sa.Column("uploaded_at", sa.Double(), nullable=False),
        sa.Column("frames", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("participant", "number"),
    )
    op.add_column("doses", sa.Column("clock", sa.Text(), nullable=True))
    # Each alert's one note starts its log. Those that it replaced are in the audit trail.
    op.execute(
        "INSERT INTO alert_notes (participant, alert, number, at, author, note, keeps_waiting) "
        "SELECT participant, id, 1, acknowledged_at, acknowledged_by, note, FALSE FROM alerts "
        "WHERE acknowledged_at IS NOT NULL AND acknowledged_by IS NOT NULL AND note IS NOT NULL"
    )
