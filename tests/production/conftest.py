"""These start many servers, so they run only when named: `scripts/test tests/production`."""

import pytest


@pytest.fixture(scope="module", autouse=True)
def only_when_named(request):
    if not any("production" in argument for argument in request.config.args):
        pytest.skip("slow; run scripts/test tests/production")
