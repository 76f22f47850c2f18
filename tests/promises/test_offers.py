import pytest

from tests.promises.comparison import broken
from tests.promises.offers import OFFERS
from tests.promises.problems import solved
from tests.promises.releases import RELEASES, assert_same_answer, promised


@pytest.mark.parametrize("subject", OFFERS)
def test_nothing_that_was_released_is_gone(release, subject):
    faults = broken(promised(release, subject), OFFERS[subject]())
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("release", "name"), [(each, name) for each in RELEASES for name in promised(each, "answers")]
)
def test_answers_stay(release, name):
    assert_same_answer(release, name, solved(name))
