import dataclasses
import inspect
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import stls_client
import stls_engine
from stls_client import Client
from stls_client.results import RESULT_TYPES
from stls_engine.applications import spectrum
from stls_engine.applications.registry import APPLICATIONS
from tests.samples import (
    SMALL,
    SMALL_LAMBDA,
    endless_job_on,
    endless_problem,
    fit,
    two_source_snapshot,
)
from tests.stack import ROOT, running_stack

A, y = SMALL.A, SMALL.y


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


@pytest.fixture
def endless_job(service):
    with endless_job_on(service) as job:
        yield job


def test_solve_gives_the_engines_answer_as_arrays(client):
    result = client.solve(A, y, lambda_=SMALL_LAMBDA)
    expected = stls_engine.solve(stls_engine.Problem(A=A, y=y, lambda_=SMALL_LAMBDA))
    np.testing.assert_allclose(result.x, expected.x, atol=1e-9)
    assert result.fit == pytest.approx(fit(A, y, result.x), rel=1e-9)
    assert result.x[result.support].all()
    assert (result.lambda_, result.termination) == (SMALL_LAMBDA, "converged")
    assert (result.lower_bound, result.path, result.warnings) == (None, None, [])
    assert result.trace[-1].objective == pytest.approx(result.objective)
    assert len(repr(result)) < 1000


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        lambda A: np.repeat(A, 2, axis=1)[:, ::2],
        lambda A: A.astype(">f4"),
        lambda A: A.astype(np.int16),
        lambda A: A.tolist(),
        list,
        sparse.csr_array,
        sparse.csc_matrix,
    ],
)
def test_every_form_of_a_matrix_means_the_same(client, form):
    whole = np.round(10 * A)
    result = client.solve(form(whole), y, lambda_=0.1)
    assert result.support.size
    assert result.fit == pytest.approx(fit(whole, y, result.x), rel=1e-9)


def test_complex_snapshots_go_there_and_back(client):
    rng = np.random.default_rng(0)
    B = A + 1j * rng.standard_normal(A.shape) / 5
    Y = B[:, [3, 9]] @ np.array([[1 + 1j, 2], [-1j, 1]])
    result = client.solve(B, Y, lambda_=0.01, include=["perturbation"])
    assert result.x.shape == (40, 2)
    assert {3, 9} <= set(result.support)
    np.testing.assert_allclose((B + result.E) @ result.x, Y + result.e, atol=1e-8)


@pytest.mark.parametrize("scale", [1, 1j])
@pytest.mark.parametrize(
    "form",
    [
        np.array,
        list,
        lambda atoms: list(map(sparse.csr_array, atoms)),
        lambda atoms: [{"re": atom.real, "im": atom.imag} for atom in atoms],
    ],
)
def test_atoms_may_be_stacked_listed_or_sparse(client, form, scale):
    atoms = [scale * np.eye(*A.shape, k) for k in (-1, 0, 2)]
    result = client.solve(
        A,
        y,
        lambda_=SMALL_LAMBDA,
        structure={"A_atoms": form(atoms)},
        W=np.linspace(1, 2, 23),
        include=["perturbation"],
    )
    assert np.abs(result.E).max() > 0
    np.testing.assert_allclose(result.E, np.tensordot(result.epsilon_A, atoms, 1), atol=1e-12)


def test_numpy_scalars_labels_and_paths_are_understood(client, tmp_path):
    np.save(tmp_path / "std.npy", np.zeros(40))
    result = client.solve(
        A,
        y,
        lambda_=np.float32(0.25),
        refit=np.True_,
        noise={"A_std": tmp_path / "std.npy"},
        penalty={"groups": np.arange(40) // 2},
        column_names=np.array([f"c{j}" for j in range(40)]),
    )
    assert result.fit == pytest.approx(np.sum((y - A @ result.x) ** 2))
    assert result.support.size
    assert set(result.support) == set(result.support ^ 1)
    assert result.column_names[7] == "c7"
    assert result.refit.fit < result.fit


def test_an_empty_support_still_indexes(client):
    result = client.solve(A, y, lambda_=1e6)
    assert result.x[result.support].shape == (0,)
    assert result.warnings


def test_doa_finds_the_angles(client):
    result = client.doa(two_source_snapshot(), spacing=0.5)
    np.testing.assert_allclose(result.angles_deg, [-20, 15], atol=0.1)
    np.testing.assert_allclose(result.amplitudes, 1, atol=0.05)


def test_spectrum_sensing_gives_the_engines_answer(client):
    problem = spectrum.example()
    result = client.spectrum_sensing(**dataclasses.asdict(problem))
    expected = stls_engine.solve(problem)
    np.testing.assert_allclose(result.sources[0].position, expected.sources[0].position, atol=1e-6)
    assert result.power_map.total.shape == expected.power_map.total.shape


@pytest.mark.parametrize(
    ("ours", "engines"),
    [
        (stls_client.Progress, stls_engine.Progress),
        *((RESULT_TYPES[kind], application.result) for kind, application in APPLICATIONS.items()),
    ],
)
def test_result_types_declare_the_engines_fields(ours, engines):
    declared = {name for base in ours.__mro__ for name in inspect.get_annotations(base)}
    assert declared == {f.name for f in dataclasses.fields(engines) if "private" not in f.metadata}


def test_solve_waits_for_a_queued_job(client):
    result = client.solve(A, y, mu=1.5, solver="branch_and_bound")
    assert result.termination == "optimal"
    assert result.lower_bound <= fit(A, y, result.x) <= result.lower_bound * 1.001


def test_a_job_reports_progress_and_keeps_its_best_point_when_cancelled(endless_job):
    seen = []
    with pytest.raises(stls_client.WaitTimeoutError, match="still running"):
        endless_job.wait(timeout=0.3, on_progress=seen.append)
    result = endless_job.cancel()
    assert (endless_job.status, result.termination) == ("cancelled", "cancelled")
    assert result.lower_bound <= result.objective <= seen[-1].objective * (1 + 1e-9)
    np.testing.assert_array_equal(endless_job.wait().x, result.x)


def test_a_poll_may_be_held_for_longer_than_the_timeout(service, endless_job):
    with Client(service.url, timeout=2, retry_for=0) as hasty:
        assert hasty.job(endless_job.id).refresh(wait=2.1).status == "running"


def test_an_interrupted_solve_does_not_leave_its_job_running(client):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        client.solve(**endless_problem(), on_progress=interrupt)
    assert next(client.jobs()).wait(timeout=30).termination == "cancelled"


def test_jobs_are_listed_across_pages_and_deleted(client):
    made = [client.submit(A=[[1.0]], y=[k], lambda_=0.1, queue=False).id for k in range(55)]
    listed = [job for job in client.jobs("succeeded") if job.id in made]
    assert [job.id for job in listed] == made[::-1]
    assert listed[0].result is None
    assert listed[0].wait().x.shape == (1,)
    listed[0].delete()
    with pytest.raises(stls_client.JobNotFoundError):
        client.job(made[-1])


@pytest.mark.parametrize("job_id", ["", "..", "a/b?c", "../examples"])
def test_an_odd_id_names_no_other_route(client, job_id):
    with pytest.raises(stls_client.JobNotFoundError):
        client.job(job_id)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"y": np.where(np.arange(20) == 3, np.nan, y)}, "y[3]"),
        ({"y": np.ma.masked_array(y, np.arange(20) == 5)}, "y[5]"),
        ({"A": [[1, 2], [3]]}, "A[1]"),
        ({"lamda": 1}, "lamda"),
        ({"noise": {"A_std": {1, 2}}}, "noise.A_std"),
    ],
)
def test_bad_input_names_its_field(client, fields, field):
    with pytest.raises(stls_client.InvalidProblemError) as caught:
        client.solve(**{"A": A, "y": y, **fields})
    assert caught.value.errors[0][0] == field
    assert str(caught.value).count(caught.value.errors[0][1]) == 1


@pytest.mark.parametrize("queue", [False, True])
def test_a_problem_without_a_solution_is_one_error_inline_or_queued(client, queue):
    with pytest.raises(stls_client.InvalidProblemError) as caught:
        client.submit(A=[[1, 0], [0, 0], [0, 0]], y=[1, 1, 0], lambda_=0, queue=queue).wait()
    assert caught.value.status == 422


def test_a_key_is_sent_and_a_queued_job_can_be_cancelled(tmp_path, monkeypatch):
    with running_stack(tmp_path, workers=0, api_keys="first,second", max_queued=1) as stack:
        with Client(stack.url) as nobody, pytest.raises(stls_client.AccessError):
            nobody.solve(A, y)
        monkeypatch.setenv("STLS_URL", stack.url)
        monkeypatch.setenv("STLS_API_KEY", "first\n")
        with Client(retry_for=0) as first, Client(api_key="second") as second:
            job = first.submit(A=A, y=y)
            with pytest.raises(stls_client.JobNotFoundError):
                second.job(job.id)
            with pytest.raises(stls_client.UnavailableError) as overloaded:
                first.submit(A=A, y=y)
            assert overloaded.value.status == 429
            assert job.cancel() is None
            with pytest.raises(stls_client.JobCancelledError):
                job.wait()


def test_it_imports_nothing_of_the_service():
    code = "import sys, stls_client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "numba", "pydantic", "stls_engine", "service"} & set(loaded)


def test_the_manuals_examples_run(service, monkeypatch, capsys):
    monkeypatch.setenv("STLS_URL", service.url)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/client.md").read_text(), re.DOTALL)
    exec("\n".join(blocks), {})
    printed = capsys.readouterr().out
    assert printed.startswith("converged [ 3 17]")
    assert printed.endswith("(('lambda', 'must not be negative'),)\n")
