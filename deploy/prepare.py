"""What docker-compose.yml does before its services start: python prepare.py FOLDER

Each folder in FOLDER is a volume that only its own service mounts. Secrets that exist are kept.
"""

import os
import secrets
import sys
from pathlib import Path

from armswing.config import InfluxConfig, configured
from armswing.dashboards.grafana.provisioning import export
from armswing.errors import ArmswingError
from armswing.store.influx.publisher import Influx

# Other images run as other users. What keeps a secret is that nobody else mounts its volume.
_SHARED, _PRIVATE = 0o644, 0o600


def prepare(root: Path) -> None:
    password = secret(root / "postgres/password", _SHARED)
    _write(root / "armswing/pgpass", f"*:*:*:armswing:{password}\n", _PRIVATE)
    secret(root / "armswing/ARMSWING_WEBHOOK_SECRET", _PRIVATE)
    secret(root / "armswing/ARMSWING_INFLUX_PASSWORD", _PRIVATE)
    config = configured(InfluxConfig)
    influx = _administered(config)
    readers = {
        "team": (config.database, config.cohort_database),
        "sponsors": (config.cohort_database,),
    }
    for audience, databases in readers.items():
        for name in ("admin_password", "secret_key"):
            secret(root / audience / name, _SHARED)
        _add_reader(
            influx, audience, secret(root / audience / "influx_password", _SHARED), databases
        )
    export(root, config)


def secret(path: Path, mode: int) -> str:
    if not path.exists():
        _write(path, secrets.token_hex(24), mode)
    return path.read_text().strip()


def _write(path: Path, text: str, mode: int) -> None:
    """Whole or not at all: half a password, or none, must never be taken for one."""
    partial = path.with_suffix(".partial")
    with partial.open("w") as file:
        partial.chmod(mode)
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def _administered(config: InfluxConfig) -> Influx:
    """An InfluxDB without users accepts only this first statement. Repeating it changes nothing."""
    influx, password = Influx(config), config.password.get_secret_value() if config.password else ""
    influx.query(
        f'CREATE USER "{config.username}" WITH PASSWORD {_quoted(password)} WITH ALL PRIVILEGES'
    )
    for database in (config.database, config.cohort_database):
        influx.query(f'CREATE DATABASE "{database}"')
    return influx


def _add_reader(influx: Influx, name: str, password: str, databases: tuple[str, ...]) -> None:
    """Made afresh, so that no grant on an earlier name of a database remains."""
    if name in {row["user"] for row in influx.query("SHOW USERS")}:
        influx.query(f'DROP USER "{name}"')
    influx.query(f'CREATE USER "{name}" WITH PASSWORD {_quoted(password)}')
    for database in databases:
        influx.query(f'GRANT READ ON "{database}" TO "{name}"')


def _quoted(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


if __name__ == "__main__":
    try:
        prepare(Path(sys.argv[1]))
    except (ArmswingError, OSError) as error:
        sys.exit(f"Error: {error}")
