"""One InfluxDB database, over the /write and /query routes that 1.x and 2.x share."""

import json
from collections.abc import Sequence
from typing import Any

import httpx
from pydantic import SecretStr

from armswing.errors import ArmswingError, UnavailableError

_TIMEOUT_S = 20
_CONTENT_REFUSED = (400, 413, 422)


class RefusedError(ArmswingError):
    """InfluxDB refuses this statement or one of these points, and may well take others."""


class Database:
    """Its calls raise RefusedError, UnavailableError, or ArmswingError for a wrong login."""

    def __init__(
        self,
        url: str,
        name: str,
        *,
        username: str | None,
        password: SecretStr | None,
        token: SecretStr | None,
    ) -> None:
        self.name = name
        self._http = httpx.Client(base_url=url, timeout=_TIMEOUT_S, trust_env=False)
        if token:
            self._http.headers["Authorization"] = f"Token {token.get_secret_value()}"
        elif username and password:
            self._http.auth = (username, password.get_secret_value())

    def query(self, statement: str, /, **values: str) -> list[dict[str, Any]]:
        """Rows with their tags. Users' text goes in `values`, as `$name` in the statement."""
        form = {"q": statement, "params": json.dumps(values)}
        answer = self._post("/query", {"epoch": "s"}, data=form).json()
        (result,) = answer.get("results") or [answer]
        if "error" in result:  # which comes with status 200
            failure = UnavailableError if "database not found" in result["error"] else RefusedError
            raise failure(f"InfluxDB refused a query: {result['error']}")
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", ())
            for row in series.get("values", ())
        ]

    def write(self, lines: Sequence[str]) -> None:
        """Write points in line protocol, timed in seconds. A refusal may be a partial write."""
        if lines:
            self._post("/write", {"precision": "s"}, content="\n".join(lines))

    def exists(self) -> bool:
        return self.name in {row["name"] for row in self.query("SHOW DATABASES")}

    def create(self) -> None:
        """Create it, unless it exists."""
        if not self.exists():
            self.query(f'CREATE DATABASE "{self.name}"')

    def _post(self, route: str, params: dict[str, str], **body: Any) -> httpx.Response:
        try:
            response = self._http.post(route, params={"db": self.name} | params, **body)
        except httpx.HTTPError as error:
            raise UnavailableError(f"InfluxDB is unavailable: {error}") from error
        if response.is_success:
            return response
        answer = f"InfluxDB answered {response.status_code}: {response.text[:300].strip()}"
        if response.status_code in _CONTENT_REFUSED:
            raise RefusedError(answer)
        raise UnavailableError(answer) if response.is_server_error else ArmswingError(answer)
