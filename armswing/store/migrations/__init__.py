"""Versions of the SQL schema, applied by Alembic when a store is opened."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

from armswing.errors import InputError

_HERE = Path(__file__).parent
VERSIONS = sorted(path.name[:4] for path in (_HERE / "versions").glob("[0-9]*.py"))


def schema_version(db: Connection) -> str | None:
    if not inspect(db).has_table("alembic_version"):
        return None
    version: str | None = db.scalar(text("SELECT version_num FROM alembic_version"))
    return version


def is_current(db: Connection) -> bool:
    if (version := schema_version(db)) and version not in VERSIONS:
        raise InputError(
            f"the store has schema {version}, and this release knows up to {VERSIONS[-1]}: "
            "upgrade armswing"
        )
    return version == VERSIONS[-1]


def upgrade(db: Connection, target: str = "head") -> None:
    # Imported here because it is slow to load and seldom needed.
    from alembic import command, config

    settings = config.Config(attributes={"connection": db})
    settings.set_main_option("script_location", str(_HERE).replace("%", "%%"))
    command.upgrade(settings, target)
