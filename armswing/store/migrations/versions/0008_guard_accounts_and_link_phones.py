"""Add sites, invitations and codes to accounts, count refusals, and link participants' phones."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    for name in ("other_sites", "known_to", "reset_by", "invitation_hash", "code_secret"):
        op.add_column("accounts", sa.Column(name, sa.Text(), nullable=True))
    op.add_column("accounts", sa.Column("invitation_expires_at", sa.Double(), nullable=True))
    op.add_column("accounts", sa.Column("code_step", sa.BigInteger(), nullable=True))
    _fill_known_to()
    op.create_table(
        "refusal_counts",
        sa.Column("kind", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("today", sa.Integer(), nullable=False),
        sa.Column("unlisted", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("kind"),
    )
    op.create_table(
        "phone_links",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.Column("issued_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("participant"),
        sa.UniqueConstraint("hash"),
    )
    op.create_table(
        "phone_taps",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("id", sa.Text(), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("participant", "id"),
    )


def _fill_known_to() -> None:
    """The audit trail tells who else was shown an account's token, or chose its password."""
    db = op.get_bind()
    changes = sa.text(
        "SELECT actor, action, change FROM audit WHERE change IS NOT NULL AND "
        "action IN ('account.create', 'account.rotate', 'account.password') ORDER BY number"
    )
    known_to = {}
    for actor, action, change in db.execute(changes).all():
        name = json.loads(change)["new"]["name"]
        if actor != name:
            known_to[name] = actor
        elif action == "account.rotate":
            known_to[name] = None
    mark = sa.text("UPDATE accounts SET known_to = :actor WHERE name = :name")
    for name, actor in known_to.items():
        db.execute(mark, {"name": name, "actor": actor})
