"""A container's health check: `python -m worker.health` fails unless a worker here is alive."""

import socket
import sys

from worker.settings import WorkerSettings
from worker.store import Connection, Jobs, StoreUnavailable


def main() -> str | None:
    settings = WorkerSettings()
    try:
        workers = Jobs(Connection(settings.redis_url), settings).census().workers
    except StoreUnavailable as error:
        return str(error)
    return None if socket.gethostname() in workers else "no worker on this host is alive"


if __name__ == "__main__":
    sys.exit(main())
