"""The cohort's figures, and the values of visits."""

from sqlalchemy import JSON, Integer, Table

from armswing.store.schema.columns import key, metadata, required

# What the jobs in `armswing.trial.reports` computed last: a row "cohort" and a row "oversight".
cohort = Table("cohort", metadata, key("name"), required("figures", JSON))

# A cache: see `armswing.trial.reports.visits`.
visit_values = Table(
    "visit_values",
    metadata,
    key("participant"),
    key("number", Integer),
    required("fingerprint"),
    required("wrists", JSON),
)
