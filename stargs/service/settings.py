"""The service's settings: flags first, then the environment. See docs/service/settings.md."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    AliasChoices,
    BeforeValidator,
    ByteSize,
    Field,
    ValidationError,
    field_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from broker.records import MAX_PENDING
from clearing.errors import InputError
from clearing.runtime import usable_cores
from workers.policy import DRAIN_SECONDS, LEASE_SECONDS, MAX_ATTEMPTS, Policy

LogLevel = Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)]

MAX_SECONDS = 10**10  # three centuries, which Lua still counts exactly in milliseconds


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="STARGS_", env_ignore_empty=True, frozen=True)

    redis_url: str | None = Field(
        None, validation_alias=AliasChoices("STARGS_REDIS_URL", "REDIS_URL"), repr=False
    )
    api_token: str | None = Field(None, repr=False)
    host: str = "127.0.0.1"
    port: int = Field(8000, validation_alias=AliasChoices("STARGS_PORT", "PORT"), ge=0, le=65535)
    workers: int = Field(default_factory=usable_cores, ge=1)
    data: Path = Path("stargs-data")
    lease_seconds: float = Field(LEASE_SECONDS, ge=0.5, le=3600)
    max_attempts: int = Field(MAX_ATTEMPTS, ge=1)
    max_pending: int = Field(MAX_PENDING, ge=1)
    drain_seconds: float = Field(DRAIN_SECONDS, ge=0, le=3600)
    time_limit_seconds: float | None = Field(None, gt=0, le=MAX_SECONDS)
    retention_seconds: float | None = Field(None, gt=0, le=MAX_SECONDS)
    max_memory: ByteSize | None = Field(None, ge=8 * 2**20)
    redis_wait_seconds: float = Field(5, ge=0, le=MAX_SECONDS)
    heartbeat_file: Path | None = None
    log_level: LogLevel = "info"
    signing_key_file: Path | None = None
    max_bids: int = Field(100_000, ge=1, le=500_000)
    max_requests_per_minute: int = Field(6000, ge=1)

    @field_validator("api_token")
    @classmethod
    def _check_token(cls, token: str | None) -> str | None:
        if token is None:
            return None
        token = token.strip()  # one read from a file often ends in a newline
        if not (token and token.isascii() and token.isprintable()):
            raise ValueError("must be printable ASCII, to fit in a header")
        return token

    def required_redis_url(self) -> str:
        if self.redis_url is None:
            raise InputError(
                "which Redis? Pass --redis URL, or set STARGS_REDIS_URL or REDIS_URL. "
                "To run without one, use: stargs serve"
            )
        return self.redis_url

    def worker_policy(self) -> Policy:
        return Policy(
            self.required_redis_url(),
            self.workers,
            lease_seconds=self.lease_seconds,
            max_attempts=self.max_attempts,
            drain_seconds=self.drain_seconds,
            time_limit_seconds=self.time_limit_seconds,
            retention_seconds=self.retention_seconds,
            heartbeat_file=self.heartbeat_file,
        )


def load_settings(**flags: object) -> Settings:
    """Flags that are None were not given. No error repeats a value, which may be a secret."""
    try:
        settings = Settings()
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0]).upper()
        variable = name if name.endswith("PORT") else f"STARGS_{name}"
        cause = fault["msg"].replace("Input should", "must").removeprefix("Value error, ")
        raise InputError(f"{variable}: {cause}") from None
    return settings.model_copy(update={k: v for k, v in flags.items() if v is not None})
