"""Each program in examples/ runs against the real service."""

import os
import sys

import pytest
from numpy.testing import assert_allclose

from stls_engine import Problem, solve
from tests.inputs import run_program
from tests.stack import ROOT

DATA = {"A": [[1.0, 0.2, 0.0], [0.1, 0.9, 0.4]], "y": [1.1, 0.1]}
PROGRAMS = {
    "solve.sh": ["sh"],
    "solve.py": [sys.executable],
    "solve.mjs": ["node"],
    "follow.mjs": ["node"],
    "solve.R": ["Rscript"],
    "solve_stls.m": ["octave", "--norc"],
}


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("examples/*.*")))
def test_it_solves_inline_and_polls_a_global_job(service, name):
    for tool in {"solve.sh": ["curl", "jq"], "solve_stls.m": ["curl"]}.get(name, []):
        run_program(tool, "--version")
    environment = os.environ | {"STLS_URL": service.url, "no_proxy": "*"}
    output = run_program(*PROGRAMS[name], name, cwd=ROOT / "examples", env=environment)
    inline, queued = (line.split() for line in output.splitlines())
    assert (inline[0], queued[0]) == ("converged", "optimal")
    for words, form in ((inline, {"lambda_": 0.02}), (queued, {"mu": 1})):
        assert_allclose(list(map(float, words[3:])), solve(Problem(**DATA, **form)).x, atol=1e-4)
