"""Add named parts and strides. They stay null in what was computed without them."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.add_column("blocks", sa.Column("parts", sa.LargeBinary(), nullable=True))
    op.add_column(
        "period_values", sa.Column("rom_calibrated_cv_percent", sa.Double(), nullable=True)
    )
    op.add_column("period_values", sa.Column("strides", sa.Integer(), nullable=True))
    op.add_column("period_values", sa.Column("stride_s", sa.Double(), nullable=True))
    op.add_column("period_values", sa.Column("stride_rom_median_deg", sa.Double(), nullable=True))
    op.add_column("period_values", sa.Column("stride_rom_p95_deg", sa.Double(), nullable=True))
    op.add_column("period_values", sa.Column("stride_rom_cv_percent", sa.Double(), nullable=True))
    op.add_column("period_values", sa.Column("sampling_rate_hz", sa.Double(), nullable=True))
