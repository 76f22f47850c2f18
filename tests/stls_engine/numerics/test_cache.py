"""The kernel cache between real processes, on a copy of it and a few tiny kernels."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from stls_engine.numerics import cache, compiled

IMPORTS = "from stls_engine.numerics.compiled import kernel\n"
SOURCES = {
    "base.py": "UNIT = 1\n",
    "constants.py": "import numpy as np\nfrom base import UNIT\n"
    "SCALE = 2 * UNIT\nOFFSET = 10\nTABLE = np.zeros(5)\n",
    "shapes.py": "from typing import NamedTuple\nclass Pair(NamedTuple):\n a: int\n b: int\n",
    "inner.py": IMPORTS + "@kernel\ndef inner(x): return x + 100\n",
    "middle.py": IMPORTS + "from inner import inner\n@kernel\ndef middle(x): return inner(x)\n",
    "kernels.py": IMPORTS
    + """
import constants
from constants import SCALE, TABLE
from middle import middle
@kernel
def calls(x): return middle(x)
@kernel
def scales(x): return SCALE * x
@kernel
def shifts(x): return constants.OFFSET + x
@kernel
def looks_up(x): return TABLE[x]
@kernel
def first(pair): return pair.a
@kernel
def alone(x): return -x
""",
    "main.py": """
import json, kernels
from shapes import Pair
arguments = dict(calls=1, scales=1, shifts=1, looks_up=1, first=Pair(a=1, b=2), alone=1)
values = {name: getattr(kernels, name)(argument) for name, argument in arguments.items()}
misses = [name for name in arguments if getattr(kernels, name).stats.cache_misses]
print(json.dumps([values, misses]))
""",
}
VALUES = {"calls": 101, "scales": 2, "shifts": 11, "looks_up": 0, "first": 1, "alone": -1}
ALL = set(VALUES)

# A write past this limit fails as on a full disk: the file is made, and only its start is written.
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
# File modes do not bind root. numba loads the rest of itself first, as root's files may be private.
ANOTHER_USER = (
    "import os, numba, scipy.linalg; numba.njit(lambda x: x)(1); os.getuid() or os.setuid(65534)"
)


def run(folder, before="", **variables):
    """The kernels' values in a new process, and the names of those that it had to compile."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    home = {"HOME": str(folder / "home"), "XDG_CACHE_HOME": str(folder / "home")}
    done = subprocess.run(
        [sys.executable, "-B", "-W", "error", "-c", f"{before}\nimport main"],
        cwd=folder,
        env=kept | home | variables,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    values, misses = json.loads(done.stdout)
    return values, set(misses)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def saved(folder, kernel):
    [path] = folder.rglob(f"kernels.{kernel}.*")
    return path


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernels")
    numerics = folder / "stls_engine" / "numerics"
    numerics.mkdir(parents=True)
    (numerics.parent / "__init__.py").touch()
    for module in (cache, compiled):
        shutil.copy(module.__file__, numerics)
    for name, source in SOURCES.items():
        (folder / name).write_text(source)
    assert run(folder) == (VALUES, ALL)
    return folder


@pytest.fixture
def folder(built):
    """A copy of an installation and its cache. Unlike `tmp_path`, another user can reach it."""
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(built, copy, dirs_exist_ok=True)
        Path(copy).chmod(0o755)
        yield Path(copy)


def test_an_edit_recompiles_the_kernels_that_it_reaches_and_no_others(folder):
    edit(folder / "inner.py", "100", "200")
    edit(folder / "base.py", "1", "3")
    edit(folder / "constants.py", "OFFSET = 10", "OFFSET = 20")
    edit(folder / "constants.py", "zeros", "ones")
    edit(folder / "shapes.py", "a: int\n b: int", "b: int\n a: int")
    edit(folder / "kernels.py", "import constants", "import constants\n# A new line.")
    edited = VALUES | {"calls": 201, "scales": 6, "shifts": 21, "looks_up": 1}
    assert run(folder) == (edited, ALL - {"alone"})
    assert saved(folder, "calls")  # The stale file was replaced, so the cache does not grow.


def test_an_edit_to_how_kernels_are_compiled_recompiles_them_all(folder):
    edit(folder / "stls_engine/numerics/compiled.py", "nogil=True", "nogil=False")
    assert run(folder) == (VALUES, ALL)


def test_an_upgrade_may_move_or_rename_a_type(folder):
    (folder / "shapes.py").rename(folder / "moved.py")
    edit(folder / "main.py", "shapes", "moved")
    assert run(folder) == (VALUES, {"first"})
    for name in ("moved.py", "main.py"):
        edit(folder / name, "Pair", "Couple")
    assert run(folder) == (VALUES, {"first"})


def test_a_damaged_file_is_a_miss_and_is_replaced(folder):
    for kernel, damage in {
        "calls": lambda data: b"",
        "scales": lambda data: data[: len(data) // 2],
        "shifts": lambda data: data[:1000] + bytes(200) + data[1200:],
        "alone": lambda data: saved(folder, "looks_up").read_bytes(),
    }.items():
        saved(folder, kernel).write_bytes(damage(saved(folder, kernel).read_bytes()))
    (folder / "__pycache__" / "kernels.first-14.py311.nbi").touch()  # as release 1.0.0 left it
    assert run(folder) == (VALUES, {"calls", "scales", "shifts", "alone"})
    assert run(folder) == (VALUES, set())


def test_a_full_disk_is_a_miss_and_leaves_nothing_behind(folder):
    saved(folder, "alone").unlink()
    assert run(folder, FULL_DISK) == (VALUES, {"alone"})
    assert list(folder.rglob("kernels.alone.*")) == []


@pytest.mark.parametrize("cache_dir", ["", "prebuilt"])
def test_a_cache_that_cannot_be_written_is_still_read(folder, cache_dir):
    saved(folder, "alone").unlink()
    if cache_dir:
        (folder / "__pycache__").rename(folder / cache_dir)
    for path in (*folder.rglob("*"), folder):
        path.chmod(path.stat().st_mode & ~0o222)
    assert run(folder, ANOTHER_USER, NUMBA_CACHE_DIR=cache_dir) == (VALUES, {"alone"})
    assert list(folder.rglob("kernels.alone.*")) == []


def test_what_a_read_only_installation_lacks_goes_to_the_users_cache(folder):
    saved(folder, "alone").unlink()
    (folder / "__pycache__").chmod(0o555)
    (folder / "home").mkdir()
    (folder / "home").chmod(0o777)
    assert run(folder, ANOTHER_USER) == (VALUES, {"alone"})
    assert run(folder, ANOTHER_USER) == (VALUES, set())
