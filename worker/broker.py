"""Celery, set up as a pool of processes and a way to wake them.

A message names no job: its task claims whichever job is first in the store's queue. A lost
message is therefore made up for by counting, and a surplus one finds nothing to do.
"""

import logging
import os
from typing import Any
from urllib.parse import quote

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError
from redis.connection import parse_url

from worker.store.connection import TIMEOUT

TASK = "stls.run_next_job"
QUEUE = "stls:messages"

log = logging.getLogger("stls")


def create_celery(redis_url: str) -> Celery:
    # These are another program's. Celery would let them override the broker and add a backend.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = Celery("stls", set_as_current=False)
    app.conf.update(
        broker_url=_broker_url(redis_url),
        broker_use_ssl=_tls_options(redis_url),
        accept_content=["json"],
        task_default_queue=QUEUE,
        # The store's leases guard against dead workers. Celery's own late acknowledgement would
        # run a long job twice, and its result backend would block when Redis is down.
        task_acks_late=False,
        task_ignore_result=True,
        task_publish_retry=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,
        broker_transport_options={
            "ack_emulation": False,
            "max_retries": 0,
            "priority_steps": [0],
            "socket_connect_timeout": TIMEOUT,
            "socket_timeout": TIMEOUT,
        },
        worker_cancel_long_running_tasks_on_connection_loss=True,  # Only late acks are affected.
        worker_disable_prefetch=True,
        worker_enable_remote_control=False,
        worker_enable_prefetch_count_reduction=False,
        worker_lost_wait=1.0,
    )
    return app


def _broker_url(redis_url: str) -> str:
    """The same server and database in kombu's notation, which is not quite redis-py's."""
    parts, scheme = parse_url(redis_url), redis_url.partition(":")[0]
    login = ":".join(quote(parts.get(name, ""), safe="") for name in ("username", "password"))
    database = parts.get("db", 0)
    if scheme == "unix":
        return f"redis+socket://{login}@{quote(parts['path'])}?virtual_host={database}"
    host = parts.get("host", "localhost")
    address = f"{f'[{host}]' if ':' in host else host}:{parts.get('port', 6379)}"
    return f"{scheme}://{login}@{address}/{database}"


def _tls_options(redis_url: str) -> dict[str, Any] | None:
    """As redis-py has read them. In kombu's URL they would all stay text."""
    if not redis_url.startswith("rediss:"):
        return None
    given = {name: value for name, value in parse_url(redis_url).items() if name.startswith("ssl_")}
    # Unlike redis-py, kombu does not check certificates unless it is told to.
    return {"ssl_cert_reqs": "required"} | given


def wake_workers(app: Celery, count: int = 1) -> None:
    if count < 1:
        return
    with app.producer_or_acquire() as producer:
        try:
            for _ in range(count):
                app.send_task(TASK, ignore_result=True, producer=producer)
        except (KombuError, RedisError, OSError) as error:
            log.debug("could not wake a worker (%s); the sweep will", type(error).__name__)
            # It may lead to a primary that has become a replica.
            producer.connection.collect()
            producer.revive(producer.connection)
