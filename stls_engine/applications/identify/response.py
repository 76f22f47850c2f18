"""What a model does with an input."""

import numpy as np

from stls_engine.spec.arrays import Array

LONGEST_TAIL = 400


def recursion(a: Array, drive: Array, before: Array | None = None) -> Array:
    """y[t] = Σ a[k − 1]·y[t − k] + drive[t], for a short series that follows `before`."""
    order = len(a := np.trim_zeros(a, "b"))
    series = np.concatenate([np.zeros(order, a.dtype), drive])
    if order and before is not None:
        series[:order] = before[-order:]
    for t in range(len(drive) if order else 0):
        series[t + order] += a[::-1] @ series[t : t + order]
    return series[order:]


def impulse_responses(a: Array, b: Array) -> Array:
    """A row per input, or one for w if there is none. It ends where it has died away."""
    b = b if len(b) else np.ones((1, 1))
    drives = np.pad(b, ((0, 0), (0, LONGEST_TAIL + len(a) if a.any() else 0)))
    with np.errstate(all="ignore"):
        responses = np.array([recursion(a, drive) for drive in drives])
        sizes = np.abs(responses / np.abs(b).max(axis=1, keepdims=True).clip(1e-300)).max(axis=0)
    sizes = sizes[: np.argmax(np.append(~(sizes < 1e6), True))]  # an unstable one is cut short
    alive = np.flatnonzero(sizes > 0.005 * sizes.max())
    return responses[:, : min(max(alive.max(initial=0) + 3, b.shape[1]), len(sizes))]


def term_name(name: str, lag: int) -> str:
    return f"{name}[t−{lag}]" if lag else f"{name}[t]"


def series_names(output: str | None, inputs: tuple[str, ...] | None, count: int) -> list[str]:
    numbered = ["u"] if count == 1 else [f"u{number}" for number in range(count)]
    return [output or "y", *(inputs or numbered)]
