"""What docker-compose.yml does before its services start: python prepare.py FOLDER

Each folder in FOLDER is a volume that only its own service mounts. Secrets that exist are kept.
"""

import os
import secrets
import sys
from pathlib import Path

from pydantic import SecretStr

from armswing.config import InfluxConfig, configured
from armswing.dashboards.grafana.provisioning import export
from armswing.errors import ArmswingError
from armswing.store.influx.client import Database
from armswing.store.influx.publisher import Influx

# Other images run as other users. What keeps a secret is that nobody else mounts its volume.
_SHARED = 0o644
_PRIVATE = 0o600


def prepare(root: Path) -> None:
    """Make the missing secrets, InfluxDB's users and Grafana's files under `root`."""
    password = secret(root / "postgres/password", _SHARED)
    _write(root / "armswing/pgpass", f"*:*:*:armswing:{password}\n", _PRIVATE)
    for name in ("WEBHOOK_SECRET", "INFLUX_PASSWORD", "INFLUX_COHORT_PASSWORD"):
        secret(root / f"armswing/ARMSWING_{name}", _PRIVATE)
    for audience in ("team", "sponsors"):
        for name in ("admin_password", "secret_key"):
            secret(root / audience / name, _SHARED)
    team = secret(root / "team/influx_password", _SHARED)
    sponsors = secret(root / "sponsors/influx_password", _SHARED)

    config = configured(InfluxConfig)
    influx = Influx(config)
    _administer(influx.participants, config.username, config.password)
    # An earlier release kept the sponsors on the first server. Workers fill the second.
    influx.drop_user("sponsors")
    influx.clear_cohort_from_first_server()
    _add_reader(influx.participants, "team", team)
    _administer(influx.cohort, config.cohort_username, config.cohort_password)
    _add_reader(influx.cohort, "team", team)
    _add_reader(influx.cohort, "sponsors", sponsors)
    export(root, config)


def secret(path: Path, mode: int) -> str:
    """The secret in that file, which is made if it is missing."""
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


def _administer(database: Database, username: str | None, password: SecretStr | None) -> None:
    """An InfluxDB without users accepts only this first statement. Repeating it changes nothing."""
    quoted = _quoted(password.get_secret_value() if password else "")
    database.query(f'CREATE USER "{username}" WITH PASSWORD {quoted} WITH ALL PRIVILEGES')
    database.create()


def _add_reader(database: Database, name: str, password: str) -> None:
    """Made afresh, so that no grant on an earlier name of a database remains."""
    if name in {row["user"] for row in database.query("SHOW USERS")}:
        database.query(f'DROP USER "{name}"')
    database.query(f'CREATE USER "{name}" WITH PASSWORD {_quoted(password)}')
    database.query(f'GRANT READ ON "{database.name}" TO "{name}"')


def _quoted(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


if __name__ == "__main__":
    try:
        prepare(Path(sys.argv[1]))
    except (ArmswingError, OSError) as error:
        sys.exit(f"Error: {error}")
