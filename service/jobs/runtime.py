"""What the routes share while the service runs: the store, and the threads that call it."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from fastapi import Request

from service.http.body import Body, BufferBudget
from service.http.errors import NotFound, Overloaded
from service.http.headers import Keyring, Preferences
from service.jobs import upkeep
from service.jobs.batches.results import BatchResults
from service.jobs.changes import Changes
from service.jobs.dispatch import Dispatcher
from service.jobs.page_view import with_view
from service.settings import Settings
from worker.forms.batch import BATCH
from worker.store import Connection, Job, Jobs, Leases, StoreUnavailable, Submitter

_STORE_THREADS = 8
_SECONDS_FOR_A_WORKER_TO_STOP = 1.5

T = TypeVar("T")


class Runtime:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._connection = Connection(settings.redis_url)
        self.jobs = Jobs(self._connection, settings, len(set(settings.api_keys)))
        self.changes = Changes(self._connection)
        self.dispatcher = Dispatcher(settings, self.jobs)
        self.pending = 0
        self._keyring = Keyring(settings.api_keys)
        self._budget = BufferBudget(settings.max_buffered)
        self._stopped = threading.Event()
        # Two pools, so that polls and health checks never wait behind solves.
        self._dispatch_threads = ThreadPoolExecutor(settings.max_pending, "dispatch")
        self._store_threads = ThreadPoolExecutor(_STORE_THREADS, "store")

    def start(self) -> None:
        loop = asyncio.get_running_loop()
        leases = Leases(self._connection, self.settings)
        for work in (
            lambda: upkeep.warm_up(self.dispatcher),
            lambda: upkeep.sweep(self._connection, leases, self.dispatcher.celery, self._stopped),
            lambda: self.changes.listen(loop, self._stopped),
        ):
            threading.Thread(target=work, daemon=True).start()

    def begin_closing(self) -> None:
        """Inline solves go to the queue, and waiting requests are answered as things stand."""
        self.dispatcher.closing = True

    def stop(self) -> None:
        self._stopped.set()
        self._dispatch_threads.shutdown(wait=False, cancel_futures=True)
        self._store_threads.shutdown(wait=False, cancel_futures=True)

    def owner(self, request: Request) -> str:
        return self._keyring.owner(request.headers.get("authorization"))

    async def in_thread(self, call: Callable[..., T], *arguments: Any) -> T:
        """For short calls to the store."""
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._store_threads, call, *arguments)

    async def submit(
        self, request: Request, submitter: Submitter, content_type: str, queue: bool
    ) -> Job:
        def dispatch(body: Body) -> Job:
            return self.dispatcher.dispatch(submitter, body, content_type, queue)

        return await self._with_body(request, dispatch)

    async def inspect(self, request: Request, content_type: str) -> bytes:
        return await self._with_body(request, partial(self.dispatcher.inspect, content_type))

    async def _with_body(self, request: Request, work: Callable[[Body], T]) -> T:
        # A request takes a place only once its body is here, so slow senders hold none.
        self._refuse_if_busy()
        body = Body(self.settings, self._budget)
        try:
            await body.receive(request)
            self._refuse_if_busy()
            self.pending += 1
            try:
                loop = asyncio.get_running_loop()
                return await loop.run_in_executor(self._dispatch_threads, work, body)
            finally:
                self.pending -= 1
        finally:
            body.close()

    async def job(self, id: str, owner: str) -> Job:
        return found(await self.in_thread(self.jobs.get, id, owner))

    async def as_preferred(self, job: Job, request: Request) -> Job:
        prefer = Preferences.parse(request.headers.getlist("prefer"))
        if job.kind == BATCH and job.result and not prefer.minimal and not prefer.view:
            return await asyncio.to_thread(self.batch_results(job, request).whole)
        return await asyncio.to_thread(with_view, job) if prefer.view else job

    def batch_results(self, job: Job, request: Request) -> BatchResults:
        return BatchResults(self.jobs, job, self.owner(request), self.settings.max_body)

    async def wait_for_end(self, job: Job, owner: str, seconds: float) -> Job:
        """The job once it has ended or the time is up. An outage of the store is sat out."""
        deadline = time.monotonic() + min(seconds, self.settings.max_wait)
        with self.changes.watch(job.id) as watch:
            while True:
                with suppress(StoreUnavailable):
                    job = await self.job(job.id, owner)
                left = deadline - time.monotonic()
                if job.has_ended or left <= 0 or self.dispatcher.closing:
                    return job
                await watch.wait(left)

    async def cancel(self, id: str, owner: str) -> Job:
        job = found(await self.in_thread(self.jobs.cancel, id, owner))
        if job.status == "running":
            job = await self.wait_for_end(job, owner, _SECONDS_FOR_A_WORKER_TO_STOP)
        if job.has_ended:
            return job
        # If no worker has even seen the request by now, the job has none.
        return found(await asyncio.to_thread(self.dispatcher.force_cancel, job, owner))

    def _refuse_if_busy(self) -> None:
        if self.pending >= self.settings.max_pending:
            raise Overloaded("Too many problems at once (STLS_MAX_PENDING); try again shortly.")


def runtime_of(request: Request) -> Runtime:
    return request.app.state.runtime


def found(value: T | None) -> T:
    if not value:
        raise NotFound("There is no such job. It may have expired or been deleted.")
    return value
