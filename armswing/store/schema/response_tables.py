"""Medication responses, alerts and their deliveries."""

from sqlalchemy import JSON, Boolean, Column, Date, Double, Index, Integer, LargeBinary, Table, Text

from armswing.store.schema.columns import key, metadata, partial_index, required


def _dose_counts() -> list[Column[int]]:
    """Null in rows from before they were counted."""
    return [Column("doses_reported", Integer), Column("doses_assumed", Integer)]


responses = Table(
    "responses",
    metadata,
    key("participant"),
    key("date", Date),
    key("wrist"),
    key("bouts"),
    required("valid", Boolean),
    required("reason"),
    required("dose_source"),
    required("doses", Integer),
    *(
        Column(f"{name}_deg", Double)
        for name in ("response", "response_low", "response_high", "pre_dose", "post_dose")
    ),
    Column("late_dose_deg", Double),
    Column("whole_day_deg", Double),
    *(
        Column(f"{window}_{count}", Integer)
        for window in ("pre", "post", "late")
        for count in ("swings", "bouts")
    ),
    required("measure"),
    required("method"),
    required("settings_version", Integer),
    required("flag"),  # the one that disqualifies the day, if any
    required("curve", JSON),  # [minutes since a dose, median in degrees, swings] for each step
    *_dose_counts(),
)

# The median of each week's daily responses, so that the cohort job need not read the days.
weekly_responses = Table(
    "weekly_responses",
    metadata,
    key("participant"),
    key("date", Date),
    key("wrist"),
    required("bouts"),
    required("days", Integer),
    *(required(f"{name}_deg", Double) for name in ("response", "pre_dose", "post_dose")),
)

# What the estimates and alerts need of each day, so that a review need not read the blocks.
dosed_days = Table(
    "dosed_days",
    metadata,
    key("participant"),
    key("date", Date),
    key("wrist"),
    required("method"),
    required("bouts", LargeBinary),  # BOUT records
    required("tremor", JSON),  # [minutes since a dose, s at rest, with tremor, s of gait, with it]
    required("corrections", JSON),  # the placements that fit, on a day flagged for orientation
    Column("faults", JSON),  # this and the next are as in DayChecks
    Column("ruled_out", JSON),
)

response_estimates = Table(
    "response_estimates",
    metadata,
    key("participant"),
    key("wrist"),
    key("period"),
    key("date", Date),
    required("last_date", Date),
    required("valid", Boolean),
    required("reason"),
    required("days", Integer),
    required("schedule_days", Integer),
    required("bout_count", Integer),
    *(
        Column(f"{name}{end}_{unit}", Double)
        for name, unit in (
            ("trough", "deg"),
            ("response", "deg"),
            ("onset", "min"),
            ("wearing_off", "min"),
        )
        for end in ("", "_low", "_high")
    ),
    required("measure"),
    required("method"),
    required("settings_version", Integer),
    required("curve", JSON),  # [minutes since a dose, degrees] for each step
    required("digest"),  # of what it was fitted to, so that an unchanged week is not fitted again
    *_dose_counts(),
)

alert_readiness = Table(
    "alert_readiness",
    metadata,
    key("participant"),
    key("wrist"),
    required("active", Boolean),
    required("reason"),
    Column("baseline_from", Date),
    required("baseline_days", Integer),
    Column("smallest_change_deg", Double),
    Column("smallest_change_min", Double),
    Column("arm_swing_active", Boolean),
)

baselines = Table(
    "baselines",
    metadata,
    key("participant"),
    key("since", Date),
    required("note"),
    required("set_by"),
    required("set_at", Double),
)

alerts = Table(
    "alerts",
    metadata,
    key("id"),
    required("participant"),
    required("wrist"),
    required("kind"),
    Column("direction", Text),
    required("status"),
    required("since", Date),
    required("date", Date),
    Column("ended", Date),
    required("message"),
    *(Column(f"{name}_deg", Double) for name in ("baseline", "recent", "change")),
    Column("baseline_days", Integer),
    Column("recent_days", Integer),
    required("raised_at", Double),
    Column("closed_at", Double),
    Column("acknowledged_at", Double),
    Column("acknowledged_by", Text),
    Column("note", Text),
    required("settings_version", Integer),
    *(Column(f"{name}_min", Double) for name in ("baseline", "recent", "change")),
    Column("basis", Text),
    Column("corrections", JSON),
    *_dose_counts(),
    Index("alerts_by_participant", "participant"),
    Index("alerts_by_status", "status"),
)

deliveries = Table(
    "deliveries",
    metadata,
    key("id"),
    required("participant"),
    required("alert"),
    required("recipient"),  # "webhook", or an e-mail address
    required("payload", JSON),
    required("created_at", Double),
    required("attempts", Integer),
    Column("due_at", Double),  # null once delivered or cancelled
    Column("delivered_at", Double),
    Column("error", Text),
    partial_index("deliveries_due", "due_at", where="due_at IS NOT NULL"),
    Index("deliveries_by_participant", "participant"),
)
