import pytest

from tests.stack import running_stack


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A real `stls serve` with one worker, shared by all tests that leave it as it was."""
    with running_stack(tmp_path_factory.mktemp("service")) as stack:
        yield stack
