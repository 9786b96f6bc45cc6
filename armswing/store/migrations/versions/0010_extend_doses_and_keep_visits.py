"""Keep the values of visits, know a dose by its drug too, and allow a missed one."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.create_table(
        "visit_values",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("wrists", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("participant", "number"),
    )
    _add_the_drug_to_the_key_of_doses()


def _add_the_drug_to_the_key_of_doses() -> None:
    # SQLite cannot change a primary key, so the rows go through a copy.
    op.execute("CREATE TABLE old_doses AS SELECT * FROM doses")
    op.drop_table("doses")
    doses = op.create_table(
        "doses",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("taken_s", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("drug_key", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("drug", sa.Text(), nullable=True),
        sa.Column("amount_mg", sa.Double(), nullable=True),
        sa.Column("missed", sa.Boolean(), nullable=False),
        sa.Column("removed", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("participant", "taken_s", "drug_key"),
    )
    db = op.get_bind()
    for participant in db.scalars(sa.text("SELECT DISTINCT participant FROM old_doses")).all():
        theirs = sa.text("SELECT * FROM old_doses WHERE participant = :participant")
        rows = [dict(row) for row in db.execute(theirs, {"participant": participant}).mappings()]
        for row in rows:
            row["drug_key"] = " ".join((row["drug"] or "").casefold().split())
            row["missed"] = False
            row["removed"] = bool(row["removed"])
        op.bulk_insert(doses, rows)
    op.drop_table("old_doses")
