"""Medication responses, alerts and their deliveries."""

from sqlalchemy import JSON, Boolean, Column, Date, Double, Index, Integer, Table, Text

from armswing.store.schema.columns import key, metadata, partial_index, required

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
