"""What R's and Octave's own encoders and savers write by default."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from service.decoding import decode
from tests.inputs import LIMITS, from_json, refusal, run_program, upload

A = np.array([[1.5, 2, 0.25], [4, -5, 6]])
Y = np.array([1.0, 2])

R = r"""
library(jsonlite)
A <- matrix(c(1.5, 4, 2, -5, 0.25, 6), 2); y <- c(1, 2)
put <- function(name, ...) writeLines(toJSON(list(...)), name)
put("boxed", A = A, y = y, lambda = 0.1, mu = NULL, solver = "alternating", intercept = TRUE,
    options = list(max_iterations = 50), noise = list(A_std = 0.5), include = "perturbation")
put("complex", A = A + 2i, y = y * 1i, lambda = 0.1)
put("column", A = A[, 1, drop = FALSE], y = matrix(y), lambda = 0.1, column_names = "a")
put("atoms", A = A, y = y, lambda = 0.1, structure = list(A_atoms = list(A, 2 * A)))
put("groups", A = A, y = y, lambda = 0.1, penalty = list(groups = factor(c("u", "u", "v"))))
put("rounded", A = A / 7, y = y, lambda = 0.1)
put("na", A = replace(A, 4, NA), y = y)
put("nan", A = A, y = c(NaN, 1))
put("frame", A = data.frame(A), y = y)
frame <- data.frame(A, y)
write.csv(frame, "write.csv"); write.csv2(frame, "write.csv2"); write.table(frame, "write.table")
write.table(frame, "tabs", sep = "\t", quote = FALSE)
saveRDS(frame, "rds")
"""
OCTAVE = r"""
A = [1.5 2 0.25; 4 -5 6]; y = [1; 2];
function put(name, varargin)
  file = fopen(name, 'w'); fputs(file, jsonencode(struct(varargin{:}))); fclose(file);
end
put('plain', 'A', A, 'y', y, 'lambda', 0.1, 'mu', [], 'intercept', true);
put('column', 'A', A(:, 1), 'y', y, 'lambda', 0.1);
put('row', 'A', A(1, :), 'y', 1, 'lambda', 0.1);
put('atoms', 'A', A, 'y', y, 'lambda', 0.1, 'structure', struct('A_atoms', {{A, 2 * A}}));
put('pages', 'A', A, 'y', y, 'lambda', 0.1, 'structure', struct('A_atoms', cat(3, A, A, A, A)));
put('nan', 'A', A, 'y', [1; NaN]);
save text A y; save -v6 v6 A y; save -v7 v7 A y; save -z zipped A y; save -binary binary A y
save -hdf5 hdf5 A y; save -v4 v4 A y
Ay = [A y]; save -ascii ascii Ay; csvwrite('csvwrite', Ay);
dlmwrite('dlmwrite', Ay + 2i);
S = sparse(A); Z = A + 2i; atoms = {A, 2 * A}; data.A = A; data.y = y;
save -v7 mixed S Z y atoms; save -v7 nested data; save complextext Z y
"""


def written_by(folder, *command):
    run_program(*command, cwd=folder)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def r(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("r")).joinpath("write.R").write_text(R)
    return written_by(folder, "Rscript", "write.R")


@pytest.fixture(scope="module")
def octave(tmp_path_factory):
    return written_by(tmp_path_factory.mktemp("octave"), "octave", "--norc", "--eval", OCTAVE)


def test_r_boxes_scalars(r):
    problem = from_json(r["boxed"])
    assert_array_equal(problem.A, A)
    assert (problem.lambda_, problem.mu, problem.solver) == (0.1, None, "alternating")
    assert (problem.intercept, problem.options.max_iterations) == (True, 50)
    assert (problem.noise.A_std, problem.include) == (0.5, ("perturbation",))


def test_r_arrays(r):
    assert_array_equal(from_json(r["complex"]).A, A + 2j)
    assert_array_equal(from_json(r["complex"]).y, Y * 1j)
    assert_array_equal(from_json(r["column"]).A, A[:, :1])
    assert_array_equal(from_json(r["atoms"]).structure.A_atoms, [A, 2 * A])
    assert from_json(r["groups"]).penalty.groups == ("u", "u", "v")


def test_r_rounding_gets_a_note(r):
    assert "digits = NA" in decode("solve", r["rounded"], None, LIMITS).notes[0]
    assert not decode("solve", r["boxed"], None, LIMITS).notes


def test_r_faults(r):
    assert refusal(from_json, r["na"]).detail.startswith("A[1][1]: must be a finite number")
    assert refusal(from_json, r["nan"]).detail.startswith("y[0]: must be a finite number")
    assert "data frame" in refusal(from_json, r["frame"]).detail
    assert "R's own format" in refusal(upload, r["rds"]).detail


@pytest.mark.parametrize("name", ["write.csv", "write.csv2", "write.table", "tabs"])
def test_r_tables(r, name):
    problem = upload(r[name], target="y").problem
    assert_array_equal(np.c_[problem.A, problem.y], np.c_[A, Y])
    assert problem.column_names == ("X1", "X2", "X3")


def test_octave_json(octave):
    assert_array_equal(from_json(octave["plain"]).A, A)
    assert_array_equal(from_json(octave["column"]).A, A[:, :1])
    assert_array_equal(from_json(octave["row"]).A, A[:1])
    assert_array_equal(from_json(octave["atoms"]).structure.A_atoms, [A, 2 * A])
    assert "cell array" in refusal(from_json, octave["pages"]).detail
    assert refusal(from_json, octave["nan"]).errors[0].field == "y[1]"


@pytest.mark.parametrize("name", ["text", "v4", "v6", "v7", "zipped", "nested"])
def test_octave_bundles(octave, name):
    problem = upload(octave[name]).problem
    assert_array_equal(np.c_[problem.A, problem.y], np.c_[A, Y])


@pytest.mark.parametrize(("name", "shift"), [("ascii", 0), ("csvwrite", 0), ("dlmwrite", 2j)])
def test_octave_tables(octave, name, shift):
    problem = upload(octave[name], target="-1").problem
    assert_array_equal(np.c_[problem.A, problem.y], np.c_[A, Y] + shift)


def test_octave_sparse_complex_and_cells(octave):
    assert_array_equal(upload(octave["mixed"], A="S").problem.A, A)
    assert_array_equal(upload(octave["complextext"], A="Z").problem.A, A + 2j)
    problem = upload(octave["mixed"], A="Z", **{"structure.A_atoms": "atoms"}).problem
    assert_array_equal(problem.A, A + 2j)
    assert_array_equal(problem.structure.A_atoms, [A, 2 * A])


@pytest.mark.parametrize("name", ["binary", "hdf5"])
def test_octave_formats_that_are_not_read_say_what_is(octave, name):
    assert "v7" in refusal(upload, octave[name]).detail
