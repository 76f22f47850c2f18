"""A 100,000×1,000,000 matrix with ten million nonzeros, through a real `stls serve`. For Linux."""

import argparse
import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.timing import print_table
from benchmarks.variants import sparse_sample
from stls_client import Client
from tests.stack import running_stack


def peak_megabytes(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


def requests(stack: Any, cross_validates: bool) -> Iterator[list[str]]:
    fields, x = sparse_sample(100_000, 1_000_000, 10, 1000)
    fields |= {"y": fields["y"] + 3, "intercept": True}
    cases = {"Given λ": fields}
    if cross_validates:
        cases["Cross-validated"] = fields | {"lambda_": None}
    server = psutil.Process(stack.process.pid)
    with Client(stack.url) as client:
        for name, case in cases.items():
            start = time.perf_counter()
            result = client.solve(**case)
            seconds = time.perf_counter() - start
            assert result.termination == "converged"
            peak = max(map(peak_megabytes, [server, *server.children(recursive=True)]))
            error = np.linalg.norm(result.x - x) / np.linalg.norm(x)
            times = f"{seconds:.1f} s", f"{result.seconds:.1f} s"
            yield [name, *times, f"{peak:,.0f} MB", f"{len(result.support):,}", f"{error:.3f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="skip cross-validation")
    args = parser.parse_args()
    header = ["With an intercept", "Request", "Solver", "Largest process", "Support", "Error of x"]
    with tempfile.TemporaryDirectory() as folder, running_stack(folder) as stack:
        print_table(header, requests(stack, not args.quick))


if __name__ == "__main__":
    main()
