"""Test case 3: one transmitter, four receivers and a 5×5 grid."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from stls_engine import Noise, Penalty, Problem, Structure, solve
from stls_engine.applications.doa.simulation import complex_noise
from stls_engine.applications.spectrum import PathLoss, SpectrumProblem
from stls_engine.applications.spectrum.simulation import channel_gains
from stls_engine.spec.arrays import Array


def square_grid(low: float, high: float, per_side: int) -> Array:
    side = np.linspace(low, high, per_side)
    return np.dstack(np.meshgrid(side, side)).reshape(-1, 2)


RUNS = 100
SOURCE = np.array([0.4, 0.6])
RECEIVERS = square_grid(0, 1, 2)
GRID = square_grid(0.1, 0.9, 5)
BANDS, BAND, BAND_WIDTH = 16, 5, 8
# The paper's wording fits either.
LAWS = {
    "exp(−d/2)": PathLoss(kind="exponential", exponent=0.5),
    "d^(−1/2)": PathLoss(kind="power", exponent=0.5),
}
_TAPS, _BLOCKS, _FORGETTING = 6, 1000, 0.99
_WEIGHTS = (1 - _FORGETTING) * _FORGETTING ** np.arange(_BLOCKS)
_BAND_NOISE_STD = float(np.linalg.norm(_WEIGHTS) / np.sqrt(BAND_WIDTH))


@dataclass(frozen=True)
class Estimate:
    """The transmitters that a method reports in its strongest band."""

    positions: Array
    powers: Array
    bands: set[int]  # every band in which it reports power
    points: int  # how many points it lit in the strongest band, before any refinement

    def error(self, source: Array) -> float:
        """The distance from the centre of power, which interpolates between grid points."""
        centre = np.average(self.positions, axis=0, weights=self.powers)
        return float(np.linalg.norm(centre - source))


@dataclass(frozen=True)
class Measured:
    """By law, then by method."""

    expected: dict[str, dict[str, Estimate]]  # from spectra without fading or noise
    draws: dict[str, dict[str, list[Estimate]]]


def source_power(law: PathLoss, source: Array) -> float:
    """The power at which the mean receiver has an SNR of 0 dB in the source's band."""
    return float(1 / channel_gains(law, RECEIVERS, [source]).mean())


def spectra(law: PathLoss, source: Array, rng: np.random.Generator | None) -> Array:
    """Exponentially weighted periodograms over a noise floor of 1; their mean if `rng` is None."""
    columns = BANDS * BAND_WIDTH
    signal = source_power(law, source) * channel_gains(law, RECEIVERS, [source])
    signal = signal * (np.arange(columns) // BAND_WIDTH == BAND)
    if rng is None:
        return signal + 1
    taps = complex_noise(rng, _BLOCKS, len(RECEIVERS), _TAPS) / np.sqrt(_TAPS)
    faded = signal * np.abs(np.fft.fft(taps, columns)) ** 2 + 1
    return np.tensordot(_WEIGHTS, rng.exponential(faded), 1)


def lasso(law: PathLoss, psd: Array) -> Estimate:
    x, _ = _solve_on_grid(law, psd, gain_std=0.0)
    strongest = x[:, x.sum(axis=0).argmax()]
    lit = np.flatnonzero(strongest)
    return Estimate(GRID[lit], strongest[lit], _bands(x), len(lit))


def wss_tls(law: PathLoss, psd: Array) -> Estimate:
    """The strongest grid point, moved to the nearby point whose gains best match its own."""
    anywhere = square_grid(0.11, 0.89, 40)  # within the grid, clear of a power law's poles
    nearest = GRID[cdist(anywhere, GRID).argmin(axis=1)]
    mismatch = channel_gains(law, RECEIVERS, anywhere) - channel_gains(law, RECEIVERS, nearest)
    x, gains = _solve_on_grid(law, psd, float(mismatch.std()))
    strongest = x[:, x.sum(axis=0).argmax()]
    zoomed = GRID[strongest.argmax()] + square_grid(-0.2, 0.2, 5)
    zoomed = zoomed[(np.abs(zoomed - 0.5) < 0.49).all(axis=1)]
    corrected = gains[:, strongest.argmax()]
    candidates = channel_gains(law, RECEIVERS, zoomed)
    best = np.argmax(corrected @ candidates / np.linalg.norm(candidates, axis=0))
    power = strongest.sum(keepdims=True)
    return Estimate(zoomed[[best]], power, _bands(x), int(np.count_nonzero(strongest)))


def service(law: PathLoss, psd: Array, extent: tuple[float, float] = (0, 1)) -> Estimate:
    problem = SpectrumProblem(
        receivers=RECEIVERS,
        psd=psd,
        noise_floor=1.0,
        bands=BANDS,
        grid=GRID,
        region=np.array([extent, extent]),
        path_loss=law,
    )
    sources = solve(problem).sources
    best = max(sources, key=lambda source: source.power)
    points = sum(source.band == best.band for source in sources)
    return Estimate(best.position[None], np.array([best.power]), {s.band for s in sources}, points)


METHODS: dict[str, Callable[[PathLoss, Array], Estimate]] = {
    "Lasso": lasso,
    "WSS-TLS": wss_tls,
    "stls": service,
}


def _solve_on_grid(law: PathLoss, psd: Array, gain_std: float) -> tuple[Array, Array]:
    """The powers, points × bands, and the corrected gains, receivers × points.

    Rectangular bases make a band's rows of (37) equal, so their mean stands in for them.
    """
    gains = channel_gains(law, RECEIVERS, GRID)
    A = np.kron(gains, np.eye(BANDS))
    atoms = (
        sparse.kron(unit.reshape(gains.shape), sparse.eye_array(BANDS))
        for unit in np.eye(gains.size)
    )
    problem = Problem(
        A=A,
        y=(psd - 1).reshape(-1, BAND_WIDTH).mean(axis=1),
        lambda_=2 * np.sqrt(2 * np.log(A.shape[1])) / _BAND_NOISE_STD,
        penalty=Penalty(weights=np.linalg.norm(A, axis=0)),
        nonnegative=True,
        structure=Structure(A_atoms=tuple(atoms)) if gain_std else None,
        noise=Noise(A_std=gain_std, y_std=_BAND_NOISE_STD),
    )
    result = solve(problem)
    if result.epsilon_A is not None:
        gains = gains + result.epsilon_A.reshape(gains.shape)
    return result.x.reshape(-1, BANDS), gains


def _bands(x: Array) -> set[int]:
    return set(np.flatnonzero(x.any(axis=0)).tolist())


def measure(seeds: Iterable[int]) -> Measured:
    draws: dict[str, dict[str, list[Estimate]]] = {name: {m: [] for m in METHODS} for name in LAWS}
    for seed in seeds:
        for name, law in LAWS.items():
            psd = spectra(law, SOURCE, np.random.default_rng(seed))
            for method, estimate in METHODS.items():
                draws[name][method].append(estimate(law, psd))
    expected = {
        name: {method: run(law, spectra(law, SOURCE, None)) for method, run in METHODS.items()}
        for name, law in LAWS.items()
    }
    return Measured(expected, draws)


def table(measured: Measured) -> Iterator[tuple[str, ...]]:
    yield (
        *("Gain", "Method", "Mean spectra: points", "Error"),
        *("Simulated: right band only", "Mean points", "RMS error", "Within 0.05"),
    )
    for law, methods in measured.draws.items():
        for method, estimates in methods.items():
            expected = measured.expected[law][method]
            errors = np.array([estimate.error(SOURCE) for estimate in estimates])
            yield (
                *(law, method, str(expected.points), f"{expected.error(SOURCE):.3f}"),
                f"{np.mean([estimate.bands == {BAND} for estimate in estimates]):.0%}",
                f"{np.mean([estimate.points for estimate in estimates]):.1f}",
                f"{np.sqrt(np.mean(errors**2)):.3f}",
                f"{np.mean(errors < 0.05):.0%}",
            )
