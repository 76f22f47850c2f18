"""Celery must reach the very database that the store uses, however its URL is written."""

import pytest

from tests.stack import running_store
from worker.broker import QUEUE, create_celery, wake_workers
from worker.store import Connection


def test_messages_reach_the_stores_database(tmp_path):
    with running_store(tmp_path / "a b;c") as open_url:
        with Connection(open_url).redis as redis:
            redis.config_set("requirepass", "p;@ss")
        url = f"{open_url}?password=p%3B%40ss&db=3"
        with create_celery(url) as app, Connection(url).redis as redis:
            wake_workers(app, 2)
            assert redis.llen(QUEUE) == 2


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("redis://localhost", ("localhost", 6379, "0", None)),
        ("redis://me:a;b%2F@[::1]:7000?db=2", ("::1", 7000, "2", "a;b/")),
    ],
)
def test_addresses_carry_over(url, expected):
    with create_celery(url).connection_for_write() as broker:
        assert (broker.hostname, broker.port, broker.virtual_host, broker.password) == expected


def test_certificates_are_checked():
    with create_celery("rediss://localhost?ssl_ca_certs=ca.pem").connection_for_write() as broker:
        assert broker.ssl == {"ssl_cert_reqs": "required", "ssl_ca_certs": "ca.pem"}
