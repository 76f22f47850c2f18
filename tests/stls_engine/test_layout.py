"""What `lint-imports` cannot hold."""

import ast
import subprocess
import sys
from collections import Counter

from tests.stack import ROOT

ENGINE = ROOT / "stls_engine"


def test_the_top_stays_small():
    assert (
        len(
            [
                path
                for path in ENGINE.iterdir()
                if path.name != "__pycache__" and (path.is_file() or any(path.glob("*.py")))
            ]
        )
        <= 13
    )


def test_no_class_name_stands_twice():
    trees = (ast.parse(path.read_text()) for path in ENGINE.rglob("*.py"))
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_reading_a_request_loads_no_compiler():
    code = "import sys, service.decoding; print({'numba', 'cvxpy'} & sys.modules.keys())"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "set()"
