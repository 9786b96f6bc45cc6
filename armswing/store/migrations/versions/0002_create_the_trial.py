"""Create the trial."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "accounts",
        sa.Column("name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("site", sa.Text(), nullable=True),
        sa.Column("token_hash", sa.Text(), nullable=True),
        sa.Column("password_hash", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("name"),
        sa.UniqueConstraint("token_hash"),
    )
    op.create_table(
        "alerts",
        sa.Column("id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("participant", sa.Text(), nullable=False),
        sa.Column("wrist", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("direction", sa.Text(), nullable=True),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("since", sa.Date(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("ended", sa.Date(), nullable=True),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("baseline_deg", sa.Double(), nullable=True),
        sa.Column("recent_deg", sa.Double(), nullable=True),
        sa.Column("change_deg", sa.Double(), nullable=True),
        sa.Column("baseline_days", sa.Integer(), nullable=True),
        sa.Column("recent_days", sa.Integer(), nullable=True),
        sa.Column("raised_at", sa.Double(), nullable=False),
        sa.Column("closed_at", sa.Double(), nullable=True),
        sa.Column("acknowledged_at", sa.Double(), nullable=True),
        sa.Column("acknowledged_by", sa.Text(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("settings_version", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("alerts_by_participant", "alerts", ["participant"], unique=False)
    op.create_index("alerts_by_status", "alerts", ["status"], unique=False)
    op.create_table(
        "cohort",
        sa.Column("name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("figures", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "deliveries",
        sa.Column("id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("participant", sa.Text(), nullable=False),
        sa.Column("alert", sa.Text(), nullable=False),
        sa.Column("recipient", sa.Text(), nullable=False),
        sa.Column("payload", sa.JSON(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("due_at", sa.Double(), nullable=True),
        sa.Column("delivered_at", sa.Double(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("deliveries_by_participant", "deliveries", ["participant"], unique=False)
    op.create_index(
        "deliveries_due",
        "deliveries",
        ["due_at"],
        unique=False,
        sqlite_where=sa.text("due_at IS NOT NULL"),
        postgresql_where=sa.text("due_at IS NOT NULL"),
    )
    op.create_table(
        "doses",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("taken_s", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("drug", sa.Text(), nullable=True),
        sa.Column("amount_mg", sa.Double(), nullable=True),
        sa.Column("removed", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("participant", "taken_s"),
    )
    op.create_table(
        "erasures",
        sa.Column("pseudonym", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("finished", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("pseudonym"),
    )
    op.create_table(
        "responses",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("wrist", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("bouts", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("valid", sa.Boolean(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("dose_source", sa.Text(), nullable=False),
        sa.Column("doses", sa.Integer(), nullable=False),
        sa.Column("response_deg", sa.Double(), nullable=True),
        sa.Column("response_low_deg", sa.Double(), nullable=True),
        sa.Column("response_high_deg", sa.Double(), nullable=True),
        sa.Column("pre_dose_deg", sa.Double(), nullable=True),
        sa.Column("post_dose_deg", sa.Double(), nullable=True),
        sa.Column("late_dose_deg", sa.Double(), nullable=True),
        sa.Column("whole_day_deg", sa.Double(), nullable=True),
        sa.Column("pre_swings", sa.Integer(), nullable=True),
        sa.Column("pre_bouts", sa.Integer(), nullable=True),
        sa.Column("post_swings", sa.Integer(), nullable=True),
        sa.Column("post_bouts", sa.Integer(), nullable=True),
        sa.Column("late_swings", sa.Integer(), nullable=True),
        sa.Column("late_bouts", sa.Integer(), nullable=True),
        sa.Column("measure", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("settings_version", sa.Integer(), nullable=False),
        sa.Column("flag", sa.Text(), nullable=False),
        sa.Column("curve", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("participant", "date", "wrist", "bouts"),
    )
    op.create_table(
        "weekly_responses",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("wrist", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("bouts", sa.Text(), nullable=False),
        sa.Column("days", sa.Integer(), nullable=False),
        sa.Column("response_deg", sa.Double(), nullable=False),
        sa.Column("pre_dose_deg", sa.Double(), nullable=False),
        sa.Column("post_dose_deg", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("participant", "date", "wrist"),
    )
    for statement in _APPEND_ONLY[op.get_bind().dialect.name]:
        op.execute(statement)


# The audit trail takes new entries, and the blanking of a change by an erasure, and nothing else.
_KEPT = ("number", "at", "actor", "action", "change_hash", "hash")
_ALTERED = " OR ".join(
    [
        "NEW.change IS NOT NULL",
        "COALESCE(NEW.participant, '') <> COALESCE(OLD.participant, '')",
        *(f"NEW.{name} <> OLD.{name}" for name in _KEPT),
    ]
)
_REFUSAL = "'the audit trail is append-only'"
_ABORT = f"BEGIN SELECT RAISE(ABORT, {_REFUSAL}); END"
_APPEND_ONLY = {
    "sqlite": (
        f"CREATE TRIGGER audit_no_update BEFORE UPDATE ON audit WHEN {_ALTERED} {_ABORT}",
        f"CREATE TRIGGER audit_no_delete BEFORE DELETE ON audit {_ABORT}",
    ),
    "postgresql": (
        "CREATE FUNCTION audit_refuse() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN RAISE EXCEPTION {_REFUSAL}; END $$",
        f"CREATE TRIGGER audit_no_update BEFORE UPDATE ON audit FOR EACH ROW WHEN ({_ALTERED}) "
        "EXECUTE FUNCTION audit_refuse()",
        "CREATE TRIGGER audit_no_delete BEFORE DELETE OR TRUNCATE ON audit "
        "EXECUTE FUNCTION audit_refuse()",
    ),
}
