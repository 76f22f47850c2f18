import pytest

from tests.stack import running_stack


def pytest_make_parametrize_id(val, argname):
    """A file's bytes may hold the time, and the test processes must agree on every test's name."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A real `stls serve` with one worker, shared by all tests that leave it as it was."""
    with running_stack(tmp_path_factory.mktemp("service")) as stack:
        yield stack
