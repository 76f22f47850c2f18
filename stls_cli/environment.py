"""What the service's processes need from the machine: thread counts and private folders."""

import os
import stat
import tempfile
from importlib.util import find_spec
from pathlib import Path

from service.settings import Settings

_BLAS_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class StartError(Exception):
    """Why the service cannot start, and what to change."""


def solver_environment(settings: Settings) -> dict[str, str]:
    """The variables to set in a process that solves, before it imports numpy."""
    variables = {}
    # Left alone, BLAS takes every core in every process, and they all slow each other down.
    asked = "blas_threads" in settings.model_fields_set
    if asked or not any(name in os.environ for name in _BLAS_VARIABLES):
        variables = dict.fromkeys(_BLAS_VARIABLES, str(settings.blas_threads))
    if "NUMBA_CACHE_DIR" not in os.environ and not _numba_finds_a_cache():
        variables["NUMBA_CACHE_DIR"] = str(private_folder(Path(tempfile.gettempdir())) / "numba")
    return variables


def _numba_finds_a_cache() -> bool:
    """It tries the package's folder, then the user's cache, and without either compiles anew."""
    spec = find_spec("stls_engine")
    assert spec is not None
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    nearest = next(folder for folder in (cache, *cache.parents) if os.path.exists(folder))  # noqa: PTH110
    return any(os.access(folder, os.W_OK) for folder in (Path(str(spec.origin)).parent, nearest))


def private_folder(shared: Path) -> Path:
    """This user's own folder in one that all can write to. Its name is the same at each start."""
    folder = shared / f"stls-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise StartError(f"{folder} is not this user's alone. Remove it, or set TMPDIR.")
    return folder
