"""`stls serve` and `stls worker`. An argument that is None takes its STLS_* setting."""

import json
import os
import shlex
import socket
import sys
from contextlib import ExitStack, closing
from difflib import get_close_matches
from http.client import HTTPConnection, HTTPException
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import ValidationError

from service.settings import Settings
from stls_cli.embedded import EmbeddedStore
from stls_cli.environment import StartError, solver_environment
from stls_cli.supervisor import Child, Supervisor
from worker.logs import configure_logging

# -P: a folder named `service` or `worker` where the user stands must not be imported.
_CHILD = (sys.executable, "-P", "-m", "stls_cli.child")
_CLIENT_SETTINGS = {"STLS_URL", "STLS_API_KEY"}
_PROBLEM = '{"A": [[1.0, 0.2, 0.0], [0.1, 0.9, 0.4]], "y": [1.1, 0.1], "lambda": 0.02}'


def serve(**flags: Any) -> int:
    try:
        settings = _settings(**flags)
        configure_logging("serve", settings.log_level)
        with ExitStack() as resources:
            return _supervise(settings, resources)
    except StartError as error:
        print(f"stls serve: {error}", file=sys.stderr)
        return 1


def work(concurrency: int | None) -> int:
    try:
        settings = _settings(workers=concurrency)
        url = settings.redis_url or EmbeddedStore(settings).url_if_running()
        os.environ.update(solver_environment(settings), STLS_REDIS_URL=url)
    except StartError as error:
        print(f"stls worker: {error}", file=sys.stderr)
        return 1
    # BLAS reads its thread count when numpy is imported, which has already happened here.
    os.execv(sys.executable, [*_CHILD, "lone-worker", str(max(settings.workers, 1))])


def _settings(**flags: Any) -> Settings:
    _warn_of_misspelt_settings()
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings(**given)
    except ValidationError as error:
        fault = error.errors()[0]
        message = fault["msg"].removeprefix("Value error, ")
        for name in map(str, fault["loc"][:1]):
            source = f"--{name.replace('_', '-')}" if name in given else f"STLS_{name.upper()}"
            message = f"{source}: {message}"
        raise StartError(message) from None


def _warn_of_misspelt_settings() -> None:
    known = {f"STLS_{name.upper()}" for name in Settings.model_fields}
    for name in sorted(os.environ.keys() - known - _CLIENT_SETTINGS):
        if name.startswith("STLS_") and (meant := get_close_matches(name, known, 1, 0.85)):
            print(f"stls: {name} is not a setting; did you mean {meant[0]}?", file=sys.stderr)


def _supervise(settings: Settings, resources: ExitStack) -> int:
    listener = resources.enter_context(_listen(settings.host, settings.port))
    store = None if settings.redis_url else resources.enter_context(EmbeddedStore(settings))
    environment = {
        **solver_environment(settings),
        "STLS_HOST": settings.host,
        "STLS_REDIS_URL": store.url if store else str(settings.redis_url),
    }
    descriptor = listener.fileno()
    of_apis = environment
    if settings.api_processes > 1:
        # Each writes its request times there, so that any of them can report those of all.
        shared = resources.enter_context(TemporaryDirectory(prefix="stls-metrics-"))
        of_apis = environment | {"PROMETHEUS_MULTIPROC_DIR": shared}
    api = [*_CHILD, "api", str(descriptor)]
    children = [Child("api", api, of_apis, (descriptor,)) for _ in range(settings.api_processes)]
    if settings.workers:
        children.append(Child("worker", [*_CHILD, "worker", str(settings.workers)], environment))
    url = _url(listener)
    supervisor = resources.enter_context(Supervisor(children, store.child() if store else None))
    print("Starting. The first start compiles the solvers, which takes a while.", flush=True)
    faults: dict[str, str] = {}
    if supervisor.start(until=lambda: _has_started(url, settings, faults)):
        print(_banner(url, settings, faults.get("store")), flush=True)
        supervisor.keep_running()
    return 0


def _listen(host: str, port: int) -> socket.socket:
    """Held here, so that requests wait, and are not refused, while the API restarts."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0].lower()
        raise StartError(
            f"cannot listen on {host}, port {port}: {cause}. Choose another with --port or --host."
        ) from None


def _url(listener: socket.socket) -> str:
    address, port = listener.getsockname()[:2]
    address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    return f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"


def _faults(url: str) -> dict[str, str] | None:
    """What /readyz misses, or None if it does not answer."""
    # Not httpx, whose import and TLS set-up would hold up the start of every child.
    try:
        with closing(HTTPConnection(url.removeprefix("http://"), timeout=0.5)) as probe:
            probe.request("GET", "/readyz")
            reply = json.loads(probe.getresponse().read())
    except (OSError, HTTPException):
        return None
    return {fault["field"]: fault["message"] for fault in reply.get("errors", ())}


def _has_started(url: str, settings: Settings, left: dict[str, str]) -> bool:
    """Only our own processes are waited for. What else is missing goes into `left`."""
    own = {"engine", "workers"} if settings.workers else {"engine"}
    if (faults := _faults(url)) is None or faults.keys() & own:
        return False
    left.update(faults)
    return True


def _banner(url: str, settings: Settings, store_fault: str | None) -> str:
    if store_fault:
        return (
            f"stls is running at {url} but NOT ready: {store_fault}.\n"
            "Until that is mended it only solves inline. Ctrl-C stops it."
        )
    place = "STLS_REDIS_URL" if settings.redis_url else str(settings.data_dir.resolve())
    curl = f"curl {shlex.quote(url + '/v1/solve')} -H 'Content-Type: application/json'"
    if settings.api_keys:
        # The shell fills in the first key, which so stays out of the logs.
        curl += ' -H "Authorization: Bearer ${STLS_API_KEY:-${STLS_API_KEYS%%,*}}"'
    lines = [
        f"stls is ready at {url} (workers: {settings.workers}; jobs are kept in {place})",
        "Open that address in a browser, or try:",
        f"\n  {curl} -d '{_PROBLEM}'\n",
    ]
    if not settings.api_keys and not settings.host.startswith(("127.", "localhost", "::1")):
        lines.append("Anyone who can reach this port can use it. Set STLS_API_KEYS to need a key.")
    return "\n".join([*lines, "Ctrl-C stops it."])
