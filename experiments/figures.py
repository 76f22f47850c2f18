"""Figures 2 to 5 of the paper, from what was measured."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments import directions, optimum, recovery, sensing
from stls_engine.applications.spectrum.simulation import channel_gains

_COLOURS = {"S-TLS": "C0", "WSS-TLS": "C0", "Lasso": "C1", "stls": "C2", directions.CENTRED: "C4"}


def _panels(rows: int, columns: int, height: float = 3.6) -> tuple[Figure, list[Axes]]:
    figure = Figure((max(6.0, min(4.6 * columns, 10.0)), height * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def attained_cost(measured: optimum.Measured) -> Figure:
    figure, (axes,) = _panels(1, 1)
    epsilons, results = measured.epsilons, measured.bisection
    axes.semilogx(epsilons, [result.fit for result in results], "o-", label="Algorithm 1")
    bounds = np.array([result.lower_bound for result in results])
    axes.semilogx(epsilons, bounds, ".:", color="C0", label="Its lower bound")
    axes.axhline(measured.alternating[0], color="C1", linestyle="--", label="Algorithm 2")
    axes.axhline(measured.genie[0], color="black", linestyle="-.", label="Genie-aided")
    axes.set(xlabel="Tolerance ε", ylabel="Attained f(x)")
    axes.invert_xaxis()
    axes.legend()
    return figure


def recovery_errors(measured: recovery.Measured) -> Figure:
    figure, panels = _panels(2, 2, height=3.0)
    for k, (axes, norm) in enumerate(zip(panels, recovery.NORMS, strict=False)):
        for name, errors in measured.errors.items():
            means = errors[:, :, k].mean(axis=0)
            axes.semilogx(recovery.LAMBDAS, means, ".-", color=_COLOURS[name], label=name)
        axes.set(xlabel="λ", ylabel=f"Error, {norm}", title=f"({'abc'[k]})")
        axes.legend()
    for name, sizes in measured.sizes.items():
        style = "--" if name == "Lasso" else "-"  # it lies on top of S-TLS
        panels[3].semilogx(*recovery.roc(sizes, measured.is_active), style, label=name)
    panels[3].set(xlabel="False alarm rate", ylabel="Detection rate", title="(d)", xlim=(1e-3, 1))
    panels[3].legend(loc=(0.02, 0.1))
    return figure


def power_maps(measured: sensing.Measured) -> Figure:
    """Under the power law, whose peaks show where the sources are."""
    figure, panels = _panels(2, 3, height=3.1)
    name, law = next(item for item in sensing.LAWS.items() if item[1].kind == "power")
    first_draw = {method: draws[0] for method, draws in measured.draws[name].items()}
    rows = {"mean spectra": measured.expected[name], "one simulated draw": first_draw}
    shown = [
        (f"{m}, {row}", found) for row, methods in rows.items() for m, found in methods.items()
    ]
    pixels = sensing.square_grid(0.0125, 0.9875, 40)
    for axes, (title, found) in zip(panels, shown, strict=True):
        power = channel_gains(law, pixels, found.positions) @ found.powers
        decibels = 10 * np.log10(power).reshape(40, 40)
        image = axes.imshow(decibels, origin="lower", extent=(0, 1, 0, 1), vmin=-3, vmax=7)
        axes.plot(*sensing.GRID.T, "w.", markersize=2)
        axes.plot(*sensing.RECEIVERS.T, "k^", clip_on=False, label="Receiver")
        axes.plot(*found.positions.T, "ko", fillstyle="none", markersize=10, label="Reported")
        axes.plot(*sensing.SOURCE, "r+", markersize=10, label="True source")
        axes.set_title(title, fontsize=10)
    figure.colorbar(image, ax=panels, label="Power in band 6, dB over the noise", shrink=0.7)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def angles(measured: directions.Measured) -> Figure:
    figure, (left, right) = _panels(1, 2, height=4.2)
    left.vlines(directions.PAIR_DEG, 0, 1, "black", "dotted", label="True sources")
    for name, marker in (("Lasso", "s"), ("WSS-TLS", "o"), ("stls", "x")):
        spectrum = measured.pairs[name][0]
        lit = spectrum.angles_deg[spectrum.sizes > 0], spectrum.sizes[spectrum.sizes > 0]
        left.vlines(lit[0], 0, lit[1], _COLOURS[name])
        left.plot(*lit, marker, color=_COLOURS[name], label=name)
    left.set(xlabel="Angle, °", ylabel="Amplitude", title="(a)", xlim=(-20, 12), ylim=(0, 1.5))
    left.legend(ncols=2)
    for name in sorted(measured.errors_deg):
        method = name.removesuffix(", interpolated")
        style = ".-" if method == name else "x--"
        variances = measured.variances(name)
        right.semilogy(directions.SNRS_DB, variances, style, color=_COLOURS[method], label=name)
    right.semilogy(directions.SNRS_DB, directions.bound_deg() ** 2, "k:", label="Cramér–Rao bound")
    right.set(xlabel="SNR, dB", ylabel="Mean squared error, deg²", title="(b)")
    right.legend(fontsize=8)
    return figure
