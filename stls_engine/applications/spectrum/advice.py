"""Warnings about a spectrum-sensing problem and its answer."""

from collections.abc import Iterator

import numpy as np

from stls_engine.applications.spectrum.fit import BandFit
from stls_engine.applications.spectrum.levels import Levels
from stls_engine.applications.spectrum.problem import SpectrumProblem
from stls_engine.spec.arrays import Array
from stls_engine.spec.wording import listing

_POOR_FIT = 0.5  # warned of: a typical error, as a share of the received power
_UNHEARD = 12  # warned of: the squared errors that a source amounts to at the other receivers


def about_absences(problem: SpectrumProblem) -> Iterator[str]:
    """A receiver without any value is plainly absent. One with some has lost the others."""
    if len(rows := np.flatnonzero(~problem.is_present & ~np.isnan(problem.psd).all(axis=1))):
        more = f" and {len(rows) - 1} more were" if len(rows) > 1 else " was"
        yield (
            f"Receiver {rows[0]} (counted from 0){more} left out, for lacking a position or some "
            "columns of psd. To keep such receivers, leave out those columns."
        )


def about_input(problem: SpectrumProblem, levels: Levels) -> Iterator[str]:
    spreads = np.linalg.svdvals(problem.receivers - problem.receivers.mean(axis=0))
    if spreads[1] < 1e-3 * spreads[0]:
        yield (
            "The receivers lie on one line, so a source and its mirror image look alike. "
            "Give a region on one side of the line."
        )
    if problem.noise_floor is None and levels.excess.shape[1] == 1:
        yield (
            "One band cannot show the noise floor, so these data cannot tell whether anything is "
            "transmitting: all power is put down to sources, even if it is only noise. Give "
            "noise_floor, measured at each receiver with nothing transmitting."
        )
    elif levels.freedom == 0 and levels.excess.any() and problem.sources is None:
        yield (
            "The data do not show how noisy they are, so any power above the floor counts as a "
            "source. Give noise_std, or bands of several columns."
        )


def about_answer(problem: SpectrumProblem, fits: dict[int, BandFit]) -> Iterator[str]:
    found = sum(fit.order for fit in fits.values())
    if found == 0:
        yield (
            "No source stands out from the noise floor. Check noise_floor, give sources or "
            "noise_std if you know them, or raise false_alarm."
        )
    elif found < (problem.sources or 0):
        yield f"Only {found} sources could be placed: the other bands lie below the noise floor."
    if edge := [i for i, fit in fits.items() if _touches_edge(fit)]:
        yield f"A source in band {edge[0]} is on the edge of the search. Give a wider region."
    if poor := [i for i, fit in fits.items() if _fits_poorly(fit, problem.gain_std or 0)]:
        yield (
            f"The sources explain band {poor[0]} poorly. Check path_loss; or there is heavy "
            "shadowing, or the receivers are uncalibrated. Several transmitters then look like "
            "one, so the count may be too low. Give sources or gain_std if you know them."
        )
    if full := [i for i, fit in fits.items() if fit.freedom < 1]:
        yield (
            f"The sources in band {full[0]} have as many unknowns as there are receivers, so "
            "nothing checks them: other places, or more sources, may fit as well. Add receivers."
        )


def about_lone_sources(fits: dict[int, BandFit], numbers: Array) -> Iterator[str]:
    """`numbers` are those that the user knows the receivers by."""
    lone = []
    for band, fit in fits.items():
        for share in fit.shares.T:
            heard = share / fit.band.std(fit.received - share)
            if np.sum(np.sort(heard)[:-1] ** 2) < _UNHEARD < heard.max() ** 2:
                lone.append(f"band {band} by receiver {numbers[heard.argmax()]}")
    if lone:
        yield (
            f"A source is heard by one receiver alone, in {listing(lone)} (counted from 0). It may "
            "be that receiver's own interference, or an error of its gain. Check it, or leave it "
            "out."
        )


def about_ties(ties: dict[int, list[Array]]) -> Iterator[str]:
    def name(place: Array) -> str:
        return f"({place[0]:.5g}, {place[1]:.5g})"

    places = [
        f"{name(reported)} in band {band} from {name(rival)}"
        for band, pairs in ties.items()
        for reported, rival in pairs
    ]
    if places:
        yield (
            f"The receivers cannot tell the source at {listing(places, ', nor ')}: both fit the "
            "data. That happens when they are few, or near one line or circle. Give a region, or "
            "add a receiver elsewhere."
        )


def _touches_edge(fit: BandFit) -> bool:
    low, high = fit.band.area.bounds
    return bool((fit.positions <= low).any() or (fit.positions >= high).any())


def _fits_poorly(fit: BandFit, gain_std: float) -> bool:
    band = fit.band
    level = np.maximum(np.minimum(fit.received, band.excess), 0)
    allowed = 2 * band.noise_std + max(_POOR_FIT, 2 * gain_std) * level
    return bool(np.sum(((band.excess - fit.received) / allowed) ** 2) > max(fit.freedom, 1))
