"""Daily and weekly values, and their revisions."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, Date, Double, Index, Integer, Table, Text

from armswing.columns import columns_of
from armswing.models.period_values import PeriodValues
from armswing.store.schema.columns import key, metadata, required

BLOCK_RESULTS = (
    *("tallies", "gait", "free", "unfiltered", "filtered"),
    *("calibrated_unfiltered", "calibrated_filtered", "tremor", "parts"),
)
"""The columns of `blocks` that hold its measures: see `armswing.streams.compute.measures`."""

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

_TYPES = {"text": Text, "integer": Integer, "number": Double, "boolean": Boolean}
_KEYS = ("participant", "date", "wrist", "gait", "bouts")
_ALWAYS_GIVEN = (
    *("valid", "reason", "flags", "lost_samples", "clipped_samples", "disputed_samples"),
    *("method", "settings_version", "revision"),
)

# The current `PeriodValues`. A new field there needs a migration.
values = Table(
    "period_values",
    metadata,
    key("participant"),
    key("period"),  # "day", or "week" with the date of its Monday
    key("date", Date),
    key("wrist"),
    key("gait"),
    key("bouts"),
    *(
        Column(column.name, _TYPES[column.kind], nullable=column.name not in _ALWAYS_GIVEN)
        for column in columns_of(PeriodValues)
        if column.name not in _KEYS
    ),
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
