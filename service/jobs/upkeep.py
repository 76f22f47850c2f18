"""What the API does beside answering requests. Each of these blocks a thread of its own."""

import logging
import os
import threading
from contextlib import suppress

from celery import Celery

import stls_engine
from service.jobs.dispatch import Dispatcher
from worker.broker import wake_workers
from worker.loading import loading
from worker.store import Connection, Leases, StoreUnavailable

log = logging.getLogger("stls")


def warm_up(dispatcher: Dispatcher) -> None:
    with loading():
        try:
            stls_engine.warm_up(local_only=True)
        except Exception:
            log.exception("the solvers could not be compiled")
            os._exit(1)
        wake_workers(dispatcher.celery)  # Connects now, so that the first job need not wait.
    dispatcher.warm.set()


def sweep(connection: Connection, leases: Leases, celery: Celery, stopped: threading.Event) -> None:
    """Workers sweep too, but jobs must expire, and show as queued, when none is left."""
    told, is_checked = None, False
    while not stopped.wait(leases.sweep_interval):
        try:
            wake_workers(celery, leases.sweep())
        except StoreUnavailable as error:
            if str(error) != told:
                log.warning("%s", told := str(error))
            continue
        if told:
            log.info("the job store answers")
        if not is_checked:
            with suppress(StoreUnavailable):
                for weakness in connection.weaknesses():
                    log.warning("the job store %s", weakness)
        told, is_checked = None, True
