"""Create the stream."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "audit",
        sa.Column("number", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("at", sa.Text(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("participant", sa.Text(), nullable=True),
        sa.Column("change", sa.Text(), nullable=True),
        sa.Column("change_hash", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_index("audit_by_participant", "audit", ["participant"], unique=False)
    op.create_table(
        "blocks",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("watch", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("block", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("extents", sa.LargeBinary(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("pending_since", sa.Double(), nullable=True),
        sa.Column("due_at", sa.Double(), nullable=True),
        sa.Column("leased_until", sa.Double(), nullable=True),
        sa.Column("result_revision", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=True),
        sa.Column("tallies", sa.LargeBinary(), nullable=True),
        sa.Column("gait", sa.LargeBinary(), nullable=True),
        sa.Column("free", sa.LargeBinary(), nullable=True),
        sa.Column("unfiltered", sa.LargeBinary(), nullable=True),
        sa.Column("filtered", sa.LargeBinary(), nullable=True),
        sa.PrimaryKeyConstraint("participant", "watch", "block"),
    )
    op.create_index(
        "blocks_leased",
        "blocks",
        ["leased_until"],
        unique=False,
        sqlite_where=sa.text("leased_until IS NOT NULL"),
        postgresql_where=sa.text("leased_until IS NOT NULL"),
    )
    op.create_index(
        "blocks_pending",
        "blocks",
        ["block"],
        unique=False,
        sqlite_where=sa.text("pending_since IS NOT NULL"),
        postgresql_where=sa.text("pending_since IS NOT NULL"),
    )
    op.create_table(
        "classifiers",
        sa.Column("name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "dead_letters",
        sa.Column("id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("participant", sa.Text(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("payload", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "jobs",
        sa.Column("name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("ran_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "offsets",
        sa.Column("topic_id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("partition", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("next", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("topic_id", "partition"),
    )
    op.create_table(
        "pairs",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("block", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("measure", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("total", sa.Double(), nullable=False),
        sa.Column("swings", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("participant", "block", "measure"),
    )
    op.create_table(
        "participants",
        sa.Column("id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "period_values",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("period", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("wrist", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("gait", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("bouts", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("valid", sa.Boolean(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("swings", sa.Integer(), nullable=True),
        sa.Column("rom_median_deg", sa.Double(), nullable=True),
        sa.Column("rom_p95_deg", sa.Double(), nullable=True),
        sa.Column("rom_calibrated_median_deg", sa.Double(), nullable=True),
        sa.Column("rom_calibrated_p95_deg", sa.Double(), nullable=True),
        sa.Column("peak_velocity_median_dps", sa.Double(), nullable=True),
        sa.Column("peak_velocity_p95_dps", sa.Double(), nullable=True),
        sa.Column("rom_cv_percent", sa.Double(), nullable=True),
        sa.Column("swing_rate_hz", sa.Double(), nullable=True),
        sa.Column("asymmetry_percent", sa.Double(), nullable=True),
        sa.Column("regularity", sa.Double(), nullable=True),
        sa.Column("coordination", sa.Double(), nullable=True),
        sa.Column("gait_s", sa.Double(), nullable=True),
        sa.Column("free_swing_s", sa.Double(), nullable=True),
        sa.Column("recorded_s", sa.Double(), nullable=True),
        sa.Column("worn_s", sa.Double(), nullable=True),
        sa.Column("worn_daytime_s", sa.Double(), nullable=True),
        sa.Column("days", sa.Integer(), nullable=True),
        sa.Column("flags", sa.Text(), nullable=False),
        sa.Column("lost_samples", sa.Integer(), nullable=False),
        sa.Column("clipped_samples", sa.Integer(), nullable=False),
        sa.Column("disputed_samples", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("settings_version", sa.Integer(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("participant", "period", "date", "wrist", "gait", "bouts"),
    )
    op.create_index(
        "period_values_by_class", "period_values", ["period", "gait", "bouts", "date"], unique=False
    )
    op.create_table(
        "points",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("measurement", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("series", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("time_s", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("cohort", sa.Boolean(), nullable=False),
        sa.Column("content", sa.JSON(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("pending", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("participant", "measurement", "series", "time_s"),
    )
    op.create_index(
        "points_pending",
        "points",
        ["time_s"],
        unique=False,
        sqlite_where=sa.text("pending IS NOT NULL"),
        postgresql_where=sa.text("pending IS NOT NULL"),
    )
    op.create_table(
        "revisions",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("period", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("wrist", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("computed_at", sa.Double(), nullable=False),
        sa.Column("rows", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("participant", "period", "date", "wrist", "revision"),
    )
    op.create_table(
        "settings",
        sa.Column("version", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("version"),
    )
    op.create_table(
        "tasks",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("key", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("due_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("participant", "kind", "key"),
    )
    op.create_index("tasks_due", "tasks", ["due_at"], unique=False)
    op.create_table(
        "tokens",
        sa.Column("hash", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("participant", sa.Text(), nullable=False),
        sa.Column("watch", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("revoked_at", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("hash"),
    )
