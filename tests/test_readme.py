"""The README's commands and the manual's links work. `scripts/test` is what runs this."""

import json
import re
import shlex
import subprocess

import pytest

from stls_cli.main import main
from tests.manual import PAGES, agrees, commands, follow
from tests.stack import ROOT, environment

README = (ROOT / "README.md").read_text("utf-8")


def python_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))


def test_the_service_starts_and_answers_as_typed(tmp_path):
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(list(commands(page))) >= 2
    follow(page)


def test_a_line_with_another_number_or_name_does_not_agree():
    assert agrees("0  Si  3.15 (0.3 s, 20 iterations)", "0 Si 3.16 (9 s, 1,000 iterations)")
    assert not agrees("0  Si  3.15", "0  Si  2.15")
    assert not agrees("0  Si  3.15", "0  Fe  3.15")


def test_samples_replace_no_file_of_the_users(tmp_path, capsys):
    assert main(["samples", str(tmp_path)]) == main(["samples", str(tmp_path)]) == 0
    (tmp_path / "flow.csv").write_text("mine")
    assert main(["samples", str(tmp_path)]) == 2
    assert "flow.csv exists" in capsys.readouterr().err
    assert (tmp_path / "flow.csv").read_text() == "mine"


def test_the_python_example_prints_what_it_says(service, monkeypatch, capsys):
    monkeypatch.setenv("STLS_URL", service.url)
    exec(code := python_of(README), {})
    assert capsys.readouterr().out == code.rpartition("# ")[2]


def test_the_models_example_runs():
    exec(python_of((ROOT / "docs/model.md").read_text("utf-8")), names := {})
    assert names["result"].support == (2, 11)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
