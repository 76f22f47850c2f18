"""`stls` as a process: terminals, pipes and signals."""

import json
import os
import pty
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.samples import endless_problem, fit, named_problem
from tests.stack import environment

STLS = [sys.executable, "-m", "stls_cli"]


@pytest.fixture
def named(tmp_path):
    (tmp_path / "named.json").write_text(json.dumps(named_problem()))
    return tmp_path / "named.json"


@pytest.mark.parametrize("words", [["--help"], ["--version"], ["solve", "--help"]])
def test_help_imports_nothing_heavy(words):
    command = [sys.executable, "-X", "importtime", *STLS[1:], *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "stls" in done.stdout
    assert "argparse" in imported
    assert not imported & {"numpy", "httpx", "rich", "service", "worker", "stls_engine"}


@pytest.mark.parametrize("remote", [False, True])
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_point(service, tmp_path, remote):
    problem = endless_problem()
    np.savez(tmp_path / "hard.npz", A=problem["A"], y=problem["y"])
    command = [*STLS, "solve", tmp_path / "hard.npz", "--mu", str(problem["mu"]), "--json"]
    command += ["--solver", "branch_and_bound", "--time-limit", "100"]
    command += ["--url", service.url] if remote else []
    screen, terminal = pty.openpty()
    env = environment() | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=env) as process:
        os.close(terminal)
        shown = b""
        while b"gap" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.stdout.read())
    os.close(screen)
    assert (process.returncode, result["termination"]) == (130, "cancelled")
    best = fit(problem["A"], problem["y"], np.array(result["x"]))
    assert result["lower_bound"] < result["objective"] == pytest.approx(best)


def test_a_closed_pipe_is_quiet_and_the_file_is_still_saved(service, named):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*STLS, "solve", named, "--url", service.url, "--out", named.with_suffix(".csv")]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 141
    assert [line for line in done.stderr.splitlines() if not line.startswith("warning")] == []
    assert named.with_suffix(".csv").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_disk_is_one_line():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*STLS, "--version"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, "stls: [Errno 28] No space left on device\n")


def test_a_piped_table_and_an_ascii_terminal(service):
    table = "温度,y\n1,2\n2,4\n3,6\n".encode()
    command = [*STLS, "solve", "-", "--target", "y", "--lambda", "0", "--url", service.url]
    env = environment() | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, input=table, capture_output=True, env=env)
    assert done.returncode == 0, done.stderr
    assert done.stdout.decode().split()[-2:] == ["\\u6e29\\u5ea6", "2"]
    assert b"\x1b" not in done.stderr


def test_an_absent_service_has_its_own_exit_code():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        done = subprocess.run([*STLS, "jobs", "--url", url], capture_output=True, text=True)
    assert done.returncode == 4
    assert done.stderr.startswith(f"stls: No answer from {url}")
