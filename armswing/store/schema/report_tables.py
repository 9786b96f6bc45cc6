"""The cohort's figures."""

from sqlalchemy import JSON, Table

from armswing.store.schema.columns import key, metadata, required

# One row: what `armswing.trial.reports.cohort` computed last.
cohort = Table("cohort", metadata, key("name"), required("figures", JSON))
