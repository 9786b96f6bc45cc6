"""Add a column for a block's packed result. Earlier results stay in the columns that they have."""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"


def upgrade() -> None:
    op.add_column("blocks", sa.Column("packed", sa.LargeBinary(), nullable=True))
