"""Carry the projection to InfluxDB, over the /write and /query routes that 1.x and 2.x share."""

import json
from collections.abc import Sequence
from typing import Any

import httpx
from influxdb_client.client.write.point import Point
from sqlalchemy import Row, and_, bindparam, delete, select, update

from armswing.config import InfluxConfig
from armswing.errors import ArmswingError, UnavailableError
from armswing.store.database import Store
from armswing.store.influx.projection import ERASURE
from armswing.store.schema.work_tables import points

JOB = "publish"
_BATCH = 500
_IDENTITY = [*points.primary_key, points.c.version]
_THIS_VERSION = and_(*(column == bindparam(f"_{column.name}") for column in _IDENTITY))


class Influx:
    def __init__(self, config: InfluxConfig) -> None:
        self.config, self._created = config, False
        self._http = httpx.Client(base_url=config.url or "", timeout=20, trust_env=False)
        if config.token:
            self._http.headers["Authorization"] = f"Token {config.token.get_secret_value()}"
        elif config.username and config.password:
            self._http.auth = (config.username, config.password.get_secret_value())

    def query(self, statement: str, *, cohort: bool = False, **values: str) -> list[dict[str, Any]]:
        """Rows with their tags. Users' text goes in `values`, as `$name` in the statement."""
        form = {"q": statement, "params": json.dumps(values)}
        answer = self._post("/query", cohort, {"epoch": "s"}, data=form).json()
        (result,) = answer.get("results") or [answer]
        if "error" in result:  # which comes with status 200
            raise ArmswingError(f"InfluxDB refused a query: {result['error']}")
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", ())
            for row in series.get("values", ())
        ]

    def publish(self, store: Store) -> None:
        """Send all that is pending. The caller holds the lock named JOB, which keeps the order."""
        if not self._created:
            self._create_databases()
        pending = select(points).where(points.c.pending.is_not(None)).limit(_BATCH)
        while True:
            with store.read() as db:
                groups = db.execute(pending.order_by(points.c.time_s.desc())).all()
            if not groups:
                return
            self._send(groups)
            with store.write() as db:
                for group in groups:
                    done = update(points).values(pending=None) if group.content else delete(points)
                    identity = {f"_{column.name}": group._mapping[column] for column in _IDENTITY}
                    db.execute(done.where(_THIS_VERSION), identity)
            if len(groups) < _BATCH:
                return

    def rebuild(self, store: Store) -> None:
        """Drop armswing's measurements, and write them again from the SQL store."""
        with store.exclusive(JOB, wait=True):
            with store.write() as db:
                db.execute(update(points).where(points.c.pending.is_(None)).values(pending="write"))
            self._create_databases()
            for cohort in (False, True):
                self.query("DELETE FROM /^armswing_/", cohort=cohort)
            self.publish(store)

    def _send(self, groups: Sequence[Row[Any]]) -> None:
        lines: dict[bool, list[str]] = {False: [], True: []}
        for group in groups:
            tags = json.loads(group.series)
            where = [f'"{name}" = ${name}' for name in tags]
            if group.measurement == ERASURE:
                self.query(f"DELETE WHERE {where[0]}", **tags)
            elif group.pending == "replace":
                condition = " AND ".join([*where, f"time = {group.time_s}s"])
                self.query(
                    f'DELETE FROM "{group.measurement}" WHERE {condition}',
                    cohort=group.cohort,
                    **tags,
                )
            lines[group.cohort] += [_line(group, tags | own, f) for own, f in group.content]
        for cohort, batch in lines.items():
            if batch:
                self._post("/write", cohort, {"precision": "s"}, content="\n".join(batch))

    def _create_databases(self) -> None:
        present = {row["name"] for row in self.query("SHOW DATABASES")}
        for name in {self.config.database, self.config.cohort_database} - present:
            self.query(f'CREATE DATABASE "{name}"')
        self._created = True

    def _post(
        self, route: str, cohort: bool, params: dict[str, str], **body: Any
    ) -> httpx.Response:
        database = self.config.cohort_database if cohort else self.config.database
        try:
            response = self._http.post(route, params={"db": database} | params, **body)
        except httpx.HTTPError as error:
            raise UnavailableError(f"InfluxDB is unavailable: {error}") from error
        if not response.is_success:  # a 400 may be a partial write: all of it stays pending
            self._created = False
            failure = UnavailableError if response.is_server_error else ArmswingError
            raise failure(
                f"InfluxDB answered {response.status_code}: {response.text[:300].strip()}"
            )
        return response


def _line(group: Row[Any], tags: dict[str, str], fields: dict[str, Any]) -> str:
    point: Any = Point
    shape = {"measurement": group.measurement, "tags": tags, "fields": fields, "time": group.time_s}
    return str(point.from_dict(shape, write_precision="s").to_line_protocol())
