import numpy as np
import pytest
from scipy import io
from scipy.io import wavfile

from stls_engine.applications.doa.simulation import circle, delayed, unit_vectors
from tests.data import real_data


def result_of(service, route, body, prefer="wait=60"):
    job = service.http.post(route, json=body, headers={"Prefer": prefer}).json()
    job = service.http.get(f"/v1/jobs/{job['id']}", params={"wait": 60}).json()
    assert job["status"] == "succeeded"
    return job["result"]


@pytest.mark.parametrize("prefer", ["wait=60", "respond-async"])
def test_the_examples_find_their_sources_inline_and_queued(service, prefer):
    doa, spectrum = (
        result_of(service, f"/v1/{name}", service.http.get(f"/v1/examples/{name}").json(), prefer)
        for name in ("doa", "spectrum-sensing")
    )
    assert doa["angles_deg"] == pytest.approx([-9, 1], abs=1.5)
    assert [source["band"] for source in spectrum["sources"]] == [2, 2, 5]
    positions = np.array([source["position"] for source in spectrum["sources"]])
    assert positions == pytest.approx(np.array([(230, 720), (810, 260), (450, 420)]), abs=15)


def test_radar_recording(service):
    snapshot = io.loadmat(real_data("radar86.mat"))["bv_final"]
    snapshots = {"re": snapshot.real.tolist(), "im": snapshot.imag.tolist()}
    body = {"snapshots": snapshots, "spacing": 0.5, "phase_sign": 1}
    result = result_of(service, "/v1/doa", body)
    strongest = np.take(result["angles_deg"], np.argsort(result["powers"])[-2:])
    assert np.sort(strongest) == pytest.approx([0, 7], abs=0.3)


@pytest.mark.parametrize("prefer", ["wait=60", "respond-async"])
def test_finding_nothing_is_an_answer(service, prefer):
    silence = {"snapshots": [0, 0, 0, 0], "spacing": 0.5}
    assert result_of(service, "/v1/doa", silence, prefer)["angles_deg"] == []
    silence = {"receivers": [[0, 0], [0, 1], [1, 0]], "psd": [[0, 0]] * 3}
    assert result_of(service, "/v1/spectrum-sensing", silence, prefer)["sources"] == []


def test_a_wav_file_beside_its_positions(service, tmp_path):
    positions, rng = circle(4, 0.05), np.random.default_rng(0)
    leads = positions @ unit_vectors([250], [30])[:2] / 343 * 16_000
    sound = delayed(leads, rng.normal(size=(1, 4000))) + 0.1 * rng.normal(size=(4, 4000))
    wavfile.write(tmp_path / "talker.wav", 16_000, (3000 * sound.T).astype(np.int16))
    np.savetxt(tmp_path / "microphones.csv", positions, delimiter=",", header="x,y", comments="")
    files = [("file", (path.name, path.read_bytes())) for path in sorted(tmp_path.iterdir())]
    job = service.http.post("/v1/doa", files=files, headers={"Prefer": "wait=60"}).json()
    found = job["result"]["azimuths_deg"] + job["result"]["elevations_deg"]
    assert found == pytest.approx([250, 30], abs=1)


def test_null_marks_an_absent_receiver(service):
    places = [[0, 0], [0, 10], [None, None], [10, 0], [10, 10]]
    levels = [None if x is None else -20 * np.log10(np.hypot(x - 3, y - 6)) for x, y in places]
    body = {"receivers": places, "psd": levels, "unit": "dB"}
    result = result_of(service, "/v1/spectrum-sensing", body, "respond-async")
    assert result["sources"][0]["position"] == pytest.approx([3, 6], abs=1e-3)
    assert result["absent_receivers"] == [2]


def test_an_impossible_count_is_refused(service):
    reply = service.http.post("/v1/doa", json={"snapshots": [1, 2], "spacing": 0.5, "sources": 5})
    assert reply.status_code == 422
    assert reply.json()["errors"][0]["field"] == "sources"
