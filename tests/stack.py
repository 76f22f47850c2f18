"""A real `stls serve` on a free port, with handles on its processes."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import redis

from service.settings import Settings
from stls_cli.embedded import EmbeddedStore

ROOT = Path(__file__).parents[1]
SECONDS_TO_START = 200  # enough to compile the kernels on a busy machine


def wait_until(condition, seconds=60, pause=0.05):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s in vain")
        time.sleep(pause)
    return value


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def is_ready(http, workers=1):
    with suppress(httpx.TransportError):
        return http.get("/readyz").json().get("workers", 0) >= workers
    return False


def environment(**settings):
    """This process's environment with exactly these STLS_* settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("STLS_")}
    # Without cached bytecode a start takes twice as long.
    kept.pop("PYTHONDONTWRITEBYTECODE", None)
    return kept | {f"STLS_{name.upper()}": str(value) for name, value in settings.items()}


class Stack:
    """Keywords are settings. It can be stopped and started again on the same data and port."""

    def __init__(self, folder, **settings):
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self.settings = {"port": 0, "workers": 1, "data_dir": folder / "data"} | settings
        self.url = self.process = None
        self.http = httpx.Client(timeout=90, trust_env=False)
        self._log = folder / "serve.log"
        self._log.touch()
        self._extra_workers = []

    def start(self):
        seen = len(self.log)
        self.process = self._run("serve")

        def announced():
            assert self.process.poll() is None, self.log
            return re.search(r"stls is (?:ready|running) at (\S+:(\d+))", self.log[seen:])

        self.url, self.settings["port"] = wait_until(announced, SECONDS_TO_START).groups()
        self.http.base_url = self.url

    def add_worker(self):
        """A separate `stls worker` with one solver process."""
        self._extra_workers.append(self._run("worker", workers=1, redis_url=self.redis_url))
        return self._extra_workers[-1]

    def close(self):
        self.http.close()
        for process in filter(None, [*self._extra_workers, self.process]):
            process.send_signal(signal.SIGCONT)
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    @property
    def redis_url(self):
        embedded = EmbeddedStore(Settings(data_dir=self.settings["data_dir"]))
        return self.settings.get("redis_url") or embedded.url

    def redis(self):
        return redis.Redis.from_url(self.redis_url)

    def child(self, role):
        """The live "api", "worker" or "store" process."""

        def find():
            for child in psutil.Process(self.process.pid).children():
                with suppress(psutil.Error):
                    words = child.cmdline()
                    if words and ("store" if "valkey" in words[0] else words[-2]) == role:
                        return child
            return None

        return wait_until(find)

    def solver_process(self, job):
        """The pool process that last logged that it runs this job."""
        pattern = rf"worker\[(\d+)\] job={job['id']} running"
        return psutil.Process(int(wait_until(lambda: re.findall(pattern, self.log))[-1]))

    def kill_everything(self):
        processes = [psutil.Process(self.process.pid), *self.descendants()]
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        wait_until(lambda: not any(map(is_alive, processes)))

    def metric(self, name):
        return float(
            re.search(rf"^{re.escape(name)} (\S+)", self.http.get("/metrics").text, re.M)[1]
        )

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def wait_until_ready(self, workers=1):
        wait_until(lambda: is_ready(self.http, workers), SECONDS_TO_START)

    def _run(self, command, **settings):
        with self._log.open("a") as log:
            return subprocess.Popen(
                [sys.executable, "-m", "stls_cli", command],
                env=environment(**self.settings | settings),
                cwd=ROOT,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )


@contextmanager
def running_store(folder):
    """The URL of an embedded server with nothing else around it."""
    with EmbeddedStore(Settings(data_dir=folder)) as store:
        server = store.child()
        server.start()
        try:
            wait_until(server.is_up)
            yield store.url
        finally:
            server.bury()


@contextmanager
def running_stack(folder, **settings):
    stack = Stack(folder, **settings)
    try:
        stack.start()
        yield stack
    finally:
        stack.close()
