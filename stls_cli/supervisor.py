"""Starts the local stack's processes, starts them again when they die, and leaves none behind."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from stls_cli.environment import StartError

_TICK = 0.05
_SECONDS_TO_STOP = 7
_LONGEST_PAUSE = 5
_PR_SET_PDEATHSIG = 1

log = logging.getLogger("stls")


@dataclass
class Child:
    name: str
    command: list[str]
    environment: dict[str, str] = field(default_factory=dict)
    descriptors: tuple[int, ...] = ()
    is_up: Callable[[], bool] = lambda: True
    log: Path | None = None
    prepare: Callable[[], list[str]] = list  # before each start; returns more words for the command
    tend: Callable[[], None] = lambda: None  # while it runs
    process: subprocess.Popen[bytes] | None = None
    failures: int = 0
    start_at: float = 0.0

    def start(self) -> None:
        self.start_at = time.monotonic()
        # In a session of its own, Ctrl-C reaches only the supervisor, which stops all in order.
        self.process = subprocess.Popen(
            [*self.command, *self.prepare()],
            env=os.environ | self.environment,
            stdin=subprocess.PIPE,
            pass_fds=self.descriptors,
            start_new_session=True,
            preexec_fn=_die_with_parent if sys.platform == "linux" else None,
        )

    def has_died(self) -> bool:
        return self.process is not None and self.process.poll() is not None

    def bury(self) -> str:
        """Ends whatever is left of the process and its own children. Returns how it ended."""
        process, self.process = self.process, None
        assert process is not None
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        code = process.returncode
        how = f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
        return f"the {self.name} {how}" + (f"; see {self.log}" if self.log and code > 0 else "")


def _die_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


class Supervisor:
    """The store starts first and stops last, so that workers can hand their jobs back."""

    def __init__(self, children: Sequence[Child], store: Child | None) -> None:
        self._stages = [[store], list(children)] if store else [list(children)]
        self._children = [child for stage in self._stages for child in stage]
        self._signals = 0

    def __enter__(self) -> Self:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._note_signal)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
            signal.signal(signal.SIGHUP, self._note_signal)
        return self

    def __exit__(self, *_: object) -> None:
        for stage in reversed(self._stages):
            self._stop([child for child in stage if child.process is not None])

    def start(self, until: Callable[[], bool]) -> bool:
        """Whether all came up; False if a signal came first."""
        for stage in self._stages:
            for child in stage:
                child.start()
            if not all(self._await(child.is_up) for child in stage):
                return False
        return self._await(until)

    def keep_running(self) -> None:
        while not self._signals:
            for child in self._children:
                self._revive(child)
            time.sleep(_TICK)

    def _await(self, condition: Callable[[], bool]) -> bool:
        while not self._signals:
            for child in self._children:
                if child.process and (child.process.poll() or 0) > 0:
                    raise StartError(child.bury())
                if child.start_at:
                    self._revive(child)
            if condition():
                return True
            time.sleep(_TICK)
        return False

    def _revive(self, child: Child) -> None:
        now = time.monotonic()
        if child.has_died():
            # One that keeps dying at once is started less and less often.
            child.failures = child.failures + 1 if now < child.start_at + 2 else 0
            child.start_at = now + min(0.25 * child.failures, _LONGEST_PAUSE)
            log.warning("%s; starting it again", child.bury())
        if child.process is None and now >= child.start_at:
            child.start()
        child.tend()

    def _stop(self, children: list[Child]) -> None:
        for child in children:
            assert child.process is not None
            child.process.terminate()
            child.process.send_signal(signal.SIGCONT)
        deadline = time.monotonic() + _SECONDS_TO_STOP
        # A second Ctrl-C does not wait. Leases then bring the running jobs back.
        while time.monotonic() < deadline and self._signals < 2:
            if all(child.has_died() for child in children):
                break
            time.sleep(_TICK / 5)
        for child in children:
            child.bury()

    def _note_signal(self, number: int, _: object) -> None:
        self._signals = self._signals + 1 if number == signal.SIGINT else max(self._signals, 1)
