"""The service on redis-server: with TLS, through a failover, and set up badly."""

import select
import socket
import socketserver
import subprocess
import threading
from contextlib import ExitStack, contextmanager, suppress

import pytest
import redis

from tests.jobs import cancel, endless_problem, finish, get, in_progress, post, small_problem
from tests.servers import installed, redis_server
from tests.stack import running_stack, wait_until
from worker.store import Connection, StoreUnavailable


def certificate(folder, name):
    """The options of a server with a self-signed certificate for 127.0.0.1."""
    file, key = folder / f"{name}.pem", folder / f"{name}.key"
    request = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test"
    words = [*request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([installed("openssl"), *words, "-out", file, "-keyout", key], check=True)
    return {"tls_cert_file": file, "tls_key_file": key, "tls_ca_cert_file": file}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tls")


@pytest.fixture(scope="module")
def tls(folder):
    certificate(folder, "other")
    return certificate(folder, "own") | {"tls": True, "tls_auth_clients": "no"}


@pytest.fixture(scope="module")
def ports(folder, tls):
    with redis_server(folder / "a", **tls) as secure, redis_server(folder / "b") as plain:
        yield {"secure": secure, "plain": plain}


@contextmanager
def movable_address(port):
    """Like a DNS name: new connections go to its `target`, and open ones stay where they are."""

    class Forward(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", address.target)) as far:
                other = {self.request: far, far: self.request}
                while data := (source := select.select(list(other), [], [])[0][0]).recv(1 << 16):
                    other[source].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forward) as address:
        address.target, address.daemon_threads = port, True
        threading.Thread(target=address.serve_forever, args=[0.05]).start()
        try:
            yield address
        finally:
            address.shutdown()


def test_jobs_go_on_over_tls_when_the_primary_becomes_a_replica(tmp_path, tls):
    options = tls | {"appendonly": "yes", "tls_replication": "yes", "repl_diskless_sync_delay": 0}
    query = f"?ssl_ca_certs={tls['tls_cert_file']}&ssl_min_version=772"
    with ExitStack() as running:
        ports = [running.enter_context(redis_server(tmp_path / n, **options)) for n in "ab"]
        old, new = (redis.Redis.from_url(f"rediss://127.0.0.1:{port}{query}") for port in ports)
        running.enter_context(old), running.enter_context(new)
        new.replicaof("127.0.0.1", ports[0])
        address = running.enter_context(movable_address(ports[0]))
        url = f"rediss://127.0.0.1:{address.server_address[1]}{query}"
        stack = running.enter_context(running_stack(tmp_path, redis_url=url, workers=2))
        done = finish(stack, post(stack, small_problem(), queue=True))
        going = in_progress(stack, post(stack, endless_problem(max_iterations=10**9)))
        wait_until(lambda: new.exists(f"stls:job:{going['id']}"))
        new.replicaof("NO", "ONE")
        address.target = ports[1]
        old.replicaof("127.0.0.1", ports[1])
        assert finish(stack, post(stack, small_problem(), queue=True))["status"] == "succeeded"
        assert post(stack, small_problem())["result"]["warnings"] == done["result"]["warnings"]
        assert get(stack, done) == done
        ended = cancel(stack, going)
        assert (ended["attempts"], ended["result"]["termination"]) == (1, "cancelled")
        assert finish(stack, post(stack, small_problem(), queue=True))["status"] == "succeeded"
        assert "keeps no log" not in stack.log


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("rediss://127.0.0.1:{secure}", "certificate is not trusted"),
        ("rediss://127.0.0.1:{secure}?ssl_ca_certs={folder}/other.pem", "is not trusted"),
        ("rediss://localhost:{secure}?ssl_ca_certs={folder}/own.pem", "another host name"),
        ("rediss://127.0.0.1:{secure}?ssl_ca_certs={folder}/own.key", "TLS with the job store"),
        ("redis://127.0.0.1:{secure}", "begin its URL with rediss://"),
        ("rediss://127.0.0.1:{plain}", "begin its URL with redis://"),
    ],
)
def test_a_fault_of_tls_is_named(ports, folder, url, cause):
    connection = Connection(url.format(folder=folder, **ports))
    with pytest.raises(StoreUnavailable, match=cause):
        connection.command("PING")
    connection.close()


def test_the_banner_and_each_process_give_the_cause_once(ports, tmp_path):
    with running_stack(
        tmp_path, redis_url=f"rediss://127.0.0.1:{ports['secure']}", lease=1
    ) as stack:
        wait_until(lambda: "waiting for the job store: " in stack.log)
        assert "not stored" in post(stack, small_problem())["result"]["warnings"][0]
    assert "NOT ready: the job store's certificate is not trusted" in stack.log
    assert "stls is ready" not in stack.log
    lines = [line for line in stack.log.splitlines() if "trusted" in line and "job=" not in line]
    assert len(lines) == 3, stack.log


def test_a_store_without_persistence_is_warned_of(ports, tmp_path):
    with running_stack(
        tmp_path, redis_url=f"redis://127.0.0.1:{ports['plain']}", workers=0
    ) as stack:
        wait_until(lambda: "so a restart loses jobs; set appendonly yes" in stack.log)
