"""Every STLS_* setting of the service. docs/operations.md explains each."""

import os
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    ByteSize,
    Field,
    NonNegativeInt,
    PositiveInt,
    model_validator,
)
from pydantic_settings import NoDecode

from service.intake import Limits, invalid
from worker.settings import Seconds, WorkerSettings


def _split(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if not (words := value.replace(",", " ").split()):
        raise ValueError("holds only separators; give values, or leave it unset")
    return words


def _default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 4)


Words = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]
Size = Annotated[ByteSize, Field(gt=0)]


class Settings(WorkerSettings):
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    data_dir: Path = Path(".stls")
    workers: NonNegativeInt = Field(default_factory=_default_workers)
    api_processes: PositiveInt = 1
    blas_threads: PositiveInt = 1
    store_memory: Size = ByteSize(4 << 30)

    api_keys: Words = Field(default=(), repr=False)
    allowed_hosts: Words = ()
    allowed_origins: Words = ()

    inline_budget: Seconds = 5
    inline_slots: PositiveInt = 4
    max_pending: PositiveInt = 64
    default_time_limit: Seconds = 600
    max_time_limit: Seconds = 86_400
    max_wait: Seconds = 300

    max_body: Size = ByteSize(512 << 20)
    max_buffered: Size = ByteSize(2 << 30)
    body_timeout: Seconds = 30
    max_entries: PositiveInt = Limits.entries
    max_nesting: int = Field(default=Limits.nesting, ge=1, le=200)
    max_atoms: PositiveInt = Limits.atoms
    max_values: PositiveInt = Limits.values
    max_parts: PositiveInt = Limits.parts
    max_batch: PositiveInt = 100_000

    @model_validator(mode="after")
    def _check_buffer(self) -> "Settings":
        if self.max_buffered < self.max_body:
            raise ValueError("STLS_MAX_BUFFERED must be at least STLS_MAX_BODY")
        return self

    def check_time_limit(self, limit: float | None, prefix: str = "") -> None:
        if limit is not None and limit > self.max_time_limit:
            most = f"must be at most {self.max_time_limit:g} s"
            raise invalid(
                f"{prefix}options.time_limit", f"{most} on this service (STLS_MAX_TIME_LIMIT)"
            )

    def usual_time_limit(self) -> float:
        return float(min(self.default_time_limit, self.max_time_limit))

    def limits(self) -> Limits:
        return Limits(
            entries=self.max_entries,
            nesting=self.max_nesting,
            atoms=self.max_atoms,
            values=self.max_values,
            parts=self.max_parts,
        )
