"""The SQL schema, a file for each subject. Any change needs a migration. Times are Unix seconds.

`metadata` holds every table, for code that must leave none out: backup, erasure and migrations.
Erasure empties every table by its `participant` column, so anything about a person needs one.
"""

from armswing.store.schema import (
    access_tables,
    care_tables,
    dose_tables,
    operations_tables,
    registry_tables,
    report_tables,
    response_tables,
    value_tables,
    work_tables,
)
from armswing.store.schema.columns import metadata

__all__ = [
    "access_tables",
    "care_tables",
    "dose_tables",
    "metadata",
    "operations_tables",
    "registry_tables",
    "report_tables",
    "response_tables",
    "value_tables",
    "work_tables",
]
