"""Create the operations history."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "operations",
        sa.Column("time_s", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("uploads", sa.BigInteger(), nullable=True),
        sa.Column("samples", sa.BigInteger(), nullable=True),
        sa.Column("rejected", sa.BigInteger(), nullable=True),
        sa.Column("consumer_lag", sa.BigInteger(), nullable=True),
        sa.Column("pending_blocks", sa.BigInteger(), nullable=True),
        sa.Column("data_age_s", sa.Double(), nullable=True),
        sa.Column("dead_letters", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("time_s"),
    )
