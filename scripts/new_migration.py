"""Write the migration that brings a store from the last version to the tables in the code.

    python scripts/new_migration.py "Add doses"

Read and complete what it writes: a released migration never changes.
"""

import sys
from pathlib import Path

from alembic.autogenerate import produce_migrations, render_python_code
from alembic.migration import MigrationContext
from sqlalchemy import create_engine

from armswing.store import migrations
from armswing.store.schema import metadata

TEMPLATE = '''"""{title}."""

import sqlalchemy as sa
from alembic import op

revision = "{revision}"
down_revision = {previous!r}


def upgrade() -> None:
{steps}
'''

if __name__ == "__main__":
    with create_engine("sqlite://").begin() as db:
        migrations.upgrade(db)
        operations = produce_migrations(MigrationContext.configure(db), metadata).upgrade_ops
    lines = f"    {render_python_code(operations, render_as_batch=False)}".splitlines()
    title, revision = sys.argv[1], f"{len(migrations.VERSIONS) + 1:04d}"
    name = f"{revision}_{title.lower().replace(' ', '_')}.py"
    path = Path(migrations.__file__).with_name("versions") / name
    steps = "\n".join(line for line in lines if "###" not in line)
    previous = migrations.VERSIONS[-1] if migrations.VERSIONS else None
    path.write_text(TEMPLATE.format(title=title, revision=revision, previous=previous, steps=steps))
    print(path)
