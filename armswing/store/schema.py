"""Every table, for code that must leave none out: backup, erasure and migrations."""

from armswing.store import operations_tables, trial_tables
from armswing.store.tables import metadata

__all__ = ["metadata", "operations_tables", "trial_tables"]
