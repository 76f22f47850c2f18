"""Calls to Redis that end quickly, whether it is up, down, frozen or full."""

import hashlib
import threading
from functools import cache
from importlib.resources import files
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.exceptions import NoScriptError, OutOfMemoryError
from redis.retry import Retry

TIMEOUT = 2.0


class StoreUnavailable(Exception):
    """The store did not do what was asked. The message says why, and names no address."""


class StoreFull(StoreUnavailable):
    pass


@cache
def _script(name: str) -> tuple[str, str]:
    """The source of lua/<name>.lua with the common part after its flags, and its SHA-1."""
    folder = files(__package__) / "lua"
    flags, body = (folder / f"{name}.lua").read_text("utf-8").split("\n", 1)
    common = (folder / "common.lua").read_text("utf-8")
    source = "\n".join((flags, common, body, "return operations[ARGV[1]]()"))
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()


class Connection:
    """Safe to share between threads, and across a fork."""

    def __init__(self, url: str | None) -> None:
        if url is None:
            raise ValueError("STLS_REDIS_URL is not set")
        self.redis = redis.Redis.from_url(
            url,
            protocol=2,
            max_connections=2**16,  # Callers bound their threads; past this, redis-py would fail.
            socket_timeout=TIMEOUT,
            socket_connect_timeout=TIMEOUT,
            retry=Retry(NoBackoff(), 0),
        )
        self._probe: threading.Thread | None = None

    def call(self, script: str, operation: str, **arguments: Any) -> Any:
        """Runs one operation of a Lua script. Arguments that are None are left out."""
        source, sha = _script(script)
        pairs = [part for pair in arguments.items() if pair[1] is not None for part in pair]
        try:
            return self.command("EVALSHA", sha, 0, operation, *pairs)
        except NoScriptError:
            return self.command("EVAL", source, 0, operation, *pairs)

    def command(self, *words: Any) -> Any:
        if self._probe is not None and self._probe.is_alive():
            raise StoreUnavailable("the job store does not answer")
        try:
            return self.redis.execute_command(*words)
        except NoScriptError:
            raise
        except OutOfMemoryError as error:
            raise StoreFull("the job store is full") from error
        except redis.TimeoutError as error:
            # Until the probe is answered, callers fail at once and need not each wait.
            self._probe = threading.Thread(target=self._wait_for_thaw, daemon=True)
            self._probe.start()
            raise StoreUnavailable("the job store does not answer") from error
        except redis.AuthenticationError as error:
            raise StoreUnavailable("the job store refuses the password") from error
        except redis.ConnectionError as error:
            raise StoreUnavailable("the job store cannot be reached") from error
        except redis.RedisError as error:
            raise StoreUnavailable(f"the job store refused: {str(error)[:120]}") from error

    def _wait_for_thaw(self) -> None:
        while True:
            try:
                self.redis.ping()
            except redis.TimeoutError:
                continue
            except redis.RedisError:
                pass
            return

    def close(self) -> None:
        self.redis.close()
