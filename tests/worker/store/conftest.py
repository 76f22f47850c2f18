import pytest

from tests.stack import running_store
from worker.store import Connection


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with running_store(tmp_path_factory.mktemp("store")) as url:
        yield url


@pytest.fixture
def connection(url):
    connection = Connection(url)
    yield connection
    connection.redis.config_set("maxmemory", 0)
    connection.redis.flushall()
    connection.close()
