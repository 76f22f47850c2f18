"""What `stls serve` and `stls worker` tell the person who starts them."""

import json
import os
import re
import shutil
import subprocess
import sys

import psutil
import pytest
from pydantic import TypeAdapter

from service.settings import Settings
from stls_cli.main import main
from tests.stack import ROOT, environment, wait_until


@pytest.fixture
def refusal(monkeypatch, capsys):
    def run(*words, **settings):
        monkeypatch.setattr(os, "environ", environment(**settings))
        monkeypatch.setattr("stls_cli.serve.configure_logging", lambda *_: None)
        assert main(list(map(str, words))) == 1
        return capsys.readouterr().err

    return run


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
@pytest.mark.parametrize("left_out", ["", " -H 'Content-Type: application/json'"])
def test_the_printed_curl_line_works(service, left_out):
    line = re.search(r"curl .*", service.log)[0]
    assert left_out in line
    env = environment() | {"no_proxy": "*"}
    run = subprocess.run(line.replace(left_out, ""), shell=True, env=env, capture_output=True)
    assert json.loads(run.stdout)["result"]["termination"] == "converged"


def test_a_port_in_use(refusal, service, tmp_path):
    message = refusal("serve", "--port", service.settings["port"], "--data-dir", tmp_path)
    assert "already in use. Choose another with --port" in message


def test_a_data_folder_in_use_is_left_alone(refusal, service):
    store = service.child("store")
    message = refusal("serve", "--port", 0, "--data-dir", service.settings["data_dir"])
    assert "in use by another `stls serve`" in message
    assert service.child("store") == store


def test_a_data_folder_that_is_a_file(refusal, tmp_path):
    (tmp_path / "file").touch()
    assert "cannot keep jobs in" in refusal("serve", port=0, data_dir=tmp_path / "file")


def test_a_worker_without_a_store(refusal, tmp_path):
    assert "set STLS_REDIS_URL" in refusal("worker", data_dir=tmp_path)


def test_a_worker_alone_starts_with_its_blas_threads_set(tmp_path):
    env = environment(redis_url=f"unix://{tmp_path}/absent", blas_threads=3)
    with subprocess.Popen([sys.executable, "-m", "stls_cli", "worker"], env=env) as worker:
        try:
            # This is the environment of the program's start, which is the one that BLAS reads.
            at_start = psutil.Process(worker.pid).environ
            assert wait_until(lambda: at_start().get("OPENBLAS_NUM_THREADS") == "3")
        finally:
            worker.kill()


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (
            {"lease": "soon", "api_kyes": "secret"},
            "did you mean STLS_API_KEYS?\nstls serve: STLS_LEASE: Input should be a valid number",
        ),
        ({"api_keys": " , "}, "STLS_API_KEYS: holds only separators"),
        ({"redis_url": "redis://:secret#@localhost"}, "STLS_REDIS_URL: must look like"),
        ({"redis_url": "redis://:secret@host?socket_timout=3"}, "did you mean socket_timeout?"),
        ({"redis_url": "redis://host?secret=1"}, "has an unknown option"),
        ({"redis_url": "redis://host?db=secret"}, "has a value that does not suit db"),
        ({"redis_url": "redis://host?ssl_ca_certs=ca.pem"}, "needs a URL that begins with rediss"),
        ({"redis_url": "rediss://host?ssl_ca_certs=absent.pem"}, "not there: ssl_ca_certs=absent"),
        ({"redis_url": "rediss://host?ssl_min_version=TLSv1_2"}, "give 771 for TLS 1.2"),
        ({"max_body": "3GiB"}, "STLS_MAX_BUFFERED must be at least STLS_MAX_BODY"),
    ],
)
def test_a_bad_setting_is_named_and_never_quoted(refusal, settings, expected):
    message = refusal("serve", **settings)
    assert expected in message
    assert "secret" not in message


def test_the_docs_give_every_setting_with_its_default():
    page = (ROOT / "docs" / "operations.md").read_text("utf-8")
    rows = dict(re.findall(r"^\| `STLS_(\w+)` \| (.*?) \|", page, re.MULTILINE))
    assert rows.keys() == {name.upper() for name in Settings.model_fields}
    for name, field in Settings.model_fields.items():
        stated = rows[name.upper()]
        if field.default in (None, ()):
            assert stated == "none"
        elif field.default_factory is None:
            assert TypeAdapter(field.annotation).validate_python(stated.strip("`")) == field.default
