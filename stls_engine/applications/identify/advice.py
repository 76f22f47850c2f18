"""Warnings: what was assumed, and why the answer may be wrong."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from stls_engine.applications.identify.ambiguity import idle_poles, lacks_neighbours, twin_inputs
from stls_engine.applications.identify.curvature import stationary_whitener
from stls_engine.applications.identify.estimator import Estimator
from stls_engine.applications.identify.excitation import excited_directions
from stls_engine.applications.identify.hypotheses import AS_RATIOS, Hypothesis
from stls_engine.applications.identify.misfit import EQUATION, OUTPUT, Misfit
from stls_engine.applications.identify.response import series_names, term_name
from stls_engine.applications.identify.result import IdentifyResult
from stls_engine.applications.identify.search import Candidate
from stls_engine.applications.identify.uncertainty import rivals
from stls_engine.numerics.banded import BandedCovariance
from stls_engine.numerics.fourier import correlations
from stls_engine.spec.arrays import Array
from stls_engine.spec.wording import counted

OUTLIER = 6.5  # robust standard deviations
TESTED_LAGS = 20  # of the errors' autocorrelation
_RICHER = "Excite the system with a richer input, such as a random binary one, or allow fewer lags."


def _names(estimator: Estimator) -> list[str]:
    problem = estimator.problem
    return series_names(problem.output_name, problem.input_names, problem.input_count)


def about_input(estimator: Estimator) -> Iterator[str]:
    records = estimator.records
    starts = np.flatnonzero(records.ages == 0)
    lengths = np.diff(starts, append=records.length)
    if short := int(np.sum(lengths <= max(records.reaches))):
        yield (
            f"Left out {counted(short, 'experiment')} with no more samples than the longest lag, "
            f"{max(records.reaches):,}. An experiment's samples must follow one another."
        )
    if not np.nanmax(np.abs(records.measured[0])):
        yield "The output never changes, so it shows nothing of the system."


def about_answer(
    estimator: Estimator, misfit: Misfit, result: IdentifyResult, is_finished: bool
) -> Iterator[str]:
    if result.poles is not None and len(result.poles) and abs(result.poles[0]) >= 1 - 1e-9:
        yield (
            f"The model is unstable: its largest pole has magnitude {abs(result.poles[0]):.6g}, "
            "so a simulation will not settle. Just above 1, that may be an undamped oscillation, "
            "an integrator or a drift; for the last two, identify the series' differences."
        )
    if not misfit.covariance.is_accurate:
        yield "The solve for the missing samples did not finish, so `fit` is approximate."
    if not is_finished:
        return
    if not estimator.is_settled:
        yield (
            "The terms were still moving at the last step, so the data barely determine them. "
            "Allow fewer lags, or give the noise levels."
        )
    yield from _about_excitation(estimator, misfit)
    yield from _about_ambiguity(estimator, result)
    if estimator.search is None or (best := estimator.search.best) is None or result.lambda_:
        return
    yield from _about_terms(estimator, best)
    yield from _about_noise(estimator, best, result)
    yield from _about_errors(estimator.misfit or misfit)


def _about_excitation(estimator: Estimator, misfit: Misfit) -> Iterator[str]:
    records, names = estimator.records, _names(estimator)
    is_poor = False
    for number in range(1, len(names)):
        excited, asked = excited_directions(misfit, number)
        if 2 * excited <= asked or (excited, asked) == (2, 3):  # one sinusoid excites two
            is_poor = True
            yield (
                f"The input {names[number]} is too poor to tell its lags apart: it excites about "
                f"{excited} of {counted(asked, 'independent combination')} of them, so other "
                f"lags may fit as well. {_RICHER}"
            )
    search = estimator.search
    if is_poor or search is None or search.best is None:
        return
    if pair := search.confusions.get(search.best.key):
        chosen, other = (
            term_name(names[records.term_series[term]], records.term_lags[term]) for term in pair
        )
        remedy = _RICHER if len(names) > 1 else "Allow fewer lags, or record a longer series."
        cause = "The data are too poor to tell all lags apart"
        yield f"{cause}: {other} in place of {chosen} fits about as well. {remedy}"


def _about_ambiguity(estimator: Estimator, result: IdentifyResult) -> Iterator[str]:
    records, model, names = estimator.records, estimator.model, _names(estimator)
    if pair := twin_inputs(records, model):
        yield (
            f"The inputs {names[pair[0]]} and {names[pair[1]]} move together, so either may be "
            "credited with what the other does. Leave one out, or vary them independently."
        )
    if lacks_neighbours(records, model):
        yield (
            "Hardly any two measured samples are adjacent, so other poles, such as their "
            "negatives, may fit as well. If only every k-th sample was measured, give those alone."
        )
    elif result.poles is not None and (idle := idle_poles(records, model, result.poles)):
        order = len(result.poles)
        yield (
            f"The series shows only {order - idle} of the model's {order} poles. The others are "
            "arbitrary, and with them `a`, whatever its standard errors say. "
            + (f"Set output_lags to {order - idle}." if idle < order else "It may be all noise.")
        )


def _about_terms(estimator: Estimator, best: Candidate) -> Iterator[str]:
    records, names = estimator.records, _names(estimator)
    if len(names) > 1 and not records.term_series[best.terms].any():
        yield (
            "No input term stands out from the noise. If the system's delay exceeds "
            f"{records.reaches[-1]:,} samples, raise input_lags."
        )
    elif not len(best.terms):
        yield "No lag stands out: as far as these lags reach, the series looks like white noise."
    if records.equations < 4 * (len(best.terms) + 1):
        terms = counted(len(best.terms), "term")
        yield (
            f"Only {counted(records.equations, 'equation')} fit {terms}, so the terms and their "
            "standard errors are rough. Use fewer lags or a longer series."
        )


def _kinds(hypothesis: Hypothesis, given: Array) -> str:
    words = {EQUATION: "in the equation", OUTPUT: "on the output"}
    levels = sorted({*np.flatnonzero(given).tolist(), *(hypothesis - AS_RATIOS)})
    return " and ".join(dict.fromkeys(words.get(level, "on the input") for level in levels))


def _about_noise(estimator: Estimator, best: Candidate, result: IdentifyResult) -> Iterator[str]:
    records, given = estimator.records, estimator.noise.given
    assert estimator.search is not None
    if best.hypothesis == AS_RATIOS:
        factor = np.sqrt(estimator.model.variances.max() / given.max())
        if abs(np.log(factor)) > 0.3 + 3 / np.sqrt(records.equations):
            yield (
                f"The data show {factor:.3g} times the noise that was given. Only the levels' "
                "ratios were used, and the standard errors follow the data."
            )
    if estimator.may_have_input_noise:
        yield (
            "The input was taken as exact, since the data cannot tell noise on it from other "
            "noise. If a tenth of its variance is noise, b is a tenth too small, which the "
            "standard errors leave out. Give noise.input_std: 0 if the input is exact."
        )
    assert result.a_std is not None
    assert result.b_std is not None
    parts = zip([np.append(0, result.a_std), *result.b_std], records.lags, strict=True)
    stds = np.concatenate([errors[lags] for errors, lags in parts])[best.terms]

    def distance(x: Array) -> float:
        """From the best candidate, in standard errors."""
        apart = (np.abs(x - best.model.x) * records.term_units)[best.terms]
        return float(np.max(apart / (stds + 1e-300), initial=0))

    chosen = _kinds(best.hypothesis, given)
    for share, rival in rivals(best, estimator.search.tried.values(), 1 + records.is_complex):
        other = _kinds(rival.hypothesis, given)
        if other != chosen and share > 0.1 and distance(rival.model.x) > 1:
            yield (
                f"The noise was taken to be {chosen}, but noise {other} fits nearly as well and "
                "gives other terms. The standard errors allow for both; give `noise` to settle it."
            )
            break
    is_mixed = given[EQUATION] and (given[OUTPUT:].any() or len(records.gaps[0]))
    if estimator.is_stated and is_mixed and (bias := distance(estimator.model.x)) > 1.5:
        yield (
            "With equation noise beside measurement noise or gaps, the least fit is biased: here "
            f"by about {bias:.2g} standard errors. Leave out lambda or noise.equation_std, and "
            "the terms come from the likelihood, which is not."
        )


def _about_errors(misfit: Misfit) -> Iterator[str]:
    """Tests the one-step prediction errors, which are white and Gaussian if the model is right."""
    records, covariance = misfit.records, misfit.covariance
    if isinstance(covariance, BandedCovariance):
        errors = covariance.whiten(misfit.residual[None].copy())[0]
    elif any(map(len, records.gaps)):
        return
    else:
        errors = stationary_whitener(misfit)[0](misfit.residual)
    usable = records.complete & ~np.isnan(records.measured[0])
    errors, m = errors * usable, records.equations
    if m < 3 * TESTED_LAGS or misfit.autocovariance[0].real < 1e-9:
        return
    sizes = np.abs(errors)
    # The ninth decile, since the errors of a quantised or quiet output are mostly 0.
    if (wild := sizes > OUTLIER * np.quantile(sizes[usable], 0.9) / 1.645).any():
        yield (
            f"The model misses {counted(int(wild.sum()), 'sample')} by far more than the "
            f"rest, most of all sample {sizes.argmax()}. A spike in a series can bend the whole "
            "model: mark it as missing."
        )
    products = correlations(errors, errors, np.arange(TESTED_LAGS + 1))
    sizes = np.abs(products[1:] / products[0])
    parts = 1 + records.is_complex
    if sizes.max() > 0.1 and special.chdtrc(parts * TESTED_LAGS, parts * m * sizes @ sizes) < 1e-4:
        yield (
            f"The model's errors are correlated, by {sizes.max():.2f} at lag {sizes.argmax() + 1}, "
            "so the standard errors are too small. Allow more lags, of the output too; remove a "
            "drift, or offsets that differ between experiments; or leave `noise` to be estimated."
        )
