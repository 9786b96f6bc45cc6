"""Count attempts at blocks and tasks, rank tasks, and keep track of stalled work."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("blocks", sa.Column("attempts", sa.Integer()))
    op.add_column("tasks", sa.Column("attempts", sa.Integer(), nullable=False, server_default="0"))
    op.add_column("tasks", sa.Column("priority", sa.Integer(), nullable=False, server_default="1"))
    op.drop_index("tasks_due", "tasks")
    op.create_index("tasks_due", "tasks", ["priority", "due_at"])
    op.add_column("jobs", sa.Column("unfinished_since", sa.Double()))
    op.add_column("operations", sa.Column("pending_tasks", sa.BigInteger()))
    op.add_column("operations", sa.Column("stalls", sa.BigInteger()))
    op.add_column("operations", sa.Column("stall_causes", sa.Text()))
    op.create_table(
        "queues",
        sa.Column("name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("moved_at", sa.Double(), nullable=False),
        sa.Column("waiting", sa.BigInteger(), nullable=False),
        sa.Column("checked_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
