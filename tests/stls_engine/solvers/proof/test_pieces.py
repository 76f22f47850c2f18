"""A proof that is saved, resumed or divided ends as the whole one does."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

from stls_engine import Options, Problem, Progress, solve
from stls_engine.spec.joining import join
from stls_engine.synthetic import gaussian_sample
from tests.small_problems import REFERENCE_CASES
from worker.forms import codec
from worker.forms.results import to_json


def long_proof(form="mu"):
    sample = gaussian_sample(20, 40, 5, snr_db=0 if form == "mu" else 10, seed=1)
    value = 0.8 * np.abs(sample.x).sum() if form == "mu" else sample.moderate_lambda()
    return Problem(A=sample.A, y=sample.y, solver="branch_and_bound", **{form: value})


def stored(progress):
    return codec.load(Progress, bytearray(b"".join(codec.dump(progress))))


def run_for(problem, polls, resume=None, team=None):
    reports, count = [], itertools.count()
    hooks = {"on_progress": reports.append, "should_stop": lambda: next(count) >= polls}
    result = solve(problem, resume=resume, team=team, **hooks)
    return result, stored(reports[-1]) if reports else None


class Queue:
    """Takes every part on offer until there have been `most`."""

    def __init__(self, most, point=None, accepts=True):
        self.parts, self.most, self.point, self.accepts = [], most, point, accepts

    def wants_part(self):
        return len(self.parts) < self.most

    def hand_over(self, part, rest):
        assert part.tree.name in rest.tree.given
        self.parts.append(stored(part))
        return self.accepts

    def better_point(self):
        point, self.point = self.point, None
        return point

    def leads(self):
        return False


def pieces_of(problem, most, polls=10**9):
    team = Queue(most)
    result, first = run_for(problem, polls, team=team)
    if not team.parts:
        return result, []
    assert result.termination == "cancelled"
    return result, [first, *(run_for(problem, polls, part, team)[1] for part in team.parts)]


@pytest.mark.parametrize("form", ["mu", "lambda_"])
def test_a_proof_in_short_slices_repeats_little(form):
    problem, saved = long_proof(form), None
    whole = solve(problem)
    for slices in range(1, 200):  # noqa: B007
        result, saved = run_for(problem, 60, saved)
        if result.termination == "optimal":
            break
    assert result.termination == "optimal"
    assert slices > 2
    assert result.iterations < 1.5 * whole.iterations
    assert result.objective == pytest.approx(whole.objective, rel=1e-4)


def test_parts_join_into_the_proof_and_a_lost_one_is_noticed():
    problem = long_proof()
    whole, (_, pieces) = solve(problem), pieces_of(problem, 6)
    assert len(pieces) == 7
    assert all(piece.tree.is_finished for piece in pieces)
    joined = join(pieces[::-1])
    result = solve(problem, resume=stored(joined), should_stop=lambda: True)
    assert (result.termination, result.iterations) == ("optimal", joined.iteration)
    assert result.gap <= 1e-4
    assert result.objective == pytest.approx(whole.objective, rel=1e-4)
    for lost in range(7):
        assert join(pieces[:lost] + pieces[lost + 1 :]).tree is None


@pytest.mark.parametrize("case", REFERENCE_CASES)
@pytest.mark.parametrize("polls", [25, 10**9])
def test_divided_proofs_leave_their_traps(case, polls):
    form = {"mu": case.get("mu"), "lambda_": case.get("lambda"), "x0": np.zeros(len(case["x"]))}
    problem = Problem(A=case["A"], y=case["y"], solver="branch_and_bound", **form)
    result, pieces = pieces_of(problem, 4, polls)
    if pieces:
        result = solve(problem, resume=join(pieces), should_stop=lambda: True)
    assert result.lower_bound <= case["optimum"]
    if pieces:
        result = solve(problem, resume=join(pieces))
        assert result.termination == "optimal"
        assert result.lower_bound <= case["optimum"] >= result.objective * (1 - 1e-4)


def test_a_declined_part_stays_and_a_better_point_is_taken():
    problem = long_proof()
    best = solve(problem)
    assert solve(problem, team=Queue(3, accepts=False)).termination == "optimal"
    _, early = run_for(problem, 60)
    worse = replace(early, x=early.x / 2, objective=1e9, trace=())
    result, _ = run_for(problem, 8, worse, Queue(0, best.x))
    assert result.objective == pytest.approx(best.objective, rel=1e-12)


@pytest.mark.parametrize("change", [{"mu": 1.0}, {"options": Options(gap=1e-6)}])
def test_boxes_of_another_problem_prove_nothing(change):
    problem = long_proof()
    finished = replace(join(pieces_of(problem, 1)[1]), lower_bound=None, trace=())
    result = solve(replace(problem, **change), resume=finished, should_stop=lambda: True)
    assert result.termination == "cancelled"


def test_the_boxes_are_not_public_and_an_old_checkpoint_resumes():
    _, saved = run_for(long_proof(), 60)
    assert not saved.tree.is_finished
    assert "tree" not in json.loads(to_json(saved))
    assert solve(long_proof(), resume=stored(replace(saved, tree=None))).termination == "optimal"
