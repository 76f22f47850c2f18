"""The statements of docs/proofs.md, one at a time, on sampled points and with plain formulas."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from stls_engine import Options
from stls_engine.model.objective import Model
from stls_engine.model.plain import PlainProblem
from stls_engine.monitor import Monitor
from stls_engine.solvers.proof import bisection
from stls_engine.solvers.proof.bounder import Bounder
from stls_engine.solvers.proof.bounds.convexity import convexified
from stls_engine.solvers.proof.bounds.envelope import greatest_variance
from stls_engine.solvers.proof.bounds.free_columns import ExactColumnProjection, FreeColumns
from stls_engine.solvers.proof.bounds.relaxation import evaluate, new_iterate, tangent_bound
from stls_engine.solvers.proof.bounds.screening import Screen
from stls_engine.solvers.proof.bounds.tightening import propagate
from stls_engine.solvers.proof.bracket import PlainBracket
from stls_engine.solvers.proof.space import SearchSpace
from stls_engine.solvers.proof.tree import PlainTree
from stls_engine.solvers.proof.underestimator import Underestimator

pytestmark = pytest.mark.parametrize("seed", range(8))


def random_problem(seed, m=8, n=6, free=0):
    """Odd seeds have λ, and even ones μ. The first columns are free."""
    rng = np.random.default_rng(seed)
    A, x = rng.standard_normal((m, n)), np.r_[rng.uniform(0.5, 1.5, 3), np.zeros(n - 3)]
    x[1] *= -1
    y, weights = A @ x + 0.3 * rng.standard_normal(m), rng.uniform(0.5, 2, n)
    weights[:free] = 0.0
    form = (0.3, np.inf) if seed % 2 else (0.0, 0.7 * weights @ np.abs(x))
    return PlainProblem(A, y, rng.uniform(0.5, 2), rng.uniform(0.1, 1, n), weights, False, *form)


def space_of(plain, excess=0.1):
    """The search space for a level that lies this share above a local minimum."""
    bracket = PlainBracket(Model.of_plain(plain, Options()), Monitor(Options()))
    bracket.level = (1 + excess) * bracket.objective
    space = SearchSpace(bracket)
    list(space.prepare())
    return space


def candidates(space, seed, count=300):
    """Points below the level, by a random walk that tries steps of every length."""
    plain, level, x = space.plain, space.bracket.level, space.bracket.x
    rng, found = np.random.default_rng(seed), [x]
    while len(found) < count:
        step = rng.standard_normal(len(x)) * (rng.random(len(x)) < 3 / len(x))
        trial = plain.feasible((x + step * 10 ** rng.uniform(-3, 0)) * (rng.random(len(x)) > 0.1))
        if plain.objective(trial) < level:
            found.append(x := trial)
    return np.array(found)


def as_z(plain, X):
    Q = np.maximum(-X, 0.0) * (plain.weights > 0)
    return np.c_[X + Q, Q, np.abs(X) @ plain.weights]


def is_inside(box, Z):
    return ((box.lower - 1e-12 <= Z) & (box.upper + 1e-12 >= Z)).all(axis=1)


def values(space, relaxation, Z):
    point = new_iterate(Z.shape[1], 1)
    return np.array([evaluate(space.data, relaxation, point._replace(z=z.copy())) for z in Z])


def scaled_excess(space, X):
    """s·(F − level), which is at least g."""
    plain, level = space.plain, space.bracket.level
    return np.array([plain.variance(x) * (plain.objective(x) - level) for x in X])


def finish(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def relaxed_near(space, Z, share=0.5):
    """A box a little wider than the points, its chords, and a bounder at their minimum."""
    box, widths = space.root(space.bracket.level), np.ptp(Z, axis=0)
    box.share = share
    box.lower = np.maximum(box.lower, Z.min(axis=0) - widths / 2)
    box.upper = np.minimum(box.upper, Z.max(axis=0) + widths / 2)
    chords, bounder = space.chords(box, space.bracket.level), Bounder(space.data, 8)
    return box, chords, bounder, finish(bounder.relax(chords))


@pytest.mark.parametrize(("m", "free"), [(5, 0), (5, 2), (12, 0), (12, 2)])
def test_p2_p4_p8_p10_the_first_box_and_bound_hold_for_all_candidates(seed, m, free):
    space = space_of(random_problem(seed, m, free=free))
    X = candidates(space, seed)
    assert is_inside(space.root(space.bracket.level), as_z(space.plain, X)).all()
    assert space.first_bound() <= space.bracket.objective


def test_p10_is_tight_for_least_squares_on_a_ball(seed):
    plain = replace(random_problem(2 * seed), A_var=np.zeros(6))
    space = space_of(plain)
    assert 0.999 * space.bracket.objective < space.first_bound() <= space.bracket.objective


def test_p3_the_projection_gives_the_least_residual(seed):
    plain = random_problem(seed, free=3)
    plain.A_var[:3], plain.A[:, 2] = 0.0, plain.A[:, 0] - 2 * plain.A[:, 1]
    projection = ExactColumnProjection(plain, np.linalg.norm(plain.A, axis=0))
    x = np.r_[np.zeros(3), np.random.default_rng(seed).standard_normal(3)]
    least = np.linalg.lstsq(plain.A[:, :2], plain.residual(x))[1][0] / plain.variance(x)
    assert projection.plain.fit(x) == pytest.approx(least)
    assert plain.fit(projection.lift(x)) == pytest.approx(least)


@pytest.mark.parametrize(
    ("m", "free", "nonnegative"), [(6, 3, False), (6, 3, True), (2, 4, True), (3, 12, True)]
)
def test_p4_p5_p6_free_columns_stay_in_their_ranges(seed, m, free, nonnegative):
    rng, plain = np.random.default_rng(seed), random_problem(seed, m, 12, free)
    A = np.abs(plain.A) if m < free else plain.A
    columns = FreeColumns(replace(plain, A=A, nonnegative=nonnegative), np.linalg.norm(A, axis=0))
    X = rng.standard_normal((5000, free)) ** 3
    X = np.abs(X) if nonnegative else X
    X /= np.linalg.norm(X @ A[:, :free].T, axis=1, keepdims=True)
    gains = np.sqrt(X**2 @ plain.A_var[:free])
    assert columns.ranges(1.000001 / gains.max() ** 2) is None
    level = 1 / gains.max() ** 2
    while (ranges := columns.ranges(level)) is None:
        level /= 2
    assert (np.abs(X) / (1 - np.sqrt(level) * gains[:, None]) <= ranges * (1 + 1e-12)).all()


def test_p7_gathering_copies_loses_nothing(seed):
    plain, signs = random_problem(seed), np.array([1.0, -1.0, 1.0])
    plain.A[:, 3:], plain.A_var[3:], plain.weights[3:] = np.outer(plain.A[:, 3], signs), 0.5, 1.0
    space = space_of(plain)
    box = space.ball(space.bracket.level)
    open_sides = [(j, s) for j in (3, 4, 5) for s in (1, -1) if box.upper[j + 6 * (s < 0)] > 0]
    assert len(open_sides) == 2
    for x in np.random.default_rng(seed).standard_normal((20, 6)):
        gathered = np.r_[x[:3], np.zeros(3)]
        for j, sign in open_sides:
            gathered[j] += sign * np.maximum(sign * signs[j - 3] * signs * x[3:], 0).sum()
        assert plain.residual(gathered) == pytest.approx(plain.residual(x))
        assert plain.objective(gathered) <= plain.objective(x) * (1 + 1e-12)


def test_p9_p11_p12_screening_lowers_the_caps_and_keeps_all_candidates(seed):
    space = space_of(random_problem(seed, 30, 10))
    plain, level = space.plain, space.bracket.level
    box, screen = space.ball(level), Screen(plain, space.data)
    before = box.upper[:-1].sum()
    list(screen.draw(space.bracket.x))
    screen.apply(box.lower, box.upper, level)
    assert box.upper[:-1].sum() < before
    assert is_inside(box, as_z(plain, candidates(space, seed))).all()


@pytest.mark.parametrize("free", [0, 2])
def test_p12_the_greatest_variance_is_that_of_a_linear_program(seed, free):
    plain, rng = random_problem(seed, free=free), np.random.default_rng(seed)
    weights, A_var = plain.weights, plain.A_var
    ends = np.sort(rng.standard_normal((2, 6)), axis=0)
    least, most = np.abs(np.clip(0.0, *ends)), np.abs(ends).max(axis=0)
    budget = weights @ (least + rng.random() * (most - least))
    lower, upper = np.sort(as_z(plain, ends), axis=0)
    upper[-1] = budget
    found = greatest_variance(plain.y_var, A_var, weights, lower, upper)
    program = linprog(-A_var * (least + most), [weights], [budget], bounds=np.c_[least, most])
    assert found == pytest.approx(plain.y_var - program.fun - A_var @ (least * most), rel=1e-7)


def test_p13_propagating_and_splitting_keep_every_point(seed):
    space, rng = space_of(random_problem(seed, free=1)), np.random.default_rng(seed)
    level, X = space.bracket.level, candidates(space, seed, 50)
    for z in as_z(space.plain, X):
        box = space.root(level)
        box.lower, box.upper = (
            z + (end - z) * rng.random(len(z)) ** 4 for end in (box.lower, box.upper)
        )
        assert propagate(space.data.weights, box.lower, box.upper)
        box.z = rng.uniform(box.lower, box.upper)
        halves = box.split(space.plain, space.chords(box, level))
        assert any(is_inside(half, z[None]) for half in halves)


@pytest.mark.parametrize("free", [0, 1])
def test_p1_p14_p21_every_relaxation_lies_below_the_claim(seed, free):
    space = space_of(random_problem(seed, 20, free=free), 0.01)
    X = candidates(space, seed)
    Z = as_z(space.plain, X)
    _, chords, bounder, bound = relaxed_near(space, Z, share=seed // 2 / 3)
    tighter = convexified(space.data, chords, bounder.point, bounder.slopes, -bound)
    assert tighter or space.plain.lambda_  # with λ, most of the deficit is not the chords'
    for relaxation in filter(None, (chords, tighter)):
        assert (values(space, relaxation, Z) <= scaled_excess(space, X) + 1e-10).all()


def test_p15_the_plane_at_any_point_lies_below_the_relaxation(seed):
    space, rng = space_of(random_problem(seed, free=1)), np.random.default_rng(seed)
    box, chords, _, _ = relaxed_near(space, as_z(space.plain, candidates(space, seed, 50)))
    Z, slopes = rng.uniform(box.lower, box.upper, (50, 13)), np.empty(13)
    exact = values(space, chords, Z)
    for k, z in enumerate(Z):
        point = new_iterate(13, 1)._replace(z=z.copy())
        value = evaluate(space.data, chords, point)
        bound = tangent_bound(space.data, chords, point, value, slopes)
        plane = bound + np.abs(Z - np.where(slopes >= 0, box.lower, box.upper)) @ np.abs(slopes)
        assert (plane <= exact).all()
        assert plane[k] == pytest.approx(value, abs=1e-9 * abs(bound))


@pytest.mark.parametrize("free", [0, 1])
def test_p16_p17_p18_tightening_shrinks_the_box_and_keeps_all_candidates(seed, free):
    space = space_of(random_problem(seed, 20, free=free))
    Z = as_z(space.plain, candidates(space, seed))
    box, chords, bounder, bound = relaxed_near(space, Z)
    before = (box.upper - box.lower).sum()
    bound = finish(bounder.tighten(chords, np.tile(np.arange(13), 3), bound))
    assert (box.upper - box.lower).sum() < before
    assert is_inside(box, Z).all()
    direction = space.A_var * bounder.point.z
    assert 0 < bounder.least_along(chords, direction, bound) <= (Z @ direction).min()


def test_p19_every_candidate_has_a_box_with_a_valid_least_variance(seed):
    space = space_of(random_problem(2 * seed + 1, 20))
    space.bracket.offer = space.bracket.descend_from = lambda x: False  # the level stays
    X, tree = candidates(space, seed), PlainTree(space)
    Z, variances = as_z(space.plain, X), space.plain.y_var + X**2 @ space.plain.A_var
    steps = tree.steps()
    while tree.nodes < 30:
        nodes = tree.nodes
        next(steps)
        if tree.nodes > nodes:
            held = [is_inside(box, Z) & (box.least_variance <= variances) for box in tree.boxes]
            assert np.any(held, axis=0).all()


def test_p22_p23_p24_bisection_bounds_and_covers_a_box(seed):
    plain, rng = replace(random_problem(2 * seed), weights=np.ones(6)), np.random.default_rng(seed)
    space = space_of(plain)
    a, centre = space.bracket.level, space.bracket.x
    underestimator = Underestimator(space, a)
    for width in (1.0, 0.1, 0.001):
        lower, upper = centre - width * rng.random(6), centre + width * rng.random(6)
        X = rng.uniform(lower, upper, (2000, 6))
        X = np.vstack((centre, X[np.abs(X).sum(axis=1) <= plain.mu]))
        bound = underestimator.minimise(lower, upper)[0]
        assert bound <= scaled_excess(space, X).min()
        least = a + min(bound, 0) / plain.variance(np.clip(0.0, lower, upper))
        assert least <= min(map(plain.objective, X))
        halves = bisection._halves(lower, upper, plain.mu * (1 + 1e-12))
        assert np.any([((low <= X) & (high >= X)).all(axis=1) for low, high in halves], 0).all()
