"""The optional parts of a problem. Each checks itself; `Problem` checks that they fit together."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

from stls_engine.spec.arrays import (
    Array,
    ArrayKind,
    OneOf,
    RealVector,
    assign,
    check_choice,
    check_goes_with,
    check_nonnegative,
    check_not_vanishing,
    checked_array,
    checked_integer,
    checked_labels,
    checked_number,
    label_numbers,
)
from stls_engine.spec.errors import ProblemError
from stls_engine.spec.penalties import PENALTIES

Rule = Literal["min", "one_se"]

MOST_LAMBDAS = 1000


def _checked_nonnegative(field: str, value: Any, ranks: tuple[int, ...]) -> Array:
    array = checked_array(field, value, ranks, real=True)
    check_nonnegative(field, array)
    check_not_vanishing(field, array)
    return array


@dataclass(frozen=True, eq=False, kw_only=True)
class Noise:
    """Standard deviations of the errors. With a structure, those of the atoms' coefficients."""

    A_std: Annotated[
        Array | float,
        ArrayKind((0, 1, 2)),
        "A number, one per column, m×1 (one per row) or m×n. 0 marks exact entries. "
        "With a structure: a number or one per atom.",
    ] = 1.0
    y_std: Annotated[
        Array | float,
        ArrayKind((0, 1)),
        "A number or one per row. With `y_atoms`: a number or one per atom.",
    ] = 1.0

    def __post_init__(self) -> None:
        assign(
            self,
            A_std=_checked_nonnegative("noise.A_std", self.A_std, (0, 1, 2)),
            y_std=_checked_nonnegative("noise.y_std", self.y_std, (0, 1)),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Penalty:
    """What λ multiplies, or μ bounds: Σ w·|x| or Σ w·log(|x| + δ), over columns or groups."""

    kind: Annotated[
        str,
        OneOf({name: shape.about for name, shape in PENALTIES.items()}),
        "`l1`, or `log`, which shrinks large entries less.",
    ] = "l1"
    delta: Annotated[float | None, "For `log`: δ, in the units of x."] = None
    weights: Annotated[
        RealVector | None,
        "One per column; 0 leaves it free. With `groups`, equal within each group, or one per "
        "group in order of first appearance.",
    ] = None
    groups: Annotated[
        tuple[int | str, ...] | None,
        "A label per column. Columns that share a label enter or leave the support together.",
    ] = None

    def __post_init__(self) -> None:
        check_choice("penalty.kind", self.kind, PENALTIES)
        scaled = [name for name, shape in PENALTIES.items() if shape.takes_delta]
        check_goes_with("penalty.delta", self.delta, self.kind, scaled)
        if self.delta is not None:
            assign(self, delta=checked_number("penalty.delta", self.delta, positive=True))
        if self.weights is not None:
            assign(self, weights=_checked_nonnegative("penalty.weights", self.weights, (1,)))
        if self.groups is not None:
            assign(self, groups=checked_labels("penalty.groups", self.groups))

    def group_numbers(self) -> Array | None:
        """Each column's group, numbered from 0 in order of first appearance."""
        return None if self.groups is None else label_numbers(self.groups)


@dataclass(frozen=True, eq=False, kw_only=True)
class Selection:
    """How λ is cross-validated when neither `lambda` nor `mu` is given."""

    lambdas: Annotated[RealVector | None, "The values to try."] = None
    count: Annotated[int | None, "How many values to try, on a log scale; 30 by default."] = None
    folds: Annotated[int | None, "5 by default, or the number of samples if that is less."] = None
    rule: Annotated[
        Rule, "`min`: the best score. `one_se`: the largest λ within one standard error of it."
    ] = "min"
    seed: Annotated[int, "Seeds the assignment of rows to folds."] = 0
    samples: Annotated[
        tuple[int | str, ...] | None,
        "A label per row. Rows with one label are replicates, and are held out together.",
    ] = None

    def __post_init__(self) -> None:
        check_choice("select.rule", self.rule, get_args(Rule))
        assign(self, seed=checked_integer("select.seed", self.seed, 0))
        if self.lambdas is not None:
            if self.count is not None:
                raise ProblemError(
                    "select.count", "give either lambdas or count, not both", code="conflict"
                )
            lambdas = checked_array("select.lambdas", self.lambdas, (1,), real=True)
            if lambdas.min() <= 0 or lambdas.size > MOST_LAMBDAS:
                raise ProblemError("select.lambdas", f"must be 1 to {MOST_LAMBDAS} values above 0")
            assign(self, lambdas=lambdas)
        if self.count is not None:
            assign(self, count=checked_integer("select.count", self.count, 2, MOST_LAMBDAS))
        if self.samples is not None:
            assign(self, samples=checked_labels("select.samples", self.samples))
        if self.folds is not None:
            assign(self, folds=checked_integer("select.folds", self.folds, 2))

    def check_rows(self, m: int) -> None:
        if self.samples is None:
            return
        if len(self.samples) != m:
            message = f"has {len(self.samples)} labels, but A has {m} rows"
            raise ProblemError("select.samples", message, code="shape")
        if (count := len(set(self.samples))) < (self.folds or 2):
            message = f"names {count} samples, too few for {self.folds or 2} folds"
            raise ProblemError("select.samples", message)


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """When a solver stops."""

    time_limit: Annotated[float | None, "Seconds in the solver."] = None
    max_iterations: Annotated[int | None, "In the unit of the result's `iterations`."] = None
    tolerance: Annotated[float, "The stationarity at which a local solver stops."] = 1e-6
    gap: Annotated[float, "The relative gap at which a global solver stops."] = 1e-4
    epsilon: Annotated[
        float | None, "An absolute gap at which a global solver stops, in place of `gap`."
    ] = None
    delta: Annotated[
        float | None, "For `bisection`: the absolute margin of each inner search, below ε/2."
    ] = None

    def __post_init__(self) -> None:
        for name in ("time_limit", "tolerance", "gap", "epsilon", "delta"):
            if (value := getattr(self, name)) is not None or name in ("tolerance", "gap"):
                assign(self, **{name: checked_number(f"options.{name}", value, positive=True)})
        if self.max_iterations is not None:
            limit = checked_integer("options.max_iterations", self.max_iterations, 1)
            assign(self, max_iterations=limit)
        if self.gap >= 1:
            raise ProblemError("options.gap", "is relative, so it must be below 1")
        if self.epsilon is not None and self.delta is not None and 2 * self.delta >= self.epsilon:
            raise ProblemError("options.delta", "must be below half of epsilon")


DEFAULT_OPTIONS = Options()
