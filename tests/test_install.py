"""The product, installed outside the checkout from a wheel and from a git URL.

By default only the wheel is installed, borrowing this environment's dependencies and compiled
kernels. With STLS_TEST_FULL_INSTALL=1 both are, with every dependency and from cold, in minutes.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from contextlib import contextmanager
from importlib import metadata

import httpx
import pytest

import stls_engine
from tests.stack import ROOT, SECONDS_TO_START, environment, wait_until

FULL = os.environ.get("STLS_TEST_FULL_INSTALL") == "1"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
DEVELOPMENT_ONLY = {"benchmarks", "experiments", "tests"}
BORROWING = [] if FULL else ["--no-deps", "--no-build-isolation", "--no-index"]

pytestmark = pytest.mark.timeout(1200) if FULL else []


def outside():
    return {name: value for name, value in environment().items() if name != "PYTHONPATH"}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=outside(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip(*arguments, cwd):
    run(sys.executable, "-m", "pip", "--disable-pip-version-check", *arguments, cwd=cwd)


def wheel(folder, part=""):
    pip("wheel", "--no-deps", *BORROWING, "--wheel-dir", folder, ROOT / part, cwd=folder)
    return next(folder.glob("stls*.whl"))


def git_url(folder, part=""):
    """Of a repository that holds the checkout as it is now, committed or not."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    git += ["-c", "commit.gpgsign=false", f"--git-dir={folder / 'stls.git'}"]
    run(*git, "init", "--bare", cwd=folder)
    sources = ["pyproject.toml", "README.md", ".gitignore", *PACKAGES]
    run(*git, f"--work-tree={ROOT}", "add", *sources, cwd=ROOT)
    run(*git, f"--work-tree={ROOT}", "commit", "--message", "Snapshot", cwd=ROOT)
    return f"git+{(folder / 'stls.git').as_uri()}" + (part and f"#subdirectory={part}")


def install(requirement, folder):
    venv.create(folder / "venv", symlinks=True)
    site = next((folder / "venv").glob("lib/python*/site-packages"))
    if not FULL:
        # The .pth files of a folder named this way are not read, so the checkout stays unseen.
        (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--ignore-installed", "--no-compile", *BORROWING]
    pip("--python", folder / "venv/bin/python", "install", *options, requirement, cwd=folder)
    return site


def lend_compiled_kernels(site):
    stls_engine.warm_up()
    for cached in ROOT.glob("stls_engine/**/__pycache__/*.nb[ic]"):
        copy = site / cached.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(cached, copy)


@contextmanager
def serving(stls, folder):
    log = folder / "serve.log"
    command = [stls, "serve", "--port", "0", "--workers", "1", "--data-dir", folder / "data"]
    with (
        log.open("w") as output,
        subprocess.Popen(
            command, cwd=folder, env=outside(), stdout=output, stderr=output
        ) as server,
    ):

        def announced():
            assert server.poll() is None, log.read_text()
            return re.search(r"ready at (\S+:\d+)", log.read_text())

        try:
            yield wait_until(announced, SECONDS_TO_START * (3 if FULL else 1))[1]
        finally:
            server.terminate()


@pytest.mark.parametrize("part", ["", "stls_client"])
def test_a_wheel_holds_every_source_file_and_nothing_else(part, tmp_path):
    with zipfile.ZipFile(built := wheel(tmp_path, part)) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    packages = {path.parent.name for path in ROOT.glob(f"{part or '*'}/__init__.py")}
    files = [path for name in packages - DEVELOPMENT_ONLY for path in (ROOT / name).rglob("*.*")]
    sources = [p for p in files if "__pycache__" not in p.parts and p.name != "pyproject.toml"]
    assert held == {path.relative_to(ROOT).as_posix() for path in sources}
    assert f"-{PROJECT['project']['version']}-" in built.name


@pytest.mark.parametrize("source", [wheel, git_url] if FULL else [wheel])
def test_the_client_alone_solves_and_checks_a_proof(source, service, tmp_path):
    site = install(source(tmp_path, "stls_client"), tmp_path)
    (installed,) = metadata.distributions(name="stls-client", path=[str(site)])
    assert [re.match(r"\w+", each)[0] for each in installed.requires] == ["httpx", "numpy"]
    program = f"""if True:
        import stls_client
        A, y = [[1.0, 0.2, 0.0], [0.1, 0.9, 0.4]], [1.1, 0.1]
        fields = {{"mu": 1, "solver": "branch_and_bound", "include": ["certificate"]}}
        result = stls_client.Client({service.url!r}).solve(A, y, **fields)
        stls_client.verify(A, y, result, mu=1)
        print(result.termination, stls_client.__file__)"""
    printed = run(tmp_path / "venv/bin/python", "-c", program, cwd=tmp_path)
    assert printed.startswith(f"optimal {site}")


@pytest.mark.parametrize("source", [wheel, git_url] if FULL else [wheel])
def test_installed_it_solves_queues_and_serves_the_page(source, tmp_path):
    site, stls = install(source(tmp_path), tmp_path), tmp_path / "venv/bin/stls"
    if not FULL:
        lend_compiled_kernels(site)
    where = "import service; print(service.__file__)"
    assert run(stls.with_name("python"), "-c", where, cwd=tmp_path).startswith(str(tmp_path))
    assert run(stls, "--version", cwd=tmp_path) == f"stls {PROJECT['project']['version']}\n"

    problem = {"A": [[1.0, 0.2, 0.0], [0.1, 0.9, 0.4]], "y": [1.1, 0.1], "mu": 1}
    (tmp_path / "problem.json").write_text(json.dumps(problem))
    with serving(stls, tmp_path) as url, httpx.Client(base_url=url, timeout=60) as http:
        inline = http.post("/v1/solve", json=problem).raise_for_status().json()["result"]
        flags = ["--solver", "branch_and_bound", "--url", url, "--json"]
        queued = json.loads(run(stls, "solve", "problem.json", *flags, cwd=tmp_path))
        assert (inline["termination"], queued["termination"]) == ("converged", "optimal")
        assert queued["objective"] == pytest.approx(inline["objective"], rel=1e-3)

        ours = [path.name for path in (ROOT / "service/web/static").iterdir()]
        static = [f"/static/{name}" for name in (*ours, "plotly.min.js", "swagger-ui-bundle.js")]
        for path in ("/", "/docs", "/openapi.json", "/v1/examples", *static):
            assert http.get(path).status_code == 200, path
