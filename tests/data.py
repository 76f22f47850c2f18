"""Real data with known answers. It belongs to others, so it lives outside the repository."""

import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("STLS_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def real_data(name):
    """The file's path; skips the test where it is absent."""
    if not (FOLDER / name).exists():
        pytest.skip(f"{name} is third-party data; set STLS_TEST_DATA to a folder that holds it")
    return FOLDER / name
