"""The client against the real service, through a gateway that has bad moments."""

import socket
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from stls_client import Client, InvalidProblemError, StlsError, UnavailableError
from tests.samples import SMALL

PROBLEM = {"A": SMALL.A, "y": SMALL.y, "lambda_": 0.01}
LOST = object()


class Relay(BaseHTTPRequestHandler):
    """A mishap is a lost reply, a Retry-After, a full queue's progress or a foreign body."""

    def relay(self):
        gateway = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        gateway.arrivals.append(time.monotonic())
        mishap = gateway.mishaps.pop(0) if gateway.mishaps else None
        if isinstance(mishap, bytes):
            return self.answer(200, {}, mishap)
        if isinstance(mishap, int):
            return self.answer(429, {"Queue-Progress": mishap}, b"")
        if isinstance(mishap, str):
            return self.answer(503, {"Retry-After": mishap}, b"<h1>Busy</h1>")
        headers = {name: value for name, value in self.headers.items() if name != "Host"}
        reply = gateway.upstream.request(self.command, self.path, content=body, headers=headers)
        gateway.replies.append(reply)
        if mishap is not LOST:
            content_type = {"Content-Type": reply.headers.get("Content-Type", "")}
            self.answer(reply.status_code, content_type, reply.content)

    do_GET = do_POST = do_DELETE = relay

    def answer(self, status, headers, body):
        self.send_response_only(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


@pytest.fixture
def gateway(service):
    with HTTPServer(("127.0.0.1", 0), Relay) as server:
        server.upstream = service.http
        server.mishaps, server.arrivals, server.replies = [], [], []
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def client(gateway):
    with Client(f"127.0.0.1:{gateway.server_port}", retry_for=30) as client:
        yield client


@pytest.mark.parametrize("queue", [False, True])
def test_a_lost_reply_makes_no_second_job(gateway, client, queue):
    gateway.mishaps += [LOST, LOST]
    job = client.submit(**PROBLEM, queue=queue)
    assert [reply.json()["id"] for reply in gateway.replies] == [job.id] * 3


def test_waiting_and_deleting_outlast_lost_replies(gateway, client):
    job = client.submit(**PROBLEM)
    gateway.mishaps += [LOST, "0"]
    assert job.refresh().wait().termination == "converged"
    gateway.mishaps.append(LOST)
    job.delete()
    assert [reply.status_code for reply in gateway.replies[-2:]] == [204, 404]


def test_retry_after_is_honoured(gateway, client):
    gateway.mishaps.append("1")
    assert client.solve(**PROBLEM).termination == "converged"
    assert gateway.arrivals[1] - gateway.arrivals[0] >= 1


@pytest.mark.parametrize("as_date", [False, True])
def test_a_retry_after_beyond_the_clients_patience_is_an_error_at_once(gateway, client, as_date):
    gateway.mishaps.append(formatdate(time.time() + 3600, usegmt=True) if as_date else "3600")
    with pytest.raises(UnavailableError, match="503"):
        client.solve(**PROBLEM)
    assert len(gateway.arrivals) == 1


def test_a_full_queue_is_waited_for_only_while_it_moves(gateway, monkeypatch):
    monkeypatch.setattr("stls_client.transport._backoff", lambda _: 0.1)
    with Client(f"127.0.0.1:{gateway.server_port}", retry_for=0.25) as client:
        gateway.mishaps += range(5)
        assert client.solve(**PROBLEM).termination == "converged"
        gateway.mishaps += [7] * 5
        with pytest.raises(UnavailableError):
            client.solve(**PROBLEM)


def test_bad_input_is_not_retried(gateway, client):
    with pytest.raises(InvalidProblemError):
        client.solve(SMALL.A, SMALL.y[1:])
    assert len(gateway.arrivals) == 1


def test_your_own_key_finds_the_first_job_again(client):
    first = client.submit(**PROBLEM, idempotency_key="März, run 17")
    assert client.submit(**PROBLEM, idempotency_key="März, run 17").id == first.id
    with pytest.raises(InvalidProblemError) as caught:
        client.submit(**PROBLEM | {"lambda_": 0.5}, idempotency_key="März, run 17")
    assert caught.value.type.endswith("idempotency-conflict")


def test_an_absent_service_is_named_without_its_password():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with (
            Client(f"http://me:secret@{address}", retry_for=0.2) as client,
            pytest.raises(UnavailableError, match=f"No answer from http://{address}"),
        ):
            client.solve(**PROBLEM)


@pytest.mark.parametrize("body", [b"<h1>Welcome</h1>", b"[]", b'{"status": "ok"}'])
def test_another_kind_of_server_is_recognised(gateway, client, body):
    gateway.mishaps.append(body)
    with pytest.raises(StlsError, match="not as an stls service does"):
        client.solve(**PROBLEM)


def test_a_wrong_path_in_the_url_is_no_missing_job(service):
    with Client(f"{service.url}/v1") as client, pytest.raises(StlsError, match="Check the URL"):
        client.solve(**PROBLEM)


@pytest.mark.parametrize("url", ["ftp://127.0.0.1", "http://", "http://127.0.0.1:port"])
def test_a_bad_url_is_refused(url):
    with pytest.raises(StlsError, match="URL"):
        Client(url)
