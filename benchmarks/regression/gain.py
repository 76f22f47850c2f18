"""What knowing the error of A gains over the Lasso, on tables like the sample's."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.regression.methods import Row, lasso, regress
from benchmarks.timing import print_table
from stls_cli.samples import EFFECTS, ELEMENTS, SPREAD, assayed_batches

TRUTH = np.array([EFFECTS.get(name, 0.0) for name in ELEMENTS])
PICTURE = Path(__file__).parents[2] / "docs/figures/gain.png"


def gain(seeds: range) -> None:
    def draw(std: float, seed: int) -> list[Any]:
        A, y = assayed_batches(2200, 1, seed, std)
        (A, new_A), (y, new_y) = np.split(A, [200]), np.split(y, [200])
        told, untold, (x, intercept) = regress(A, y, A_std=std), regress(A, y), lasso(A, y)
        ours = new_A @ told.predictor.x + told.predictor.intercept
        return [
            *(np.linalg.norm(e - TRUTH) / np.linalg.norm(TRUTH) for e in (told.x, untold.x, x)),
            np.linalg.norm(ours - new_y) / np.linalg.norm(new_A @ x + intercept - new_y),
        ]

    def rows() -> Iterator[Row]:
        for share in (0.0, 0.1, 0.3, 0.6, 1.0):
            *errors, ratio = np.median([draw(share * SPREAD, seed) for seed in seeds], axis=0)
            yield [share, *(f"{error:.0%}" for error in errors), f"{ratio:.2f}"]

    heads = ["With `A_std`", "Without", "`LassoCV`", "Prediction error over `LassoCV`'s"]
    print_table(["Error of A over its true spread", *heads], rows())


def picture(_: range) -> None:
    """The README's. The Lasso gets each batch's mean, which is the best that it can be given."""
    A, y = assayed_batches(200, 2, seed=0)
    result = regress(A, y.repeat(2), samples=np.arange(400) // 2)
    plain = lasso(A.reshape(200, 2, -1).mean(axis=1), y)[0]
    figure = Figure(figsize=(8, 2.9), layout="constrained")
    axes, places = figure.add_subplot(), np.arange(len(TRUTH))
    axes.axhline(0, color="0.8", linewidth=0.8)
    axes.bar(places, TRUTH, color="0.87", label="the truth")
    kept, found = plain != 0, list(result.support)
    label = f"the Lasso: {kept.sum()} columns, too small"
    axes.plot(places[kept] + 0.18, plain[kept], "X", color="#c2570c", label=label)
    label = f"stls: {len(found)} columns, with 95% intervals"
    bars = places[found] - 0.18, result.x[found], 1.96 * result.x_std[found]
    axes.errorbar(*bars, fmt="o", color="#1f5fbf", label=label)
    axes.set_xticks(places, ELEMENTS)
    axes.set(ylabel="effect on strength", title="Which of 20 noisy assays matter?")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper center")
    figure.savefig(PICTURE, dpi=110)
