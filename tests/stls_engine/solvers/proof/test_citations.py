"""docs/proofs.md and the code that it describes stay in step."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[4]
ENGINE = ROOT / "stls_engine"
PAGE = (ROOT / "docs/proofs.md").read_text(encoding="utf-8")
STATED = re.findall(r"^> \*\*\(P(\d+)\)\*\*", PAGE, re.MULTILINE)
PROOF_FILES = [
    *sorted((ENGINE / "solvers/proof").rglob("*.py")),
    ENGINE / "solvers/classical.py",
    ENGINE / "monitor.py",
]
CONSTANT = re.compile(r"[A-Z][A-Z_, ]+ = (?!\($)")  # a lone bracket opens a message
NOT_QUANTITIES = ("COUNT, WORK",)


def cited(text):
    return set(re.findall(r"\(P(\d+)\)", text))


def test_the_page_numbers_its_statements_in_order_and_cites_no_others():
    assert [str(number + 1) for number in range(len(STATED))] == STATED
    assert cited(PAGE) == set(STATED)


def test_the_code_cites_every_statement_and_no_others():
    code = "".join(path.read_text(encoding="utf-8") for path in ENGINE.rglob("*.py"))
    assert cited(code) == set(STATED)


def test_every_constant_says_whether_soundness_needs_it():
    unmarked = []
    for path in PROOF_FILES:
        lines = path.read_text(encoding="utf-8").splitlines()
        for above, line in zip(["", *lines], lines, strict=False):
            comment = above + line if above.startswith("#") else line
            is_constant = CONSTANT.match(line) and not line.startswith(NOT_QUANTITIES)
            if is_constant and not re.search(r"# (speed: |sound: .*\(P\d+\))", comment):
                unmarked.append(f"{path.name}: {line}")
    assert not unmarked
