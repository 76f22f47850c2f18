import dataclasses
import json

import numpy as np
import pytest
from scipy import sparse

from stls_engine import Noise, Options, Penalty, Problem, Structure
from worker.forms import codec
from worker.forms.results import to_json


def stored(value):
    return bytearray(b"".join(codec.dump(value)))


def test_a_problem_comes_back_as_it_was():
    rng = np.random.default_rng(0)
    problem = Problem(
        A=np.asfortranarray(rng.standard_normal((3, 2)) * (1 + 2j)),
        y=rng.standard_normal(6)[::2],
        lambda_=0.1,
        noise=Noise(A_std=0.5),
        structure=Structure(A_atoms=[sparse.eye_array(3, 2), np.ones((3, 2))]),
        penalty=Penalty(weights=np.array([0.0, 2.0])),
        options=Options(time_limit=7),
        column_names=("α", '"'),
    )
    loaded = codec.load(Problem, stored(problem))
    assert stored(loaded) == stored(problem)
    assert np.array_equal(loaded.A, problem.A)
    assert np.array_equal(loaded.y, problem.y)
    assert sparse.coo_array(loaded.structure.A_atoms[0]).toarray().tolist() == np.eye(3, 2).tolist()
    assert (loaded.options.time_limit, loaded.column_names) == (7, ("α", '"'))


@dataclasses.dataclass
class Earlier:
    kept: int


@dataclasses.dataclass
class Later(Earlier):
    added: int = 5
    optional: int | None = None


def test_a_later_release_may_add_fields():
    assert codec.load(Later, stored(Earlier(1))) == Later(1, 5, None)


def test_what_cannot_be_read_says_why():
    with pytest.raises(codec.FormatError, match="uses added, from a newer release"):
        codec.load(Earlier, stored(Later(1)))
    newer = stored(Earlier(1))
    newer[4] += 1
    with pytest.raises(codec.FormatError, match="format 2"):
        codec.load(Earlier, newer)
    with pytest.raises(codec.FormatError, match="damaged"):
        codec.load(Earlier, bytearray())


def test_python_objects_are_never_loaded():
    payload = stored(Earlier(np.zeros(1))).replace(b'"<f8"', b'"|O8"')
    with pytest.raises(ValueError, match="OBJECT"):
        codec.load(Earlier, payload)


@pytest.mark.parametrize("shape", [(3,), (120_001,), (301, 400), (2, 60_000)])
def test_arrays_of_any_size_become_the_same_json(shape):
    real = np.asfortranarray(np.random.default_rng(0).standard_normal(shape))
    written = json.loads(to_json(Later(real, 5, real * (1 + 2j))))
    complex_ = {"re": real.tolist(), "im": (2 * real).tolist()}
    assert written == {"kept": real.tolist(), "added": 5, "optional": complex_}


def test_a_sparse_matrix_is_stored_and_read_without_unfolding():
    A = sparse.random_array((3000, 5000), density=1e-3, rng=0)
    stored = bytearray().join(codec.dump(Problem(A=A, y=np.ones(3000), lambda_=1)))
    assert len(stored) < 20 * A.nnz
    loaded = codec.load(Problem, stored).A
    assert (loaded != A).nnz == 0
    assert np.shares_memory(loaded.data, np.frombuffer(stored, np.uint8))
