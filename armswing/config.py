"""Where a deployment's services are, read from ARMSWING_* environment variables."""

import os
from pathlib import Path
from typing import Literal, Self, TypeVar

from pydantic import Field, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from armswing.errors import InputError


class _Section(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="ARMSWING_", env_ignore_empty=True, frozen=True)


class StoreConfig(_Section):
    data: Path | None = None
    database_url: SecretStr | None = None
    archive: str | None = None
    """A folder, or s3://bucket/prefix."""


class StreamConfig(_Section):
    quiet_s: float = Field(75, ge=0)
    """An unfinished block runs after this long without new samples: just over one upload."""
    blocks_in_flight: int = Field(128, ge=1)


class GatewayConfig(_Section):
    uploads_per_s: float = Field(50, gt=0)
    upload_burst: int = Field(3000, ge=1)


class KafkaConfig(_Section):
    model_config = SettingsConfigDict(env_prefix="ARMSWING_KAFKA_")

    bootstrap: str | None = None
    prefix: str = Field("armswing", pattern=r"^[A-Za-z0-9_-]{1,100}$")
    partitions: int = Field(12, ge=1)
    replication: int = Field(1, ge=1)
    retention_hours: int = Field(168, ge=1)
    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    username: str | None = None
    password: SecretStr | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    @model_validator(mode="after")
    def _security_is_whole(self) -> Self:
        if self.security_protocol.startswith("SASL") != bool(self.username and self.password):
            raise ValueError("a SASL_* SECURITY_PROTOCOL, USERNAME and PASSWORD go together")
        if (self.ca_file or self.cert_file) and not self.security_protocol.endswith("SSL"):
            raise ValueError("certificates need the SECURITY_PROTOCOL SSL or SASL_SSL")
        return self


class InfluxConfig(_Section):
    model_config = SettingsConfigDict(env_prefix="ARMSWING_INFLUX_")

    url: str | None = Field(None, pattern=r"^https?://")
    database: str = Field("armswing", pattern=r"^\w+$")
    cohort_database: str = Field("armswing_cohort", pattern=r"^\w+$")
    username: str | None = None
    password: SecretStr | None = None
    token: SecretStr | None = None
    cohort_url: str | None = Field(None, pattern=r"^https?://")
    """A second server, for the cohort's figures alone. Without it they go to the first."""
    cohort_username: str | None = None
    cohort_password: SecretStr | None = None
    cohort_token: SecretStr | None = None

    @model_validator(mode="after")
    def _servers_differ(self) -> Self:
        if self.cohort_url and self.cohort_url.rstrip("/") == (self.url or "").rstrip("/"):
            raise ValueError("COHORT_URL must name another server than URL, or be left out")
        return self

    @model_validator(mode="after")
    def _databases_differ(self) -> Self:
        if self.database == self.cohort_database:
            raise ValueError(
                "COHORT_DATABASE must differ from DATABASE: sponsors can read all of it"
            )
        return self


class GrafanaConfig(_Section):
    model_config = SettingsConfigDict(env_prefix="ARMSWING_GRAFANA_")

    token: SecretStr | None = None


_S = TypeVar("_S", bound=_Section)


def configured(section: type[_S]) -> _S:
    """The section as the environment sets it. An error names the variable, never its value.

    A variable that is not set is read from the file of its name in ARMSWING_SECRETS_DIR.
    """
    folder = os.environ.get("ARMSWING_SECRETS_DIR") or None
    if folder and not Path(folder).is_dir():
        raise InputError("ARMSWING_SECRETS_DIR is not a folder")
    try:
        return section(_secrets_dir=folder)
    except ValidationError as error:
        prefix = section.model_config["env_prefix"]
        causes = (
            f"{prefix}{'_'.join(map(str, cause['loc'])).upper() or '*'}: {cause['msg']}"
            for cause in error.errors()
        )
        raise InputError("; ".join(causes)) from None
