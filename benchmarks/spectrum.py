"""Spectrum sensing: the position error over random positions, beside the Lasso's."""

import argparse
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from benchmarks.timing import milliseconds, print_table
from experiments import sensing
from stls_engine import solve
from stls_engine.applications.spectrum import PathLoss, SpectrumProblem
from stls_engine.applications.spectrum.simulation import averaged_periodogram, channel_gains
from stls_engine.spec.arrays import Array

FREE_SPACE = PathLoss(height=0.05)
LAWS = {**sensing.LAWS, "d^(−2)": PathLoss()}
WITHIN_GRID = (0.1, 0.9)
# The Lasso cannot leave the grid, which helps it here; the last method is told as much.
METHODS = sensing.METHODS.copy()
METHODS["stls, within the grid"] = partial(sensing.service, extent=WITHIN_GRID)
# Receivers, sources in one band, and shadowing in dB.
CROWDS = [(9, 1, 0), (9, 2, 0), (16, 2, 0), (36, 3, 0), (100, 5, 0), (36, 1, 4), (36, 2, 2)]


def one_source(name: str, draws: int, *, noisy: bool) -> Iterator[list[str]]:
    """Test case 3, with the source anywhere within the grid."""
    rng, law = np.random.default_rng(0), LAWS[name]
    sources = rng.uniform(*WITHIN_GRID, (draws, 2))
    cases = [(source, sensing.spectra(law, source, rng if noisy else None)) for source in sources]
    for method, estimate in METHODS.items():
        estimate(law, cases[0][1])
        start = time.process_time()
        errors = np.array([estimate(law, psd).error(source) for source, psd in cases])
        seconds = (time.process_time() - start) / draws
        summary = np.median(errors), np.sqrt(np.mean(errors**2)), np.quantile(errors, 0.9)
        spectra = "fading and noise" if noisy else "mean"
        yield [name, spectra, method, *(f"{value:.3f}" for value in summary), milliseconds(seconds)]


def crowd(receivers: int, count: int, shadowing_db: float, draws: int) -> list[str]:
    """Sources at 10 dB half a side away, in one of 8 bands of 4 columns; 200 averages."""
    rng, places = np.random.default_rng(0), sensing.square_grid(0, 1, round(np.sqrt(receivers)))
    errors, right, seconds = [], 0, 0.0
    for _ in range(draws):
        sources = rng.uniform(0.05, 0.95, (count, 2))
        shadows = 10 ** (rng.normal(0, shadowing_db, (receivers, count)) / 10)
        received = 2.5 * np.sum(channel_gains(FREE_SPACE, places, sources) * shadows, axis=1)
        psd = averaged_periodogram(rng, 1 + np.outer(received, np.arange(32) < 4), 200)
        start = time.process_time()
        result = solve(SpectrumProblem(receivers=places, psd=psd, bands=8, path_loss=FREE_SPACE))
        seconds += time.process_time() - start
        distances = cdist(sources, [source.position for source in result.sources])
        errors += list(distances[linear_sum_assignment(distances)])
        right += len(result.sources) == count
    return [
        *(str(receivers), str(count), f"{shadowing_db} dB", f"{right / draws:.0%}"),
        *(f"{error:.3f}" for error in np.quantile(errors, [0.5, 0.9])),
        milliseconds(seconds / draws),
    ]


def powder(path: Path, step: int) -> Iterator[list[str]]:
    """A campus's uncalibrated receivers, in one band, with none, one or two transmitting."""
    data = dict(np.load(path))
    quiet = np.ma.masked_invalid(data["none_db"])
    # Each draw's floor comes from the quiet draws; for one of those, from the others.
    floors = [np.ma.median(quiet[np.arange(len(quiet)) != k], axis=0) for k in range(len(quiet))]
    floors = [floor.filled(np.ma.median(quiet)) for floor in floors]
    for count, name in enumerate(("none", "one", "two")):
        draws = range(0, len(data[f"{name}_db"]), step)
        levels, places = data[f"{name}_db"], data[f"{name}_rx"]
        truth = data.get(f"{name}_tx", np.empty((len(levels), 0, 2)))
        loudest = [places[k, [np.nanargmax(levels[k])]] for k in draws]
        cells = [_median_error([truth[k] for k in draws], loudest)]
        for has_floor in (False, True):
            found = []
            for k in draws:
                floor = floors[k % len(floors)] if has_floor else None
                problem = SpectrumProblem(
                    receivers=places[k], psd=levels[k], unit="dB", noise_floor=floor
                )
                found.append(
                    np.reshape([each.position for each in solve(problem).sources], (-1, 2))
                )
            right = np.mean([len(each) == count for each in found])
            cells += [_median_error([truth[k] for k in draws], found), f"{right:.0%}"]
        yield [str(count), str(len(draws)), *cells]


def _median_error(truths: list[Array], estimates: list[Array]) -> str:
    """From the strongest estimate to the nearest transmitter, where there is an estimate."""
    if not len(truths[0]):
        return ""
    pairs = zip(truths, estimates, strict=True)
    errors = [cdist(truth, found[:1]).min() for truth, found in pairs if len(found)]
    return f"{np.median(errors):.0f} m"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=60)
    parser.add_argument("--powder", type=Path, help="measure only on this powder_rss.npz")
    parser.add_argument("--step", type=int, default=1, help="between its draws")
    arguments = parser.parse_args()
    if arguments.powder:
        header = ["Transmitting", "Draws", "Strongest receiver", "stls", "Right count"]
        rows = powder(arguments.powder, arguments.step)
        print_table([*header, "With noise_floor", "Right count"], rows)
        return
    draws = arguments.draws
    print(f"Test case 3 at {draws} random positions. Errors are shares of the region's side.")
    print_table(
        ["Gain", "Spectra", "Method", "Median", "RMS", "90th percentile", "CPU time"],
        (row for n in (True, False) for law in LAWS for row in one_source(law, draws, noisy=n)),
    )
    print(f"\nSources in one band, in free space, with only the law given; {draws} draws a row.")
    print_table(
        ["Receivers", "Sources", "Shadowing", "Right count", "Median", "90th percentile", "CPU"],
        (crowd(*setting, draws) for setting in CROWDS),
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
