"""The Celery app of a worker and its one task. Importing this reads the settings."""

import signal
import threading
from contextlib import suppress
from typing import Any

from celery import Task, signals

from worker.broker import TASK, create_celery, wake_workers
from worker.logs import configure_logging
from worker.run import Run
from worker.settings import WorkerSettings
from worker.store import Connection, Leases, StoreUnavailable

# Sent to the pool's processes when the worker shuts down. Celery uses SIGUSR1.
HAND_BACK = signal.SIGUSR2

settings = WorkerSettings()
connection = Connection(settings.redis_url)
leases = Leases(connection, settings)
app = create_celery(str(settings.redis_url))
closing = threading.Event()
_terminated = threading.Event()


@app.task(name=TASK, bind=True)
def run_next_job(task: Task) -> None:
    # A service manager may signal every process, not only the worker's main one.
    usual = signal.signal(signal.SIGTERM, _hand_back)
    try:
        with suppress(StoreUnavailable):  # The sweep sends another message.
            _run_jobs(task.request.id)
    finally:
        signal.signal(signal.SIGTERM, usual)
        if _terminated.is_set():
            signal.raise_signal(signal.SIGTERM)


def _run_jobs(run: str) -> None:
    """One job, or one after another while the store is too full to take messages."""
    while not closing.is_set() and (claim := leases.claim(run)):
        if Run(claim, leases, settings, closing).execute() == "queued":
            wake_workers(app)
        if not leases.store_is_full():
            return


def _hand_back(number: int, _: Any) -> None:
    closing.set()
    if number == signal.SIGTERM:
        _terminated.set()


@signals.worker_process_init.connect
def _listen_for_shutdown(**_: Any) -> None:
    signal.signal(HAND_BACK, _hand_back)


@signals.setup_logging.connect
def _set_up_logging(**_: Any) -> None:
    configure_logging("worker", settings.log_level)
