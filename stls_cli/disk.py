"""Keeps the embedded store's results readable when its disk fills or the power fails."""

import logging
import shutil
import time
from contextlib import suppress
from pathlib import Path

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from stls_cli.environment import StartError

_LARGEST_RESERVE = 256 << 20  # or an eighth of the disk. Accepted jobs end within it.
_SECONDS_BETWEEN_LOOKS = 0.25
_SECONDS_BETWEEN_REFRESHES = 5
_BLOCK = 1 << 16

# A server that syncs every write exits when one fails, as even an expiry may. And one that waits
# for a replica, which it will never have, refuses writes and answers reads.
_WRITING = {"appendfsync": "always", "min-replicas-to-write": "0"}
_READING_ONLY = {"appendfsync": "no", "min-replicas-to-write": "1"}
_STATES = {
    "roomy": "the data folder's disk has room again",
    "tight": "the data folder's disk is nearly full; new jobs are refused until it has room",
    "full": "the data folder's disk is full; results can be read, and all else waits for room",
}

log = logging.getLogger("stls")


class DiskWatch:
    def __init__(self, folder: Path, url: str) -> None:
        self._folder = folder
        self._redis = redis.Redis.from_url(url, socket_timeout=0.2, retry=Retry(NoBackoff(), 0))
        self._state, self._room = "roomy", 0
        self._look_at = self._refresh_at = 0.0

    def mode(self) -> dict[str, str]:
        """The options for a server that starts now."""
        self._look_at = self._refresh_at = 0.0
        return _READING_ONLY if self._measure()[0] == "full" else _WRITING

    def look(self) -> None:
        """Tells the server how many bytes new work may take."""
        if (now := time.monotonic()) < self._look_at:
            return
        self._look_at = now + _SECONDS_BETWEEN_LOOKS
        with suppress(redis.RedisError, OSError):
            state, free, room = self._measure()
            if state != self._state:
                log.warning("%s", _STATES[state])
                self._state, self._refresh_at = state, 0.0
            if now < self._refresh_at and abs(room - self._room) <= room // 10:
                return
            for name, value in (_READING_ONLY if state == "full" else _WRITING).items():
                self._redis.config_set(name, value)
            if state != "full":
                self._redis.set("stls:disk", room, ex=12 * _SECONDS_BETWEEN_REFRESHES)
            self._compact(free, room)
            self._room, self._refresh_at = room, now + _SECONDS_BETWEEN_REFRESHES

    def _measure(self) -> tuple[str, int, int]:
        total, _, free = shutil.disk_usage(self._folder)
        reserve = min(total // 8, _LARGEST_RESERVE)
        state = "roomy" if free > reserve else "tight" if free > reserve // 4 else "full"
        return state, free, max(free - reserve, 0)

    def _compact(self, free: int, room: int) -> None:
        """Rewriting the log frees what ended jobs took, but needs room for all that is kept."""
        figures = self._redis.info()
        kept, logged = max(figures["used_memory_dataset"], 0), figures.get("aof_current_size", 0)
        fits = kept < 0.75 * free
        self._redis.config_set("auto-aof-rewrite-percentage", 100 if fits else 0)
        if (
            fits
            and logged - 2 * kept > max(room, _BLOCK)
            and not figures["aof_rewrite_in_progress"]
        ):
            self._redis.bgrewriteaof()


def trim_zeros(folder: Path) -> None:
    """A power cut can leave zeros where the log's last write was to go, which nobody was told of.

    A whole command ends in a newline, and the server itself drops one that was cut short.
    """
    for path in folder.glob("appendonlydir/*.incr.aof"):
        size = end = path.stat().st_size
        with path.open("rb") as file:
            while end:
                start = file.seek(max(end - _BLOCK, 0))
                end = start + len(file.read(end - start).rstrip(b"\0"))
                if end > start:
                    break
        if end == size:
            continue
        copy = folder / f"damaged-{time.strftime('%Y%m%d-%H%M%S')}-{path.name}"
        try:
            shutil.copyfile(path, copy)
            with path.open("r+b") as damaged:
                damaged.truncate(end)
        except OSError as error:
            copy.unlink(missing_ok=True)
            message = f"{path} ends in zeros, and no copy can be kept before it is mended"
            raise StartError(f"{message}: {error.strerror}.") from None
        log.warning(
            "cut %d zeros from the end of the store's log; the original is %s", size - end, copy
        )
