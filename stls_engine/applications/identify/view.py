"""How an `IdentifyResult` is shown."""

import numpy as np

from stls_engine.applications.identify.response import impulse_responses, series_names
from stls_engine.applications.identify.result import IdentifyResult
from stls_engine.applications.views.parts import (
    Axis,
    Plot,
    Series,
    Table,
    View,
    cell,
    percent,
    two_digits,
)
from stls_engine.applications.views.plots import index_axis

MOST_RESPONSES = 4
_METHODS = {
    "simulated": "simulated from the input",
    "predicted": "predicted a step ahead",
    "cleaned": "cleaned of noise",
}


def view(result: IdentifyResult) -> View:
    b = result.b.reshape(len(result.noise.input_std), -1 if result.b.size else 0)
    names = series_names(result.output_name, result.input_names, len(b))
    inputs, lags = np.nonzero(b)
    own = np.flatnonzero(result.a)
    columns = {
        "series": np.array([*[names[0]] * len(own), *(names[1 + i] for i in inputs)], object),
        "lag": np.append(own + 1, lags),
        "coefficient": np.append(result.a[own], b[inputs, lags]),
    }
    shown = dict(columns)
    if result.a_std is not None and result.b_std is not None:
        columns["std"] = np.append(result.a_std[own], result.b_std.reshape(b.shape)[inputs, lags])
        shown["std"] = two_digits(columns["std"])
    plots = [_outputs(result, names[0])]
    titles = [f"Impulse response from {name}" for name in names[1:]] or ["Impulse response"]
    for number, response in enumerate(impulse_responses(result.a, b[:MOST_RESPONSES])):
        is_complex = response.dtype.kind == "c"
        axes = index_axis("lag", len(response)), Axis("magnitude" if is_complex else names[0])
        stems = Series("stems", np.arange(len(response)), abs(response) if is_complex else response)
        plots.append(Plot(f"impulse-response-{number}", titles[number], *axes, [stems]))
    if result.poles is not None and len(result.poles):
        plots.append(_poles(result))
    return View(_figures(result, len(columns["lag"])), plots, Table("Terms", shown), columns)


def _figures(result: IdentifyResult, terms: int) -> dict[str, str]:
    noise = result.noise
    figures = {"terms": str(terms), "explained": percent(result.excerpt.explained)}
    if result.intercept:
        error = "" if result.intercept_std is None else f" ± {result.intercept_std:.2g}"
        figures["intercept"] = cell(result.intercept) + error
    if result.poles is not None and len(result.poles):
        figures["largest pole"] = f"{abs(result.poles[0]):.4g}"
    for name in ("input", "output", "equation"):
        if (stds := np.ravel(getattr(noise, f"{name}_std"))).any():
            shown = ", ".join(f"{std:.3g}" for std in stds[:MOST_RESPONSES])
            origin = " (estimated)" if f"{name}_std" in noise.estimated else ""
            figures[f"{name} noise"] = shown + origin
    return figures


def _outputs(result: IdentifyResult, name: str) -> Plot:
    excerpt = result.excerpt
    times = excerpt.start + np.arange(len(excerpt.modelled))
    measured = np.full(len(times), np.nan)  # so that the line breaks at a gap
    measured[excerpt.times.astype(int) - excerpt.start] = excerpt.measured.real
    series = [
        Series("line", times, measured, "measured", "muted"),
        Series("line", times, excerpt.modelled.real, _METHODS[excerpt.method]),
    ]
    title = f"{name}, real part" if excerpt.measured.dtype.kind == "c" else name
    axes = Axis("sample", whole=True), Axis(title)
    return Plot("output", "Measured and modelled output", *axes, series, "broad")


def _poles(result: IdentifyResult) -> Plot:
    assert result.poles is not None
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 181))
    reach = 1.1 * max(1, abs(result.poles[0]))
    series = [
        Series("line", circle.real, circle.imag, colour="muted"),
        Series("markers", result.poles.real, result.poles.imag, None, "second", "cross"),
    ]
    axes = Axis("real part", (-reach, reach)), Axis("imaginary part", (-reach, reach))
    return Plot("poles", "Poles", *axes, series, "square")
