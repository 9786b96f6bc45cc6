"""Daily and weekly values, and their revisions."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, Date, Double, Index, Integer, Table

from armswing.store.schema.columns import key, metadata, required

BLOCK_RESULTS = ("tallies", "gait", "free", "unfiltered", "filtered")
"""The columns of `blocks` that hold its measures."""

# Regularity and coordination, for blocks in which both wrists walk.
pairs = Table(
    "pairs",
    metadata,
    key("participant"),
    key("block", BigInteger),
    key("measure"),  # "left" or "right" for that wrist's regularity, or "coordination"
    required("total", Double),
    required("swings", Integer),
)

values = Table(
    "period_values",
    metadata,
    key("participant"),
    key("period"),  # "day", or "week" with the date of its Monday
    key("date", Date),
    key("wrist"),
    key("gait"),
    key("bouts"),
    required("valid", Boolean),
    required("reason"),
    Column("swings", Integer),
    *(
        Column(name, Double)
        for name in (
            "rom_median_deg",
            "rom_p95_deg",
            "rom_calibrated_median_deg",
            "rom_calibrated_p95_deg",
            "peak_velocity_median_dps",
            "peak_velocity_p95_dps",
            "rom_cv_percent",
            "swing_rate_hz",
            "asymmetry_percent",
            "regularity",
            "coordination",
            "gait_s",
            "free_swing_s",
            "recorded_s",
            "worn_s",
            "worn_daytime_s",
        )
    ),
    Column("days", Integer),
    required("flags"),
    *(required(name, Integer) for name in ("lost_samples", "clipped_samples", "disputed_samples")),
    required("method"),
    required("settings_version", Integer),
    required("revision", Integer),
    Index("period_values_by_class", "period", "gait", "bouts", "date"),
)

revisions = Table(
    "revisions",
    metadata,
    key("participant"),
    key("period"),
    key("date", Date),
    key("wrist"),
    key("revision", Integer),
    required("computed_at", Double),
    required("rows", JSON),  # empty when a correction left that wrist without data
)
