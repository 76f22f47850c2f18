"""What every application declares holds together, and reaches every way in."""

import dataclasses
import json

import pytest

from service.examples import EXAMPLES
from service.files.source import FileOptions
from service.viewing import result_view
from service.wire.specs import Scalar, holds_arrays, record_of
from stls_cli.main import main
from stls_engine import Problem, solve
from stls_engine.applications.registry import APPLICATIONS
from worker.forms.results import to_json

KINDS = pytest.mark.parametrize("kind", APPLICATIONS)
SCALARS = {"number": float, "whole": int, "switch": bool}


@KINDS
def test_each_input_is_a_field_of_its_declared_type(kind):
    application = APPLICATIONS[kind]
    known = record_of(application.problem).paths | record_of(FileOptions).paths
    for name, declared in application.interface.inputs.items():
        spec, kind_of_flag = known[name].spec, declared.get("type", "text")
        if kind_of_flag == "array":
            assert holds_arrays(spec), name
        elif kind_of_flag != "text" and not holds_arrays(spec):
            assert spec == Scalar((SCALARS[kind_of_flag],)), name


@KINDS
def test_the_command_solves_saves_and_draws_an_example(kind, tmp_path, capsys):
    application = APPLICATIONS[kind]
    problem, out, plot = (tmp_path / name for name in ("problem.json", "out.csv", "plot.svg"))
    problem.write_text(json.dumps(EXAMPLES[next(iter(application.examples))].body))
    words = [application.interface.command, problem, "--json", "--out", out, "--plot", plot]
    assert main(list(map(str, words))) == 0
    view = result_view(kind, json.loads(capsys.readouterr().out))
    assert view.plots
    assert all(described.title in plot.read_text() for described in view.plots)
    rows = len(next(iter(view.sheet.values())))
    assert len(out.read_text().splitlines()) == 1 + rows


def test_a_subclass_is_solved_as_its_base():
    @dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
    class Labelled(Problem):
        label: str = ""

    assert solve(Labelled(A=[[1.0], [2.0]], y=[3.0, 6.0], lambda_=0)).x == pytest.approx([3])
    with pytest.raises(TypeError, match="not dict"):
        solve({})


def test_results_of_a_newer_release_are_still_shown():
    result = json.loads(to_json(solve(Problem(A=[[1.0], [2.0]], y=[3.0, 6.0], lambda_=0))))
    assert result_view("solve", result | {"novel": 1}).table.cells(9) == ([["0", "3"]], 0)
    assert result_view("novel", result).headline.startswith("Converged")
