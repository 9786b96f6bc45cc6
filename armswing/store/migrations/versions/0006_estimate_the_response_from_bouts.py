"""Estimate the response from every bout."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "dosed_days",
        sa.Column("participant", sa.Text(), primary_key=True),
        sa.Column("date", sa.Date(), primary_key=True),
        sa.Column("wrist", sa.Text(), primary_key=True),
        sa.Column("dose_source", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("bouts", sa.LargeBinary(), nullable=False),
        sa.Column("tremor", sa.JSON(), nullable=False),
        sa.Column("corrections", sa.JSON(), nullable=False),
    )
    figures = ("trough{}_deg", "response{}_deg", "onset{}_min", "wearing_off{}_min")
    op.create_table(
        "response_estimates",
        sa.Column("participant", sa.Text(), primary_key=True),
        sa.Column("wrist", sa.Text(), primary_key=True),
        sa.Column("period", sa.Text(), primary_key=True),
        sa.Column("date", sa.Date(), primary_key=True),
        sa.Column("last_date", sa.Date(), nullable=False),
        sa.Column("valid", sa.Boolean(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("days", sa.Integer(), nullable=False),
        sa.Column("schedule_days", sa.Integer(), nullable=False),
        sa.Column("bout_count", sa.Integer(), nullable=False),
        *(
            sa.Column(name.format(end), sa.Double())
            for name in figures
            for end in ("", "_low", "_high")
        ),
        sa.Column("measure", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("settings_version", sa.Integer(), nullable=False),
        sa.Column("curve", sa.JSON(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
    )
    op.create_table(
        "alert_readiness",
        sa.Column("participant", sa.Text(), primary_key=True),
        sa.Column("wrist", sa.Text(), primary_key=True),
        sa.Column("active", sa.Boolean(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("baseline_from", sa.Date()),
        sa.Column("baseline_days", sa.Integer(), nullable=False),
        sa.Column("smallest_change_deg", sa.Double()),
        sa.Column("smallest_change_min", sa.Double()),
    )
    op.create_table(
        "baselines",
        sa.Column("participant", sa.Text(), primary_key=True),
        sa.Column("since", sa.Date(), primary_key=True),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("set_by", sa.Text(), nullable=False),
        sa.Column("set_at", sa.Double(), nullable=False),
    )
    for name in ("baseline_min", "recent_min", "change_min"):
        op.add_column("alerts", sa.Column(name, sa.Double()))
    op.add_column("alerts", sa.Column("basis", sa.Text()))
    op.add_column("alerts", sa.Column("corrections", sa.JSON()))
    # Fill the new tables from the stored blocks. No review runs until that is done.
    op.execute(
        "INSERT INTO tasks (participant, kind, key, due_at) "
        "SELECT DISTINCT participant, 'recompute', 'response', 0 FROM responses "
        "WHERE participant NOT IN "
        "(SELECT participant FROM tasks WHERE kind = 'recompute' AND key = 'response')"
    )
