"""What a run does, in a thread of its own so that its lease is renewed meanwhile."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from stls_engine.applications.declaration import Application
from stls_engine.applications.registry import APPLICATIONS
from worker.failures import Failure, explain
from worker.forms import codec
from worker.store import Beat, Claim, Leases, StoreUnavailable


class Work(threading.Thread, ABC):
    """`wake` tells that many idle workers of new parts."""

    def __init__(self, claim: Claim, leases: Leases, wake: Callable[[int], None]) -> None:
        super().__init__(daemon=True)
        self._claim = claim
        self._leases = leases
        self._wake = wake
        self._saving = threading.RLock()  # Both threads save, and must do so in order.
        self.stop_reason: str | None = None
        self.failure: Failure | None = None
        self.deadline = math.inf  # when its time limit runs out, by time.monotonic

    def run(self) -> None:
        try:
            self._work()
        except StoreUnavailable:
            pass  # Its outcome hands the job back.
        except BaseException as error:  # A library may raise SystemExit, or a panic of its own.
            self.failure = explain(error, self._claim.id)

    @abstractmethod
    def _work(self) -> None: ...

    @abstractmethod
    def beat(self, may_yield: bool) -> Beat:
        """Saves what is new, renews the lease, and offers parts to idle workers."""

    @abstractmethod
    def outcome(self) -> dict[str, Any]:
        """The arguments of `Leases.settle`, as things stand."""

    @abstractmethod
    def turn(self, time_slice: float) -> float:
        """The seconds for which it lets others go first when it gives way."""


def application_for(kind: str) -> Application:
    if kind not in APPLICATIONS:
        raise codec.FormatError(f"its kind, {kind}, is from a newer release")
    return APPLICATIONS[kind]
