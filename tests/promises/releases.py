"""What each release promised, from its folder in `frozen/`."""

from pathlib import Path

import pytest
import yaml

from tests.promises.problems import answer

FROZEN = Path(__file__).with_name("frozen")
RELEASES = sorted(folder.name for folder in FROZEN.glob("*/"))


def promised(release, subject):
    return yaml.safe_load((FROZEN / release / f"{subject}.yaml").read_text(encoding="utf-8"))


def assert_same_answer(release, name, result):
    """Within what a solver's stopping rule leaves open, which is far less than the noise."""
    found = answer(name, result)
    for key, value in promised(release, "answers")[name].items():
        expected = value if isinstance(value, str) else pytest.approx(value, rel=1e-3, abs=1e-4)
        assert found[key] == expected, f"{name}: {key} was {value}, is {found[key]}"
