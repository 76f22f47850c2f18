"""Other people's servers on loopback. A test that needs an absent one is skipped."""

import shutil
import socket
import subprocess
from contextlib import contextmanager, suppress

import pytest

from tests.stack import wait_until


def installed(program):
    return (
        shutil.which(program)
        or shutil.which(program, path="/usr/sbin")
        or pytest.skip(f"{program} is not installed")
    )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


@contextmanager
def server(port, program, *words):
    command = [installed(program), *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: process.poll() is not None or listens(port))
            assert process.poll() is None, command
            yield process
        finally:
            process.terminate()


@contextmanager
def redis_server(folder, tls=False, **options):
    """Its port. Keywords are options, with _ for -."""
    folder.mkdir(exist_ok=True)
    port = free_port()
    options |= {"port": 0, "tls_port": port} if tls else {"port": port}
    options |= {"bind": "127.0.0.1", "dir": folder, "save": ""}
    flags = [w for name, v in options.items() for w in (f"--{name.replace('_', '-')}", v)]
    with server(port, "redis-server", *flags):
        yield port
