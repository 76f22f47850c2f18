"""A regression problem."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from stls_engine.applications.regression.result import RegressionResult
from stls_engine.spec.arrays import (
    Array,
    ArrayKind,
    assign,
    check_nonnegative,
    checked_array,
    checked_integer,
    checked_labels,
    shape_text,
)
from stls_engine.spec.errors import ProblemError, wrong_shape
from stls_engine.spec.parts import DEFAULT_OPTIONS, Options
from stls_engine.spec.result import Solvable
from stls_engine.spec.wording import counted, listing

FEWEST_SAMPLES = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class RegressionProblem(Solvable[RegressionResult]):
    """Find which columns of a table act on y, and by how much, though they were measured."""

    A: Annotated[Array, ArrayKind((2,), missing=True), "m×n, in any units. null is a missing cell."]
    y: Annotated[Array, ArrayKind((1,), missing=True), "m values. A row with null is left out."]
    A_std: Annotated[
        Array | float | None,
        ArrayKind((0, 1, 2), missing=True),
        "The measurement error of A in its own units: a number, one per column, m×1 or m×n. A "
        "number leaves columns of 0 and 1 exact. By default it comes from replicates, or is 0.",
    ] = None
    y_std: Annotated[
        Array | float | None,
        ArrayKind((0, 1), missing=True),
        "The known part of the error in y: a number or one per row. The rest is estimated.",
    ] = None
    samples: Annotated[
        tuple[int | str, ...] | None,
        "A label per row. Rows with one label are replicates, and are held out together.",
    ] = None
    keep: Annotated[
        tuple[int | str, ...] | None,
        "Columns that are always in the model, by name or counted from 0; or `all`.",
    ] = None
    intercept: Annotated[bool, "Fit a constant term."] = True
    nonnegative: Annotated[bool, "Keep x at least 0."] = False
    seed: Annotated[int, "Seeds the folds and the sampler."] = 0
    column_names: Annotated[tuple[str, ...] | None, "A name per column of A."] = None
    baselines: Annotated[
        tuple[str, ...] | None,
        "For each category, `column=level` of the level that has no column of 0 and 1. Files "
        "fill this in.",
    ] = None
    options: Annotated[Options, "Limits."] = DEFAULT_OPTIONS

    def __post_init__(self) -> None:
        A = checked_array("A", self.A, (2,), real=True, missing=True)
        y = checked_array("y", self.y, (1,), real=True, missing=True)
        m, n = A.shape
        if len(y) != m:
            message = f"has {shape_text(y.shape)}, but A has {m} rows"
            raise wrong_shape("y", message, "A" if len(y) == n else None)
        assign(self, A=A, y=y, seed=checked_integer("seed", self.seed, 0))
        if self.samples is not None:
            assign(self, samples=checked_labels("samples", self.samples))
        for name in ("column_names", "baselines"):
            if (names := getattr(self, name)) is not None:
                assign(self, **{name: tuple(map(str, names))})
        for name, count, unit in (("samples", m, "rows"), ("column_names", n, "columns")):
            if (labels := getattr(self, name)) is not None and len(labels) != count:
                raise wrong_shape(name, f"has {len(labels)} entries, but A has {count} {unit}")
        self._check_std("A_std", A, [(n,), (1, n), (m, 1), (m, n)])
        self._check_std("y_std", y, [(m,)])
        if self.keep is not None:
            keep = [self.keep] if isinstance(self.keep, str | int) else self.keep
            assign(self, keep=checked_labels("keep", keep))
        self._check_counts()

    def _check_std(self, field: str, data: Array, shapes: list[tuple[int, ...]]) -> None:
        if (value := getattr(self, field)) is None:
            return
        std = checked_array(field, value, (0, 1, 2), real=True, missing=True)
        check_nonnegative(field, std)
        if data.ndim == 2 and data.shape[1] == 1 and std.shape == (len(data),):
            std = std[:, None]
        if std.size > 1 and std.shape not in shapes:
            wanted = " or ".join(map(shape_text, [(), *shapes]))
            message = f"has {shape_text(std.shape)}, but needs {wanted}"
            raise wrong_shape(field, message, field if std.shape[::-1] in shapes else None)
        if np.isnan(std).any() and (np.isnan(std) & ~np.isnan(data)).any():
            raise ProblemError(field, "is missing for a value that is not", code="not-finite")
        assign(self, **{field: std.reshape(()) if std.size == 1 else std})

    def _check_counts(self) -> None:
        has_y = ~np.isnan(self.y)
        count = int(has_y.sum())
        if self.samples is not None:
            count = len({label for label, has in zip(self.samples, has_y, strict=True) if has})
        if count < FEWEST_SAMPLES:
            field = "samples" if has_y.sum() >= FEWEST_SAMPLES else "y"
            found = counted(count, "sample")
            raise ProblemError(field, f"has {found}, but at least {FEWEST_SAMPLES} are needed")
        if (kept := int(self.kept_columns().sum())) > (most := count - self.intercept - 1):
            raise ProblemError("keep", f"has {kept} columns, but {count} samples determine {most}")

    def kept_columns(self) -> Array:
        """Whether `keep` names each column. A category's name stands for all its levels."""
        names = self.column_names or ()
        kept = np.zeros(n := self.A.shape[1], bool)
        for k, key in enumerate(self.keep or ()):
            if key in names:
                kept[names.index(key)] = True
            elif levels := [j for j, name in enumerate(names) if name.startswith(f"{key}=")]:
                kept[levels] = True
            elif key == "all":
                kept[:] = True
            elif isinstance(key, int) and str(key) in names:  # such as a wavelength
                kept[names.index(str(key))] = True
            elif isinstance(key, int) and 0 <= key < n:
                kept[key] = True
            else:
                known = f"; the names are {listing(repr(name[:40]) for name in names)}" * bool(
                    names
                )
                message = f"must be a column's name, 0 to {n - 1}, or all{known}"
                raise ProblemError(f"keep[{k}]", message)
        return kept
