"""A process under `stls serve`: `api <listening descriptor>` or `worker <concurrency>`."""

import os
import signal
import socket
import sys
import threading

from worker.loading import loading


def main(role: str, number: str) -> int:
    threading.Thread(target=_die_with_supervisor, daemon=True).start()
    if role == "api":
        with loading():
            from service.server import run_api

        listener = socket.socket(fileno=int(number))
        listener.set_inheritable(False)
        return run_api(listener)

    return work(int(number))


def work(concurrency: int) -> int:
    """numpy and numba read the environment when they are imported, so it must be set by now."""
    with loading():
        from worker.process.node import run_worker

    return run_worker(concurrency)


def _die_with_supervisor() -> None:
    """The supervisor holds the other end of stdin, which closes however it ends."""
    os.read(0, 1)
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
