"""Planes and space, covariances and recordings."""

import itertools

import numpy as np
import pytest
from scipy import optimize
from scipy.io import wavfile

from benchmarks.sky import bound_deg
from stls_engine import ProblemError, solve
from stls_engine.applications.doa import DoaProblem
from stls_engine.applications.doa.simulation import (
    circle,
    complex_noise,
    delayed,
    random_phases,
    simulate,
    sky_steering,
    unit_vectors,
)
from stls_engine.applications.doa.view import view
from tests.data import real_data

PLANE = 0.5 * np.indices((4, 4)).reshape(2, -1).T
SPACE = np.random.default_rng(1).uniform(-0.7, 0.7, (9, 3))
LINE = 0.04 * np.arange(6)
RATE = 16_000


def find(**fields):
    return solve(DoaProblem(**fields))


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def sky_snapshots(rng, positions, azimuths, elevations, count=20, noise=0.05):
    signals = 0.5 ** np.arange(len(azimuths))[:, None] * complex_noise(rng, len(azimuths), count)
    clean = sky_steering(positions, azimuths, elevations) @ signals
    return clean + noise * complex_noise(rng, *clean.shape), signals


def sines(*angles_deg):
    return np.sin(np.radians([angles_deg]))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("positions", "elevations"), [(circle(8, 0.6), [30, 55]), (5 + SPACE, [-40, 20])]
)
def test_noiseless_sources_are_exact_and_the_strongest_is_first(rng, positions, elevations):
    Y, signals = sky_snapshots(rng, positions, [350, 120], elevations, noise=0)
    result = find(snapshots=Y, positions=positions)
    assert result.azimuths_deg == pytest.approx([350, 120], abs=1e-5)
    assert result.elevations_deg == pytest.approx(elevations, abs=1e-5)
    assert result.amplitudes == pytest.approx(signals, abs=1e-4)


def test_the_answer_is_the_maximum_likelihood_fit_with_the_bound_as_its_error(rng):
    truth = np.array([[40.0, 200], [30, 60]])
    Y, signals = sky_snapshots(rng, PLANE, *truth)

    def unexplained(angles):
        return np.linalg.lstsq(sky_steering(PLANE, *angles.reshape(2, 2)), Y)[1].sum()

    best = optimize.minimize(unexplained, truth.ravel(), method="Nelder-Mead", tol=1e-6).x
    result = find(snapshots=Y, positions=PLANE)
    assert [*result.azimuths_deg, *result.elevations_deg] == pytest.approx(best, abs=0.002)
    stated = np.array([result.azimuth_std_deg, result.elevation_std_deg])
    assert stated == pytest.approx(bound_deg(PLANE, truth, signals, 0.05), rel=0.1)
    sky = result.sky
    row, column = np.unravel_index(sky.beamformer.argmax(), sky.beamformer.shape)
    brightest = sky.x_deg[column] + 1j * sky.y_deg[row]
    assert brightest == pytest.approx(60 * np.exp(1j * np.radians(40)), abs=4)
    assert [plot.id for plot in view(result).plots] == ["sky", "angular-spectrum"]


@pytest.mark.parametrize(
    ("positions", "source", "reported", "words"),
    [
        (PLANE, (30, -20), (30, 20), "above from below"),
        (np.insert(PLANE, 0, 0, axis=1), (150, -20), (30, -20), "two sides"),
        (np.column_stack([np.arange(8) / 2, np.zeros(8)]), (300, 0), (60, 0), "one line"),
        (2 * PLANE, (0, 20), (180, 86.5), "cannot tell azimuth"),
    ],
)
def test_what_the_geometry_cannot_tell_is_said(rng, positions, source, reported, words):
    Y, _ = sky_snapshots(rng, positions, *np.transpose([source]), noise=0.01)
    result = find(snapshots=Y, positions=positions)
    assert [*result.azimuths_deg, *result.elevations_deg] == pytest.approx(reported, abs=0.5)
    assert warns(result, words)


def test_the_default_phase_sign_follows_the_form():
    def sign(**fields):
        return DoaProblem(**fields).phase_sign

    assert sign(snapshots=np.ones(16), positions=PLANE) == 1
    assert sign(snapshots=np.ones(16), positions=PLANE, phase_sign=-1) == -1
    assert sign(snapshots=np.ones(6), positions=LINE[:, None]) == -1
    assert sign(covariance=np.eye(6), positions=LINE) == -1
    assert sign(signals=np.ones((6, 999)), sample_rate=RATE, positions=LINE) == 1


@pytest.mark.parametrize("count", [1, 5, 200])
def test_a_covariance_gives_its_snapshots_answer(rng, count):
    signals = random_phases(rng, 2, count) * [[1], [0.3]]
    Y = simulate(rng, 0.5 * np.arange(8), [-20, 25], signals, 30)
    plain = find(snapshots=Y, spacing=0.5)
    result = find(covariance=Y @ Y.conj().T / count, snapshot_count=count, spacing=0.5)
    assert len(plain.angles_deg) == 2
    for name in ("angles_deg", "angle_std_deg", "powers", "noise_std", "objective"):
        assert getattr(result, name) == pytest.approx(getattr(plain, name), rel=1e-5)


def test_a_covariance_sent_as_snapshots_or_without_its_count_is_noticed(rng):
    Y = simulate(rng, 0.5 * np.arange(8), [-20, 25], complex_noise(rng, 2, 100), 10)
    covariance = (Y @ Y.conj().T / 100).round(4)
    assert warns(find(snapshots=covariance, spacing=0.5, sources=1), "send it as covariance")
    assert not warns(find(snapshots=Y[:, :8], spacing=0.5, sources=1), "covariance")
    result = find(covariance=covariance, spacing=0.5)
    assert result.angles_deg == pytest.approx([-20, 25], abs=0.3)
    assert warns(result, "snapshot_count")


def test_lofar_sees_cas_a_cyg_a_and_the_sun():
    data = dict(np.load(real_data("lofar_rs509.npz")))
    result = find(**data | {"wavelength": float(data["wavelength"])})
    found = unit_vectors(result.azimuths_deg[:3], result.elevations_deg[:3])
    known = unit_vectors([150.02, 154.00, 352.37], [68.94, 32.65, 35.16])
    assert (np.sum(found * known, axis=0) > np.cos(np.radians(1))).all()
    assert result.bad_elements == (46,)


@pytest.mark.parametrize("noise", [0, 1])
def test_steady_wideband_sources(rng, noise):
    signals = delayed(LINE[:, None] @ sines(-30, 45) / 343 * RATE, rng.normal(size=(2, 8000)))
    signals += noise * rng.normal(size=signals.shape)
    result = find(signals=signals, sample_rate=RATE, positions=LINE)
    assert result.angles_deg == pytest.approx([-30, 45], abs=0.5)
    assert result.powers == pytest.approx([1, 1], rel=0.2)


def test_a_tone_between_bins_in_water_and_in_space(rng):
    tone = np.sin(2 * np.pi * 0.1035 * np.arange(4000))[None]
    signals = delayed(SPACE @ unit_vectors([200], [-30]) / 1500 * 8000, tone)
    signals += 0.05 * rng.normal(size=signals.shape)
    result = find(signals=signals, sample_rate=8000, speed=1500, positions=SPACE, band=[500, 1200])
    assert [*result.azimuths_deg, *result.elevations_deg] == pytest.approx([200, -30], abs=0.3)
    assert 500 < result.band[0] < result.band[1] < 1200


def test_an_echo_is_no_talker_and_a_dead_microphone_is_named(rng):
    bursts = rng.normal(size=(2, RATE)) * (np.arange(RATE) // 1600 % 4 == [[0], [2]])
    sounds = np.vstack([bursts[0], 0.3 * bursts[1], 0.5 * np.roll(bursts[0], 150)])
    signals = delayed(LINE[:, None] @ sines(-30, 10, 55) / 343 * RATE, sounds)
    signals[4] = 0
    signals += 0.02 * rng.normal(size=signals.shape)
    result = find(signals=signals, sample_rate=RATE, positions=LINE)
    assert result.angles_deg == pytest.approx([-30, 10], abs=1.5)
    assert result.bad_elements == (4,)


@pytest.mark.parametrize("moment", [0, 5, 25])
def test_a_cancelled_recording_keeps_an_answer(rng, moment):
    leads = circle(4, 1.5) @ unit_vectors([70], [20])[:2]
    signals = delayed(leads, rng.normal(size=(1, 4000))) + 0.3 * rng.normal(size=(4, 4000))
    problem = DoaProblem(signals=signals, sample_rate=RATE, positions=circle(4, 1.5) * 343 / RATE)
    polls = itertools.count(-moment)
    result = solve(problem, should_stop=lambda: next(polls) >= 0)
    assert result.termination == "cancelled"
    assert result.azimuths_deg[:1] == pytest.approx([70], abs=10)


def on_a_circle(rng, count, azimuths, sounds):
    """Microphones 5 cm from their centre, and sounds from 20° above them."""
    vectors = unit_vectors(azimuths, np.full(len(azimuths), 20))[:2]
    signals = delayed(circle(count, 0.05) @ vectors * RATE / 343, sounds)
    return signals + 0.05 * rng.normal(size=signals.shape)


def hear(signals, scale=1):
    return find(signals=signals, sample_rate=RATE, positions=scale * circle(len(signals), 0.05))


def test_an_echo_within_the_beam_widens_the_error_bar(rng):
    sound = rng.normal(size=8000)
    leads = 0.05 * np.arange(4)[:, None] * sines(25, 15) * RATE / 343
    noise = 0.05 * rng.normal(size=(4, 8000))
    clean, echoed = (
        find(
            signals=delayed(leads, np.array([sound, level * np.roll(sound, 200)])) + noise,
            sample_rate=RATE,
            spacing=0.05,
            sources=1,
        )
        for level in (0, 0.4)
    )
    assert abs(clean.angles_deg[0] - 25) < 3 * clean.angle_std_deg[0] < 0.3
    assert 0.5 < 25 - echoed.angles_deg[0] < 2 * echoed.angle_std_deg[0] < 6


@pytest.mark.parametrize(("pair", "rival"), [([0, 1], None), ([0, 2], "3 and 5")])
def test_swapped_channels_are_exchanged_and_a_mirror_image_is_named(rng, pair, rival):
    signals = on_a_circle(rng, 6, [290], rng.normal(size=(1, 4000)))
    assert not warns(hear(signals), "swapped")
    signals[pair] = signals[pair[::-1]]
    result = hear(signals)
    assert result.azimuths_deg == pytest.approx([290], abs=0.5)
    assert warns(result, f"Elements {pair[0]} and {pair[1]} (counted from 0) seem to be swapped")
    assert warns(result, f"Exchanging {rival or ''}") == bool(rival)


@pytest.mark.parametrize(("azimuths", "moves"), [(range(40, 100, 4), True), ([40, 100], False)])
def test_a_moving_source_is_told_from_two_that_take_turns(rng, azimuths, moves):
    turns = np.repeat(np.eye(len(azimuths)), 9000 // len(azimuths), axis=1)
    result = hear(on_a_circle(rng, 4, azimuths, turns * rng.normal(size=9000)))
    assert warns(result, "A source moves") == moves


def test_a_clipped_channel_is_named(rng):
    signals = on_a_circle(rng, 4, [70], np.sin(np.arange(4000) / 7)[None])
    assert not warns(hear(signals), "clipped")
    signals[2] = signals[2].clip(-0.7, 0.7)
    assert warns(hear(signals), "Element 2 (counted from 0) is clipped")


def test_positions_in_centimetres_are_doubted(rng):
    signals = on_a_circle(rng, 4, [70], rng.normal(size=(1, 12000)))
    assert warns(hear(signals, 100), "centimetres")
    assert not warns(hear(signals), "centimetres")


def two_talkers(rng, count=6):
    """Bursts from 70° and 200°, which overlap."""
    is_on = (np.arange(8000) // 500 + [[0], [2]]) % 4 < 3
    return on_a_circle(rng, count, [70, 200], is_on * rng.normal(size=(2, 8000)))


def test_channels_choose_the_microphones_and_keep_their_numbers(rng):
    signals = np.vstack([rng.normal(size=8000), two_talkers(rng)[::-1], np.zeros(8000)])
    signals[2] = 0
    fields = {"signals": signals, "sample_rate": RATE, "positions": circle(6, 0.05)}
    result = find(**fields, channels=[6, 5, 4, 3, 2, 1])
    assert sorted(result.azimuths_deg) == pytest.approx([70, 200], abs=1)
    assert result.bad_elements == (2,)
    with pytest.raises(ProblemError, match=r"8 channels.* 6 positions.* in channels"):
        DoaProblem(**fields)


@pytest.mark.parametrize(("fault", "named"), [("dead", (4,)), ("loud", (4,)), ("copy", (1, 4))])
def test_a_channel_that_is_no_microphone_is_named_among_two_talkers(rng, fault, named):
    signals = two_talkers(rng)
    noise = rng.normal(size=8000)
    signals[4] = {"dead": 0.05 * noise, "loud": 30 * noise, "copy": signals[1]}[fault]
    result = hear(signals)
    assert sorted(result.azimuths_deg) == pytest.approx([70, 200], abs=1)
    assert result.bad_elements == named
    assert warns(result, "very samples" if fault == "copy" else "does not hear what the others do")


def test_a_swap_is_found_between_talkers_who_fill_different_bands(rng):
    spectra = np.fft.rfft(rng.normal(size=(3, 9000)))
    spectra *= np.where(np.arange(4501) // 150 % 3 == [[0], [1], [2]], 1, 0.3)
    sounds = np.fft.irfft(spectra) * (np.arange(9000) // 750 % 3 == [[0], [1], [2]])
    result = hear(on_a_circle(rng, 6, [70, 200, 310], sounds)[[0, 2, 1, 3, 4, 5]])
    assert sorted(result.azimuths_deg) == pytest.approx([70, 200, 310], abs=1)
    assert warns(result, "Elements 1 and 2 (counted from 0) seem to be swapped")


def test_digital_silence_changes_no_direction(rng):
    signals = two_talkers(rng)
    plain, padded = hear(signals), hear(np.pad(signals, [(0, 0), (24_000, 0)]))
    assert sorted(padded.azimuths_deg) == pytest.approx(sorted(plain.azimuths_deg), abs=0.2)
    assert padded.azimuth_std_deg.sum() < 1.5 * plain.azimuth_std_deg.sum()
    assert padded.powers.sum() == pytest.approx(plain.powers.sum() / 4, rel=0.1)


def test_a_tone_below_the_band_does_not_leak_in_as_a_source_overhead(rng):
    signals = on_a_circle(
        rng, 6, [70], 100 * np.sin(2 * np.pi * 150 / RATE * np.arange(8000))[None]
    )
    result = hear(signals)
    assert len(result.powers) == 0
    assert warns(result, "100% of the power lies lower")
    result = find(signals=signals, sample_rate=RATE, positions=circle(6, 0.05), band=[100, 300])
    assert [*result.azimuths_deg, *result.elevations_deg] == pytest.approx([70, 20], abs=2)


def test_what_all_channels_share_is_doubted(rng):
    signals = two_talkers(rng)
    assert not warns(hear(signals), "interference")
    assert warns(hear(signals + rng.normal(size=8000)), "interference")
    assert warns(hear(signals[[0, 0, 0, 0]]), "the very samples of another")


def test_sound_that_fits_no_direction_is_told_from_noise(rng):
    signals = on_a_circle(rng, 8, [70], rng.normal(size=(1, 4000)))
    assert warns(hear(signals, 0.2), "Check positions")


def test_a_column_of_row_numbers_is_doubted(rng):
    positions = np.column_stack([np.arange(1, 7), circle(6, 0.05)])
    result = find(signals=two_talkers(rng), sample_rate=RATE, positions=positions, band=[0, 900])
    assert warns(result, "number the elements")


@pytest.mark.parametrize("rows", [1, 2])
def test_more_coherent_sources_than_can_be_determined_are_doubted(rng, rows):
    signals = random_phases(rng, 2, 1) * complex_noise(rng, rows, 30)
    Y = sky_steering(SPACE[:4], [130, 300], [-30, 10]) @ signals + 0.01 * complex_noise(rng, 4, 30)
    assert warns(find(snapshots=Y, positions=SPACE[:4], sources=2), "same signal") == (rows == 1)


def test_a_word_in_a_long_silence_is_found_with_its_error_bar(rng):
    sound = rng.normal(size=4000)
    leads = LINE[:4, None] * sines(25, 12) * RATE / 343
    word = delayed(leads, np.array([sound, 0.5 * np.roll(sound, 200)]))
    signals = np.pad(word, [(0, 0), (0, 600_000)]) + 0.3 * rng.normal(size=(4, 604_000))
    result = find(signals=signals, sample_rate=RATE, positions=LINE[:4])
    assert 1 < 25 - result.angles_deg[0] < 2 * result.angle_std_deg[0]


@pytest.mark.parametrize("sources", [None, 1])
def test_a_tone_outlasts_the_spare_sources(rng, sources):
    signals = on_a_circle(rng, 6, [70], np.sin(2 * np.pi * 3000 / RATE * np.arange(4000))[None])
    result = find(signals=signals, sample_rate=RATE, positions=circle(6, 0.05), sources=sources)
    assert result.azimuths_deg == pytest.approx([70], abs=0.5)


def test_a_clean_recording_blames_no_outer_microphone(rng):
    places = np.append(0.01 * np.arange(-4, 5), [-0.3, 0.3])
    signals = delayed(places[:, None] * sines(50) * RATE / 343, rng.normal(size=(1, 4000)))
    assert find(signals=signals, sample_rate=RATE, positions=places).bad_elements == ()


def test_a_count_that_the_data_do_not_bear_out_is_doubted(rng):
    Y = simulate(rng, 0.5 * np.arange(8), [-20, 25], complex_noise(rng, 2, 50), 10)
    assert not find(snapshots=Y, spacing=0.5, sources=2).warnings
    assert warns(find(snapshots=Y, spacing=0.5, sources=3), "as many sources as were given")


def test_a_constant_recording_holds_no_source():
    result = find(signals=np.full((2, 300), 1e-30), sample_rate=RATE, spacing=0.05)
    assert len(result.angles_deg) == 0
    assert warns(result, "constant")


@pytest.mark.parametrize("level", [0, 1])
def test_a_recording_of_nothing(rng, level):
    result = find(signals=level * rng.normal(size=(4, 4000)), sample_rate=RATE, spacing=0.05)
    assert len(result.angles_deg) == 0
    assert warns(result, "No source" if level else "all zero")


@pytest.mark.parametrize(
    ("name", "angles", "tolerance"), [("one_talker", [-30.5], 2), ("two_talkers", [-48.8, 27.7], 3)]
)
def test_talkers_in_a_measured_room(name, angles, tolerance):
    rate, samples = wavfile.read(real_data(f"room_{name}.wav"))
    result = find(signals=samples.T, sample_rate=rate, spacing=0.03)
    assert result.angles_deg == pytest.approx(angles, abs=tolerance)
    assert (np.abs(result.angles_deg - angles) < 3 * result.angle_std_deg).all()


SOUND = {"signals": np.ones((4, 999)), "sample_rate": RATE, "spacing": 0.05}


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"spacing": 0.5}, "snapshots", "covariance or signals"),
        (SOUND | {"snapshots": np.ones(4)}, "signals", "not both"),
        ({"snapshots": np.ones(16), "positions": PLANE.T}, "positions", "transposed"),
        ({"snapshots": np.ones(16), "positions": 1e3 * PLANE / 3}, "positions", "too many beams"),
        ({"snapshots": np.ones(16), "positions": PLANE, "grid_deg": 1}, "grid_deg", "for a line"),
        ({"snapshots": np.ones(4), "spacing": 0.5, "speed": 343}, "speed", "goes with signals"),
        ({"covariance": np.ones((4, 5)), "spacing": 0.5}, "covariance", "square"),
        ({"covariance": np.tri(3), "spacing": 0.5}, "covariance[0][1]", "both triangles"),
        ({"covariance": 1 - np.eye(3), "spacing": 0.5}, "covariance", "diagonal"),
        (SOUND | {"sample_rate": None}, "sample_rate", "needed"),
        (SOUND | {"signals": np.ones((999, 4))}, "signals", "transposed"),
        (SOUND | {"signals": np.ones((4, 50))}, "signals", "at least 128"),
        (SOUND | {"spacing": 50}, "spacing", "in metres"),
        (SOUND | {"band": [9000, 12000]}, "band", "half the sample_rate"),
        (SOUND | {"channels": [1, 2, 3, 4]}, "channels[3]", "from 0 to 3"),
        (SOUND | {"channels": [0, 1], "signals": np.ones((999, 4))}, "signals", "transposed"),
        (SOUND | {"channels": [0, 1.5]}, "channels[1]", "whole"),
        (SOUND | {"channels": [1, 2, 1]}, "channels", "each once"),
        (
            SOUND | {"channels": [1, 2], "spacing": None, "positions": LINE},
            "channels",
            "6 positions",
        ),
        (SOUND | {"spacing": None, "positions": np.indices((4, 4))[0]}, "positions", "number the"),
        (SOUND | {"wavelength": 1}, "wavelength", "goes with"),
    ],
)
def test_bad_input_names_the_field_and_cause(fields, field, words):
    with pytest.raises(ProblemError, match=words) as caught:
        DoaProblem(**fields)
    assert caught.value.field == field
