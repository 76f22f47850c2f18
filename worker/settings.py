"""The settings that the API and the workers share. docs/operations.md explains each."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, NonNegativeInt, PositiveInt, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from worker.store_url import check_url

Seconds = Annotated[float, Field(gt=0, le=1e9)]
LogLevel = Annotated[Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(str.upper)]


class WorkerSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="STLS_", env_ignore_empty=True, frozen=True)

    redis_url: str | None = Field(default=None, repr=False)
    lease: Seconds = 15
    max_attempts: PositiveInt = 3
    time_slice: Seconds = 10
    result_ttl: Seconds = 86_400
    max_queued: NonNegativeInt = 1000
    log_level: LogLevel = "INFO"

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: str | None) -> str | None:
        if url is not None:
            check_url(url)
        return url
