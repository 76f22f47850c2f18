"""Calls to Redis that end quickly, whether it is up, down, frozen or full."""

import hashlib
import ssl
import threading
from functools import cache
from importlib.resources import files
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.exceptions import NoScriptError, OutOfMemoryError, ReadOnlyError
from redis.retry import Retry

TIMEOUT = 2.0
_IF_PLAIN = "if it does not speak TLS, begin its URL with redis://"


class StoreUnavailable(Exception):
    """The store did not do what was asked. The message says why, and names no address."""


class StoreFull(StoreUnavailable):
    pass


@cache
def _script(name: str) -> tuple[str, str]:
    """The source of lua/<name>.lua with the shared parts after its flags, and its SHA-1."""
    folder = files(__package__) / "lua"
    flags, body = (folder / f"{name}.lua").read_text("utf-8").split("\n", 1)
    names = ("common", "states") if name in ("change", "runs") else ("common",)
    shared = [(folder / f"{each}.lua").read_text("utf-8") for each in names]
    source = "\n".join((flags, *shared, body, "return operations[ARGV[1]]()"))
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()


def _refusal(error: redis.RedisError) -> StoreUnavailable:
    if isinstance(error, ReadOnlyError):
        return StoreUnavailable("the job store is a replica, which takes no writes")
    match str(error).partition(" ")[0]:
        case "DISK":
            return StoreFull("the job store's disk is nearly full")
        case "MISCONF" | "NOREPLICAS":
            return StoreUnavailable(
                "the job store takes no writes: its disk is full, or it lacks a replica"
            )
    return StoreUnavailable(f"the job store refused: {str(error)[:120]}")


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
        self._scheme = url.partition(":")[0]
        self._has_answered = False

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
            raise StoreUnavailable(self._silence())
        try:
            return self._execute(words)
        except NoScriptError:
            raise
        except OutOfMemoryError as error:
            raise StoreFull("the job store is full") from error
        except redis.TimeoutError as error:
            # Until the probe is answered, callers fail at once and need not each wait.
            self._probe = threading.Thread(target=self._wait_for_thaw, daemon=True)
            self._probe.start()
            raise StoreUnavailable(self._silence()) from error
        except redis.AuthenticationError as error:
            raise StoreUnavailable("the job store refuses the password") from error
        except redis.ConnectionError as error:
            raise StoreUnavailable(self._why_unreachable(error)) from error
        except redis.RedisError as error:
            raise _refusal(error) from error

    def weaknesses(self) -> list[str]:
        """How the server's own settings could lose jobs."""
        figures, found = self.command("INFO"), []
        if not figures.get("aof_enabled"):
            found.append("keeps no log, so a restart loses jobs; set appendonly yes")
        if figures.get("maxmemory") and figures.get("maxmemory_policy") != "noeviction":
            found.append("drops jobs when it is full; set maxmemory-policy noeviction")
        return found

    def _execute(self, words: tuple[Any, ...]) -> Any:
        try:
            reply = self.redis.execute_command(*words)
        except ReadOnlyError:
            # After a failover the address leads to the new primary, but open connections do not.
            self.redis.connection_pool.disconnect(inuse_connections=False)
            reply = self.redis.execute_command(*words)
        self._has_answered = True
        return reply

    def _silence(self) -> str:
        may_be_plain = self._scheme == "rediss" and not self._has_answered
        return "the job store does not answer" + f"; {_IF_PLAIN}" * may_be_plain

    def _why_unreachable(self, error: redis.ConnectionError) -> str:
        cause = error.__cause__ or error.__context__
        if isinstance(cause, ssl.SSLCertVerificationError):
            if "mismatch" in cause.verify_message:  # whose text names the host
                return "the job store's certificate is for another host name"
            why = f"is not trusted ({cause.verify_message})"
            return f"the job store's certificate {why}; give its issuer's as ssl_ca_certs"
        if isinstance(cause, ssl.SSLError) and not isinstance(cause, ssl.SSLEOFError):
            reason = (cause.reason or "a bad certificate or key").lower().replace("_", " ")
            return f"TLS with the job store fails ({reason})" + f"; {_IF_PLAIN}" * (
                "wrong version" in reason
            )
        hung_up = isinstance(cause, ConnectionResetError) or "closed by server" in str(error)
        if hung_up and self._scheme == "redis" and not self._has_answered:
            return "the job store hangs up at once; if it speaks TLS, begin its URL with rediss://"
        return "the job store cannot be reached"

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
