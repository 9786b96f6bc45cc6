"""Add tremor and calibrated swings. They stay null in what was computed without them."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    for name in ("calibrated_unfiltered", "calibrated_filtered", "tremor"):
        op.add_column("blocks", sa.Column(name, sa.LargeBinary()))
    op.add_column("period_values", sa.Column("calibrated_swings", sa.Integer()))
    for name in (
        "peak_velocity_calibrated_median_dps",
        "peak_velocity_calibrated_p95_dps",
        "rest_s",
        "rest_tremor_percent",
        "rest_tremor_daytime_percent",
        "rest_tremor_power_median",
        "rest_tremor_power_p90",
        "gait_tremor_percent",
        "gait_tremor_power_median",
        "tremor_hiding_gait_s",
    ):
        op.add_column("period_values", sa.Column(name, sa.Double()))
