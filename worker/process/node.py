"""A worker's main process: it warms the engine up, runs Celery's pool, and sweeps the store."""

import importlib
import logging
import os
import re
import secrets
import signal
import socket
import threading
import time
import warnings
from contextlib import suppress
from typing import Any

from billiard import active_children
from billiard.exceptions import WorkerLostError
from celery import bootsteps, signals
from celery.exceptions import SecurityWarning
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown, reserved_requests

import stls_engine
from stls_engine import solvers
from stls_engine.applications.registry import APPLICATIONS
from stls_engine.spec.solvers import SOLVERS
from worker.broker import wake_workers
from worker.loading import loading
from worker.logs import configure_logging
from worker.process.tasks import (
    HAND_BACK,
    app,
    connection,
    is_closing,
    leases,
    settings,
    stop_signals,
)
from worker.store import StoreUnavailable

_SECONDS_TO_HAND_BACK = 5

log = logging.getLogger("stls")


def run_worker(concurrency: int) -> int:
    configure_logging("worker", settings.log_level)
    # Before the pool forks, so that its processes share the loaded kernels.
    with loading():
        stls_engine.warm_up()
        for name in SOLVERS:
            solvers.load(name)
        for application in APPLICATIONS.values():
            importlib.import_module(application.runner, application.package)
    app.conf.worker_concurrency = concurrency
    # Not the process id, which is the same at each start of a container.
    leases.worker = f"{socket.gethostname()}:{secrets.token_hex(4)}:{concurrency}"
    app.steps["consumer"].add(_Sweeper)
    signals.worker_shutting_down.connect(_begin_closing)
    signals.task_failure.connect(_reclaim_from_the_dead)
    # It advises a flag of the celery command, and is about pickle, which is not accepted here.
    warnings.simplefilter("ignore", SecurityWarning)
    worker = app.Worker(
        consumer_cls=_Consumer,
        pool_cls="prefork",
        quiet=True,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    log.info("starting, with concurrency %d", concurrency)
    worker.start()
    return worker.exitcode or 0


class _Consumer(Consumer):
    def ensure_connected(self, conn: Any) -> Any:
        """Celery's own pauses between tries grow to 30 s, and jobs would wait that long."""
        told = None
        while cause := _why_the_store_is_away():
            if cause != told:
                log.warning("waiting for the job store: %s", told := cause)
            maybe_shutdown()
            time.sleep(0.25)
        if told:
            log.info("the job store answers")
        return super().ensure_connected(conn)


def _why_the_store_is_away() -> str | None:
    try:
        connection.command("DEL", "stls:nothing")  # Taking a message is a write too.
    except StoreUnavailable as error:
        return str(error)
    return None


class _Sweeper(bootsteps.StartStopStep):
    """Runs only while Celery is connected, so a worker that counts as alive can take jobs."""

    requires = ("celery.worker.consumer.tasks:Tasks",)
    _timer: Any = None

    def start(self, consumer: Any) -> None:
        self._timer = consumer.timer.call_repeatedly(leases.sweep_interval, _sweep, [consumer.pool])
        _sweep(consumer.pool)

    def stop(self, consumer: Any) -> None:
        if self._timer is not None:
            self._timer.cancel()

    shutdown = stop


def _sweep(pool: Any) -> None:
    # Celery by itself reports a dead process's task, and frees its place, only every 5 s.
    pool.maintain_pool()
    with suppress(StoreUnavailable):
        wake_workers(app, leases.sweep(None if is_closing() else leases.worker))


def _begin_closing(**_: Any) -> None:
    if not is_closing():
        stop_signals.add(HAND_BACK)
        threading.Thread(target=_close).start()


def _close() -> None:
    """Celery's own shutdown takes seconds, and for ever while Redis is away."""
    deadline = time.monotonic() + _SECONDS_TO_HAND_BACK
    _signal_pool(HAND_BACK)
    with suppress(StoreUnavailable):
        leases.sign_off(str(leases.worker))
    while reserved_requests and time.monotonic() < deadline:
        time.sleep(0.02)
    _signal_pool(signal.SIGKILL)
    os._exit(0)


def _signal_pool(number: int) -> None:
    for process in active_children():
        with suppress(ProcessLookupError):
            os.kill(process.pid, number)


def _reclaim_from_the_dead(task_id: str, exception: Exception, **_: Any) -> None:
    """Celery has seen a pool process die, so its job need not wait for the lease to run out."""
    if not isinstance(exception, WorkerLostError):
        return
    killed = re.search(r"signal (\d+)", str(exception))
    cause = f"was killed by {signal.Signals(int(killed[1])).name}" if killed else "died"
    with suppress(StoreUnavailable):
        leases.abandon(task_id, cause)
