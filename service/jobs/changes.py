"""Wakes the requests that wait on a job when the store announces a change to it."""

import asyncio
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis

from worker.store import Connection
from worker.store.jobs import CHANGES_CHANNEL

# Announcements are lost while Redis is away, so those who wait also look for themselves.
_SECONDS_BETWEEN_LOOKS = 1.0


class Watch:
    def __init__(self, progress_too: bool) -> None:
        self.progress_too = progress_too
        self.changed = asyncio.Event()

    async def wait(self, seconds: float = _SECONDS_BETWEEN_LOOKS) -> None:
        """Returns when the job may have changed."""
        with suppress(TimeoutError):
            async with asyncio.timeout(min(seconds, _SECONDS_BETWEEN_LOOKS)):
                await self.changed.wait()
        self.changed.clear()


class Changes:
    """One subscription for the whole process, however many requests wait."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._watches: defaultdict[str, set[Watch]] = defaultdict(set)

    @contextmanager
    def watch(self, id: str, progress_too: bool = False) -> Iterator[Watch]:
        watch = Watch(progress_too)
        self._watches[id].add(watch)
        try:
            yield watch
        finally:
            self._watches[id].discard(watch)
            if not self._watches[id]:
                del self._watches[id]

    def listen(self, loop: asyncio.AbstractEventLoop, stopped: threading.Event) -> None:
        """Blocks until `stopped`."""
        while not stopped.is_set():
            with suppress(redis.RedisError), self._connection.redis.pubsub() as subscription:
                subscription.subscribe(CHANGES_CHANNEL)
                while not stopped.is_set():
                    message = subscription.get_message(ignore_subscribe_messages=True, timeout=1)
                    if message is not None and not stopped.is_set():
                        id, _, status = message["data"].decode().partition(" ")
                        loop.call_soon_threadsafe(self._wake, id, status)
            stopped.wait(0.25)

    def _wake(self, id: str, status: str) -> None:
        for watch in self._watches.get(id, ()):
            if watch.progress_too or status not in ("queued", "running"):
                watch.changed.set()
