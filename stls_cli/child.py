"""A process that solves: `api <listening descriptor>` or `worker <concurrency>` under `stls serve`,
or `lone-worker <concurrency>` in the place of `stls worker`."""

import os
import signal
import socket
import sys
import threading

from worker.loading import loading


def main(role: str, number: str) -> int:
    if role != "lone-worker":
        threading.Thread(target=_die_with_supervisor, daemon=True).start()
    if role == "api":
        with loading():
            from service.server import run_api

        listener = socket.socket(fileno=int(number))
        listener.set_inheritable(False)
        return run_api(listener)

    with loading():
        from worker.process.node import run_worker

    return run_worker(int(number))


def _die_with_supervisor() -> None:
    """The supervisor holds the other end of stdin, which closes however it ends."""
    os.read(0, 1)
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
