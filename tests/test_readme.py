"""The README's commands and the manual's links work. `scripts/test` is what runs this."""

import json
import re
import shlex
import subprocess

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from stls_cli.main import main
from tests.samples import SMALL, two_source_snapshot
from tests.stack import ROOT, environment

README = (ROOT / "README.md").read_text("utf-8")


def python_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))


def test_the_first_screen_gets_a_result(tmp_path):
    command = [ROOT / "scripts/serve", "--port", "0", "--workers", "0", "--data-dir", tmp_path]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, env=environment(), **output) as serve:
        try:
            ready = next(line for line in serve.stdout if "is ready at" in line)
            url = re.search(r"http://\S+\d", ready)[0]
            curl = re.search(r"(?m)^curl .*", README)[0].replace("http://127.0.0.1:8000", url)
            job = json.loads(subprocess.check_output([*shlex.split(curl), "--silent"]))
        finally:
            serve.terminate()
            serve.communicate(timeout=30)
    assert job["result"]["termination"] == "converged"


def test_the_commands_solve_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    savemat("snapshots.mat", {"x": two_source_snapshot()})
    book = openpyxl.Workbook()
    for row in [[*range(900, 940), "octane"], *np.c_[SMALL.A, SMALL.y].tolist()]:
        book.active.append(row)
    book.save("spectra.xlsx")
    book.save("new_samples.xlsx")
    lines = re.findall(r"(?m)^\.venv/bin/stls (.*)", README)
    assert [main(shlex.split(line)) for line in lines] == [0, 0, 0]


def test_the_python_example_prints_what_it_says(service, monkeypatch, capsys):
    monkeypatch.setenv("STLS_URL", service.url)
    exec(code := python_of(README), {})
    assert capsys.readouterr().out == code.rpartition("# ")[2]


def test_the_models_example_runs():
    exec(python_of((ROOT / "docs/model.md").read_text("utf-8")), names := {})
    assert names["result"].support == (2, 11)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
