"""The cost of sending a problem: whole requests to a real `stls serve`, then decoding alone.

With the argument `xlsx`, the cost of reading a workbook of ten million cells instead.
"""

import http.client
import io
import json
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from resource import RUSAGE_CHILDREN, RUSAGE_SELF, getrusage
from typing import Any

import httpx
import numpy as np
import psutil
from openpyxl.utils import get_column_letter
from python_calamine import CalamineWorkbook

from benchmarks.timing import best_time, milliseconds, print_table
from service.decoding import decode, from_files
from service.intake import Limits
from stls_engine import Problem, solve
from stls_engine.synthetic import Sample, gaussian_sample
from tests.inputs import binary, mat, mat73, npy, npz, peak_memory, saved, xlsx
from tests.stack import running_stack

Request = tuple[bytes, str]  # a body and its content type


def as_json(sample: Sample, form: Callable[[Any], Any]) -> Request:
    fields = {"A": form(sample.A), "y": sample.y.tolist(), "lambda": sample.moderate_lambda()}
    return json.dumps(fields).encode(), "application/json"


def as_form(sample: Sample, **files: bytes) -> Request:
    fields = {"lambda": repr(sample.moderate_lambda())}
    request = httpx.Request("POST", "http://localhost", files=files, data=fields)
    return request.read(), request.headers["content-type"]


BINARY: dict[str, Callable[[Sample], Request]] = {
    ".npy": lambda s: as_form(s, A=npy(s.A), y=npy(s.y)),
    ".npz": lambda s: as_form(s, file=npz(A=s.A, y=s.y)),
    ".mat": lambda s: as_form(s, file=mat(A=s.A, y=s.y)),
    "JSON, base64": lambda s: as_json(s, binary),
}
OTHERS: dict[str, Callable[[Sample], Request]] = {
    ".mat v7.3": lambda s: as_form(s, file=mat73(A=s.A, y=s.y)),
    "JSON, rows": lambda s: as_json(s, np.ndarray.tolist),
    "CSV": lambda s: as_form(s, A=saved(np.savetxt, s.A, "%.9g", ","), y=npy(s.y)),
}


async def sink(scope: Any, receive: Any, send: Any) -> None:
    """A server that merely receives the body."""
    pieces = []
    more = True
    while more:
        message = await receive()
        pieces.append(message["body"])
        more = message["more_body"]
    await send({"type": "http.response.start", "status": 200})
    await send({"type": "http.response.body"})


@contextmanager
def running_sink() -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        command = [sys.executable, "-m", "uvicorn", "benchmarks.upload:sink", "--lifespan", "off"]
        command += ["--fd", str(listener.fileno()), "--log-level", "warning"]
        with subprocess.Popen(command, pass_fds=[listener.fileno()]) as server:
            try:
                yield listener.getsockname()[1]
            finally:
                server.terminate()


def post(port: int, request: Request) -> None:
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request("POST", "/v1/solve", request[0], {"Content-Type": request[1]})
    reply = connection.getresponse()
    text = reply.read()
    assert reply.status == 200, text
    connection.close()


def sampled_during(action: Callable[[], Any], measure: Callable[[], float]) -> list[float]:
    """`measure()` before, about every millisecond during, and after `action`."""
    thread = threading.Thread(target=action)
    samples = [measure()]
    thread.start()
    while thread.is_alive():
        time.sleep(0.001)
        samples.append(measure())
    return samples


def whole_requests() -> None:
    sample = gaussian_sample(1000, 4000, 40)
    problem = Problem(A=sample.A, y=sample.y, lambda_=sample.moderate_lambda())
    solve(problem)
    engine = best_time(partial(solve, problem))
    rows = []
    with tempfile.TemporaryDirectory() as folder, running_sink() as sink_port:
        for name, make in BINARY.items():
            request = make(sample)
            # A fresh service for each form, since a process keeps memory that it has freed.
            with running_stack(folder, workers=0) as stack:
                port, api = int(stack.settings["port"]), stack.child("api")
                post(port, make(gaussian_sample(50, 400, 5)))
                memory = sampled_during(partial(post, port, request), partial(resident, api))
                post(sink_port, request)
                receiving, whole = (
                    best_time(partial(post, p, request), 2) for p in (sink_port, port)
                )
            times = map(milliseconds, (receiving, engine, whole))
            copies = (max(memory) - memory[0]) / sample.A.nbytes
            rows.append((name, *times, f"{whole / (receiving + engine):.1f}×", f"{copies:.1f}"))
    print("\nA 1000×4000 solve.")
    print_table(("Form", "Receiving", "Engine", "Whole request", "Ratio", "Copies of A"), rows)


def resident(process: psutil.Process) -> float:
    return process.memory_info().rss


def reader(request: Request) -> Callable[[], Any]:
    return partial(decode, "solve", *request, Limits())


def readers() -> None:
    small, large = gaussian_sample(250, 4000, 40), gaussian_sample(1000, 4000, 40)
    rows = []
    for name, make in (BINARY | OTHERS).items():
        read_small, read_large = reader(make(small)), reader(make(large))
        times = best_time(read_small), best_time(read_large)
        pause = np.diff(sampled_during(read_large, time.perf_counter)).max()
        copies = peak_memory(read_small)[1] / small.A.nbytes
        rows.append((name, *map(milliseconds, (*times, pause)), f"{copies:.1f}"))
    print("\nDecoding alone. The pause is the longest that another thread waited at 1000×4000.")
    print_table(("Form", "250×4000", "1000×4000", "Pause", "Copies of A besides the body"), rows)
    tiny = reader(OTHERS["JSON, rows"](gaussian_sample(20, 40, 4)))
    print(
        f"\nJSON rows at 20×40, to a validated problem: {1e6 * best_time(tiny, most=5000):.0f} µs."
    )


def large_workbook(file: Path, rows: int = 10_000, columns: int = 1000) -> None:
    """Numbers of six digits. The XML is written directly, since openpyxl would take minutes."""
    letters = [get_column_letter(j + 1) for j in range(columns)]
    template = "".join(f'<c r="{letter}@"><v>%.6g</v></c>' for letter in letters)
    rng, sheet = np.random.default_rng(0), "xl/worksheets/sheet1.xml"
    small = zipfile.ZipFile(io.BytesIO(xlsx(data=[[1]])))
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name in set(small.namelist()) - {sheet}:
            book.writestr(name, small.read(name))
        with book.open(sheet, "w") as xml:
            xml.write(b"<worksheet><sheetData>")
            for i in range(1, rows + 1):
                cells = template.replace("@", str(i)) % tuple(rng.normal(size=columns).tolist())
                xml.write(f'<row r="{i}">{cells}</row>'.encode())
            xml.write(b"</sheetData></worksheet>")


def workbook() -> None:
    with tempfile.TemporaryDirectory() as folder:
        large_workbook(file := Path(folder, "large.xlsx"))
        files = [(None, file.name, file.read_bytes())]
    before = sum(os.times()[:4])
    from_files("solve", files, {"target": "-1"}, Limits())
    seconds = sum(os.times()[:4]) - before
    own, child = (getrusage(who).ru_maxrss / 1e6 for who in (RUSAGE_SELF, RUSAGE_CHILDREN))
    before = time.process_time()
    CalamineWorkbook.from_filelike(io.BytesIO(files[0][2])).get_sheet_by_index(0)
    ratio = seconds / (time.process_time() - before)
    print(f"An xlsx of ten million cells: {seconds:.1f} s of CPU, {ratio:.1f}× calamine's alone.")
    print(f"Peak memory: {child:.2f} GB in the parser's process, {own:.2f} GB in this one.")


if __name__ == "__main__":
    if sys.argv[1:] == ["xlsx"]:
        workbook()
    else:
        whole_requests()
        readers()
