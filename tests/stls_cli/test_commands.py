"""`stls solve`, `stls doa` and `stls jobs`, called as functions."""

import csv
import json
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from matplotlib.image import imread
from scipy.io import loadmat, savemat

from stls_cli.exits import Exit
from stls_cli.main import main
from stls_engine.applications.registry import APPLICATIONS
from tests.data import real_data
from tests.samples import (
    AWKWARD_NAMES,
    SMALL,
    endless_job_on,
    fit,
    named_problem,
    two_source_snapshot,
)
from tests.stack import ROOT

A, y = SMALL.A, SMALL.y
MANUAL = ROOT / "docs/cli.md"


@pytest.fixture
def stls(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("small.npz", A=A, y=y)
    (tmp_path / "named.json").write_text(json.dumps(named_problem()))

    def run(line, *more):
        try:
            code = main([*line.split(), *map(str, more)])
        except SystemExit as exit:
            code = exit.code
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run


@pytest.fixture(params=["here", "there"])
def where(request):
    return [] if request.param == "here" else ["--url", request.getfixturevalue("service").url]


def result_of(done):
    assert done.code == 0, done.err
    return json.loads(done.out)


@pytest.mark.parametrize("files", ["small.npz", "A.csv y.txt", "table.csv --target out"])
def test_a_bundle_two_files_and_a_table_solve_alike(stls, where, files):
    np.savetxt("A.csv", A, delimiter=",")
    np.savetxt("y.txt", y)
    header = ",".join(["out", *(f"c{j}" for j in range(40))])
    np.savetxt("table.csv", np.column_stack([y, A]), delimiter=",", header=header, comments="")
    result = result_of(stls(f"solve {files} --lambda 0.02 --json", *where))
    x = np.array(result["x"])
    assert x.any()
    assert result["objective"] == pytest.approx(fit(A, y, x) + 0.02 * np.abs(x).sum())


def test_flags_and_settings_reach_the_problem(stls, where):
    np.savez("odd.npz", X=A, octane=y)
    np.savetxt("weights.txt", np.arange(40) > 0)
    flags = "--set A=X --set y=octane --set penalty.weights=@weights.txt --set select.count=4"
    result = result_of(stls(f"solve odd.npz {flags} --A-std 0 --folds 3 --json", *where))
    assert len(result["path"]) == 4
    assert result["x"][0] != 0
    assert result["fit"] == pytest.approx(np.sum((y - A @ result["x"]) ** 2))


def test_flags_override_a_json_file(stls, where):
    result = result_of(stls("solve named.json --mu 2 --set refit=false --json", *where))
    assert np.abs(result["x"]).sum() == pytest.approx(2)
    assert "refit" not in result


def test_doa(stls, where):
    savemat("array.mat", {"snapshots": two_source_snapshot()})
    positions = ",".join(map(str, 0.5 * np.arange(-6, 6)))
    done = stls(f"doa array.mat --positions {positions} --out a.csv --plot a.png", *where)
    assert done.code == 0, done.err
    printed = [float(line.split()[0]) for line in done.out.splitlines()[-2:]]
    np.testing.assert_allclose(printed, [-20, 15], atol=0.1)
    saved = np.genfromtxt("a.csv", delimiter=",", names=True)
    np.testing.assert_allclose(saved["angle_deg"], printed, rtol=1e-5)
    np.testing.assert_allclose(np.hypot(saved["amplitude_re"], saved["amplitude_im"]), 1, atol=0.05)
    assert imread("a.png").std() > 0


def test_real_radar_data(stls, where):
    flags = "--spacing 0.5 --phase-sign 1 --sources 2 --json"
    result = result_of(stls(f"doa {flags}", real_data("radar86.mat"), *where))
    np.testing.assert_allclose(result["angles_deg"], [0, 7], atol=0.3)


def test_a_real_file_gives_its_published_solution(stls, where):
    result = result_of(stls("solve --target -1 --lambda 0 --json", real_data("MB02MD.dat"), *where))
    np.testing.assert_allclose(result["x"], [0.5003, 0.8003, 0.2995], atol=5e-5)


@pytest.mark.parametrize("file", ["odd.npz", "table.csv"])
def test_the_readers_advice_is_given_as_a_flag_that_works(stls, where, file):
    np.savez("odd.npz", wanted=A, other=np.eye(3), y=y)
    np.savetxt("table.csv", np.column_stack([A, y]), delimiter=",")
    flag = stls(f"solve {file} --lambda 0.02", *where).err.replace("COLUMN", "41").split()[-2:]
    result = result_of(stls(f"solve {file} --lambda 0.02 --json", *flag, *where))
    assert result["fit"] == pytest.approx(fit(A, y, np.array(result["x"])))


def test_the_manuals_commands_run(stls):
    np.savez("data.npz", A=A, y=y)
    savemat("data.mat", {"A": A, "y": y})
    savemat("workspace.mat", {"X": A, "octane": y})
    savemat("snapshots.mat", {"snapshots": two_source_snapshot()})
    for name, values in (("A", A), ("y", y), ("weights", np.ones(A.size + y.size))):
        np.savetxt(f"{name}.csv", values, delimiter=",")
    book = openpyxl.Workbook()
    for row in [[*(f"nm{j}" for j in range(40)), "octane"], *np.column_stack([A, y]).tolist()]:
        book.active.append(row)
    book.save("spectra.xlsx")
    text = MANUAL.read_text() + stls("solve --help").out
    lines = re.findall(r"(?m)^ *stls (.*)", text)
    commands = dict.fromkeys(tuple(shlex.split(line, True)) for line in lines)
    assert len(commands) >= 7
    for words in commands:
        assert stls("", *words).code == 0, words


def test_the_manual_has_every_flag_and_exit_code(stls):
    manual = MANUAL.read_text()
    commands = [application.interface.command for application in APPLICATIONS.values()]
    helps = "".join(
        stls(f"{name} --help").out for name in (*commands, "predict", "jobs", "jobs wait")
    )
    pages = "".join(page.read_text() for page in MANUAL.parent.glob("*.md"))
    assert set(re.findall(r"--[\w-]+", helps)) <= set(re.findall(r"--[\w-]+", pages))
    assert re.findall(r"(?m)^\| (\d+) \|", manual) == [str(code.value) for code in Exit]


def test_names_stay_text_in_the_summary_and_the_plot(stls, tmp_path):
    done = stls("solve named.json --plot x.svg")
    assert done.out.startswith("Converged")
    assert "\x1b" not in done.out
    for name in AWKWARD_NAMES:
        assert name.replace("\x1b", "\\x1b") in done.out
    assert "<b>" not in (tmp_path / "x.svg").read_text()


def test_names_stay_text_in_a_spreadsheet(stls, tmp_path):
    result = result_of(stls("solve named.json --json --out x.csv"))
    with (tmp_path / "x.csv").open(encoding="utf-8-sig", newline="") as file:
        *rows, last = csv.DictReader(file)
    assert [row["name"] for row in rows] == ["'=1;'=2", *AWKWARD_NAMES[1:]]
    assert [float(row["x"]) for row in rows] == result["x"]
    assert (last["column"], float(last["refit"])) == ("intercept", result["refit"]["intercept"])


def test_the_whole_result_is_saved(stls, tmp_path):
    result = result_of(stls("solve named.json --json --out x.json"))
    assert json.loads((tmp_path / "x.json").read_text()) == result
    stls("solve named.json --out x.npz")
    with np.load("x.npz") as saved:
        assert list(saved["refit.x"]) == pytest.approx(result["refit"]["x"])
        assert list(saved["column_names"]) == AWKWARD_NAMES
        assert saved["trace.objective"][-1] == pytest.approx(result["objective"])
    stls("solve named.json --out x.MAT")
    saved = loadmat("x.MAT", simplify_cells=True)
    assert list(saved["x"]) == pytest.approx(result["x"])
    assert (saved["lambda"], list(saved["column_names"])) == (0.001, AWKWARD_NAMES)


def test_complex_snapshots_are_saved_by_part(stls):
    np.savez("complex.npz", A=A, y=np.column_stack([y, 1j * y]))
    assert stls("solve complex.npz --lambda 0.02 --intercept --out x.csv --plot x.pdf").code == 0
    saved = np.genfromtxt("x.csv", delimiter=",", names=True)
    assert len(saved) == 41
    assert saved["x_0_re"].any()
    np.testing.assert_allclose(saved["x_0_re"], saved["x_1_im"], atol=1e-6)


def test_warnings_stay_out_of_the_output(stls, where):
    done = stls("solve small.npz --lambda 1e6 --json", *where)
    assert done.err.startswith(f"warning: {result_of(done)['warnings'][0]}")
    assert "0 of 40 columns" in stls("solve small.npz --lambda 1e6 --plot x.png", *where).out


def test_a_limit_has_its_own_exit_code(stls, where):
    done = stls("solve small.npz --lambda 1e-3 --set options.max_iterations=1 --json", *where)
    assert (done.code, json.loads(done.out)["termination"]) == (3, "iteration_limit")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.csv", "cannot read absent.csv: No such file"),
        ("small.npz --lambda -1e-3", "lambda: must not be negative"),
        ("small.npz --lambda 0,1", "'0,1' is not a number"),
        ("small.npz --set lamda=1", "lambda"),
        ("small.npz --set queue=1", "queue: "),
        ("small.npz --set W=@absent.csv", "cannot read absent.csv"),
        ("small.npz --out x.xls", "must end in .json"),
        ("small.npz --plot absent/x.png", "no folder absent"),
        ("small.npz --out small.npz", "would be overwritten"),
        ("small.npz --detach --out x.csv", "--detach"),
    ],
)
def test_bad_input_is_explained(stls, where, line, message):
    done = stls(f"solve {line}", *where)
    assert (done.code, done.out) == (2, "")
    assert message in done.err


def test_a_detached_job_is_listed_awaited_and_deleted(stls, service, monkeypatch):
    monkeypatch.setenv("STLS_URL", service.url)
    line = "solve small.npz --mu 1.5 --solver branch_and_bound --detach --url"
    job = stls(line, service.url).out.strip()
    assert result_of(stls("jobs wait --json", job))["termination"] == "optimal"
    assert stls("jobs").out.splitlines()[1].split()[:2] == [job, "succeeded"]
    assert [j["id"] for j in result_of(stls("jobs --json --limit 1 list"))] == [job]
    assert job not in stls("jobs list --status failed").out
    assert "Proved globally optimal" in stls("jobs show", job).out
    assert "already succeeded" in stls("jobs cancel", job).err
    assert stls("jobs delete absent", job).code == 5
    assert stls("jobs show", job).code == 5


def test_a_running_job_outlasts_a_wait_and_is_cancelled(stls, service):
    jobs = f"jobs --url {service.url}"
    with endless_job_on(service) as job:
        assert stls(f"{jobs} wait --timeout 0.1", job.id).code == 124
        assert "gap" in stls(f"{jobs} show", job.id).out
        assert result_of(stls(f"{jobs} cancel --json", job.id))["termination"] == "cancelled"
        assert stls(f"{jobs} wait --plot x.svg", job.id).code == 3
    assert "lower bound" in Path("x.svg").read_text()


@pytest.mark.parametrize("out", ["s.csv", "s.npz", "s.mat"])
def test_a_spectrum_sensing_job_is_shown_and_saved(stls, service, tmp_path, out):
    examples = service.http.get("/v1/examples").json()["examples"]
    example = next(e for e in examples if e["route"].endswith("spectrum-sensing"))
    job = service.http.post(example["route"], json=service.http.get(example["url"]).json()).json()
    done = stls(f"jobs wait --url {service.url} --out {out} --plot s.svg", job["id"])
    assert (done.code, "position_std" in done.out) == (0, True)
    assert b"position_std" in (tmp_path / out).read_bytes()
    assert "Power map" in (tmp_path / "s.svg").read_text()


def test_a_workbook_calibrates_and_predicts_by_name(stls, tmp_path):
    wavelengths = list(range(900, 980, 2))
    book = openpyxl.Workbook()
    book.active.append(["Measured in March"])
    known, new = book.create_sheet("Known"), book.create_sheet("New")
    known.append(["Sample", "Octane", *wavelengths])
    new.append(["Sample", *wavelengths[::-1]])
    for k, row in enumerate(A.tolist()):
        known.append([f"G{k}", 80 + y[k], *row])
        new.append([f"=N{k}" if k else "first", *(2 * value for value in row[::-1])])
        new.cell(k + 2, 1).data_type = "s"
    book.save("lab.xlsx")
    done = stls("solve lab.xlsx --target octane --intercept --lambda 0.02 --json --out fit.json")
    result = result_of(done)
    assert "New" not in done.err
    done = stls("predict fit.json lab.xlsx --sheet New --out new.csv")
    assert done.code == 0, done.err
    rows = list(csv.DictReader((tmp_path / "new.csv").read_text().splitlines()))
    assert [row["name"] for row in rows[:2]] == ["first", "'=N1"]
    expected = 2 * A @ result["x"] + result["intercept"]
    assert [float(row["y"]) for row in rows] == pytest.approx(expected)


def test_predict_says_what_does_not_fit(stls, tmp_path):
    stls("solve small.npz --lambda 0.02 --out fit.json")
    stls("solve named.json --out names.json")
    (tmp_path / "new.csv").write_text("p,q\n1,2\n3,5\n")
    assert len(stls("predict fit.json small.npz").out.splitlines()) == 1 + len(A)
    for saved, cause in (
        ("fit", "needs 40 columns"),
        ("names", "no column"),
        ("named", "not a result"),
    ):
        done = stls(f"predict {saved}.json new.csv")
        assert (done.code, cause in done.err) == (2, True), done.err
