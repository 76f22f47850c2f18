"""Talkers in simulated rooms, beside pyroomacoustics' SRP and NormMUSIC, told the count."""

import argparse
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import optimize, signal
from threadpoolctl import threadpool_limits

from benchmarks.room_simulation import ARRAYS, RATE, Recording, recording
from benchmarks.timing import milliseconds, print_table
from stls_engine import solve
from stls_engine.applications.doa import DoaProblem, DoaResult
from stls_engine.spec.arrays import Array

_FRAME = 512
_PEER_BAND = [300, 7000]


def peer(name: str, room: Recording) -> Array:
    """On a grid of 0.5° in the talkers' own plane."""
    from pyroomacoustics import doa

    is_line = room.positions.ndim == 1
    places = np.array([room.positions, 0 * room.positions]) if is_line else room.positions.T
    grid = np.radians(np.arange(0, 180.1 if is_line else 360, 0.5))
    finder = doa.algorithms[name](places, RATE, _FRAME, num_src=len(room.angles_deg), azimuth=grid)
    finder.locate_sources(signal.stft(room.signals, nperseg=_FRAME)[2], freq_range=_PEER_BAND)
    return 90 - np.degrees(finder.azimuth_recon) if is_line else np.degrees(finder.azimuth_recon)


def stls(room: Recording) -> DoaResult:
    return solve(DoaProblem(signals=room.signals, sample_rate=RATE, positions=room.positions))


def errors_deg(found: Array, truth: Array) -> Array:
    """For each talker. Where too few are found, the nearest must serve twice."""
    if not len(found):
        return np.full(len(truth), 90.0)
    gaps = np.abs((found - truth[:, None] + 180) % 360 - 180)
    return (
        gaps.min(axis=1) if len(found) < len(truth) else gaps[optimize.linear_sum_assignment(gaps)]
    )


def _cell(errors: list[Array]) -> str:
    values = np.concatenate(errors)
    return f"{np.sqrt(np.mean(values**2)):.2g}°, {np.median(values):.2g}°"


def rows(seeds: range, cache: Path | None) -> Iterator[list[str]]:
    for array in ARRAYS:
        for talkers in (1, 2):
            rooms = [recording(seed, array, talkers, cache) for seed in seeds]
            cells = [
                _cell([errors_deg(peer(name, room), room.angles_deg) for room in rooms])
                for name in ("SRP", "NormMUSIC")
            ]
            errors, right, over_stated, seconds = [], 0, [], []
            for room in rooms:
                start = time.process_time()
                result = stls(room)
                seconds.append(time.process_time() - start)
                strongest = np.argsort(-result.powers)[:talkers]
                found, stds = result.angles_deg[strongest], result.angle_std_deg[strongest]
                errors.append(errors_deg(found, room.angles_deg))
                right += len(result.angles_deg) == talkers
                over_stated += list(errors_deg(room.angles_deg, found) / stds) if len(found) else []
            shares = right / len(rooms), np.mean(np.less(over_stated, 2))
            yield [
                array,
                str(talkers),
                *cells,
                _cell(errors),
                *(f"{share:.0%}" for share in shares),
                milliseconds(np.median(seconds)),
            ]


def lengths(room: Recording) -> Iterator[list[str]]:
    """The same sound over and over, in fresh noise."""
    rng = np.random.default_rng(0)
    for repeats in (1, 10, 30, 100):
        signals = np.tile(room.signals, repeats)
        signals += 0.03 * signals.std() * rng.standard_normal(signals.shape, np.float32)
        problem = DoaProblem(signals=signals, sample_rate=RATE, positions=room.positions)
        start = time.process_time()
        solve(problem)
        seconds = time.process_time() - start
        tracemalloc.start()
        solve(problem)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        sizes = (f"{size / 1e6:.0f} MB" for size in (problem.samples.nbytes, peak))
        yield [f"{signals.shape[1] / RATE:.0f} s", milliseconds(seconds), *sizes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=60, help="rooms for each row")
    parser.add_argument(
        "--seed", type=int, default=2000, help="the first; lower ones were tuned on"
    )
    parser.add_argument("--cache", type=Path, help="a folder to keep the simulated rooms in")
    arguments = parser.parse_args()
    stls(recording(0, next(iter(ARRAYS)), 1, arguments.cache))
    print(f"RMS and median error over {arguments.draws} rooms a row; stls is not told the count.")
    header = ["Array", "Talkers", "SRP", "NormMUSIC", "stls", "Right count", "Within 2 std", "Time"]
    seeds = range(arguments.seed, arguments.seed + arguments.draws)
    print_table(header, rows(seeds, arguments.cache))
    room = recording(arguments.seed, "Circle of 8, 20 cm across", 2, arguments.cache)
    print_table(["Eight channels of", "Time", "Signals", "Further memory"], lengths(room))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
