"""The Celery app of a worker and its one task. Importing this reads the settings."""

import signal
from contextlib import suppress
from typing import Any

from celery import Task, signals

from worker.broker import TASK, create_celery, wake_workers
from worker.forms.batch import BATCH
from worker.logs import configure_logging
from worker.process.batch import BatchPart
from worker.process.run import Run
from worker.process.solving import Solving
from worker.settings import WorkerSettings
from worker.store import Connection, Leases, StoreUnavailable

# Sent to the pool's processes when the worker shuts down. Celery uses SIGUSR1.
HAND_BACK = signal.SIGUSR2

settings = WorkerSettings()
connection = Connection(settings.redis_url)
leases = Leases(connection, settings)
app = create_celery(str(settings.redis_url))
# While it holds any, this process hands its job back. A set, since a handler must take no lock.
stop_signals: set[int] = set()


def is_closing() -> bool:
    return bool(stop_signals)


@app.task(name=TASK, bind=True)
def run_next_job(task: Task) -> None:
    # A service manager may signal every process. That stops one job; the main process ends this
    # one. Celery would undo a handler for SIGTERM that was set when the process began.
    stop_signals.discard(signal.SIGTERM)
    signal.signal(signal.SIGTERM, _note_signal)
    with suppress(StoreUnavailable):  # The sweep sends another message.
        _run_jobs(task.request.id)


def _run_jobs(run: str) -> None:
    """Goes on while there is work: that is quicker than a message, and a full store takes none."""
    while not is_closing() and (claim := leases.claim(run)):
        if claim.leaves_parts:
            wake_workers(app)
        work_of = BatchPart if claim.kind == BATCH else Solving
        work = work_of(claim, leases, lambda count: wake_workers(app, count))
        if Run(claim, work, leases, settings, is_closing).execute() and is_closing():
            wake_workers(app)


def _note_signal(number: int, _: Any) -> None:
    stop_signals.add(number)


@signals.worker_process_init.connect
def _listen_for_shutdown(**_: Any) -> None:
    signal.signal(HAND_BACK, _note_signal)


@signals.setup_logging.connect
def _set_up_logging(**_: Any) -> None:
    configure_logging("worker", settings.log_level)
