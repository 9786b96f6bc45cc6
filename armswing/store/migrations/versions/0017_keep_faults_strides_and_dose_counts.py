"""Keep each day's faults, its bouts' strides, and how many doses were reported."""

import numpy as np
import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"

_KEPT = [
    ("day", "<i4"),
    ("start_s", "<f8"),
    ("hour", "<f4"),
    ("duration_s", "<f4"),
    ("swings", "<i4"),
    ("rom_deg", "<f4"),
    ("rom_calibrated_deg", "<f4"),
]
# A bout's times since a dose are now worked out from the diary whenever it is read.
_OLD_BOUT = np.dtype([*_KEPT, ("since_dose_min", "<f4"), ("since_earlier_min", "<f4")])
_NEW_BOUT = np.dtype([*_KEPT, ("strides", "<i4"), ("stride_rom_deg", "<f4")])


def upgrade() -> None:
    for table in ("responses", "response_estimates", "alerts"):
        op.add_column(table, sa.Column("doses_reported", sa.Integer()))
        op.add_column(table, sa.Column("doses_assumed", sa.Integer()))
    op.add_column("alert_readiness", sa.Column("arm_swing_active", sa.Boolean()))
    op.add_column("dosed_days", sa.Column("faults", sa.JSON()))
    op.add_column("dosed_days", sa.Column("ruled_out", sa.JSON()))
    op.drop_column("dosed_days", "dose_source")
    _convert_bouts(op.get_bind())
    # Fill the new columns from the stored blocks. No review runs until that is done.
    op.execute(
        "INSERT INTO tasks (participant, kind, key, due_at) "
        "SELECT DISTINCT participant, 'recompute', 'response', 0 FROM responses "
        "WHERE participant NOT IN "
        "(SELECT participant FROM tasks WHERE kind = 'recompute' AND key = 'response')"
    )


def _convert_bouts(db: sa.Connection) -> None:
    """One participant at a time, so that a large study needs little memory."""
    people = db.scalars(sa.text("SELECT DISTINCT participant FROM dosed_days")).all()
    read = sa.text("SELECT participant, date, wrist, bouts FROM dosed_days WHERE participant = :p")
    write = sa.text(
        "UPDATE dosed_days SET bouts = :bouts "
        "WHERE participant = :participant AND date = :date AND wrist = :wrist"
    )
    for participant in people:
        rows = db.execute(read, {"p": participant}).mappings().all()
        db.execute(write, [{**row, "bouts": _converted(row["bouts"])} for row in rows])


def _converted(stored: bytes) -> bytes:
    old = np.frombuffer(stored, _OLD_BOUT)
    new = np.zeros(len(old), _NEW_BOUT)
    for name, _ in _KEPT:
        new[name] = old[name]
    return new.tobytes()
