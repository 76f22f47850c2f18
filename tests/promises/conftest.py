import importlib
import io
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.promises.releases import FROZEN, RELEASES
from tests.stack import ROOT


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def released(release, tmp_path_factory):
    """The package `stls_client` as that release had it."""
    commit = (FROZEN / release / "commit").read_text().strip()
    command = ["git", "archive", "--format=zip", commit, "stls_client"]
    archive = shutil.which("git") and subprocess.run(command, cwd=ROOT, capture_output=True).stdout
    if not archive:
        pytest.skip(f"needs git and the history back to {commit:.7}, the release {release}")
    folder = tmp_path_factory.mktemp("released")
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)

    def unload():
        names = [name for name in sys.modules if name.partition(".")[0] == "stls_client"]
        return {name: sys.modules.pop(name) for name in names}

    current = unload()
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.syspath_prepend(folder)
            package = importlib.import_module("stls_client")
    finally:
        unload()
        sys.modules.update(current)
    assert package.__file__.startswith(str(folder))
    return package
