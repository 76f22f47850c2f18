"""From a request's body to its job: decode, then solve inline or queue. All of it blocks."""

import copy
import dataclasses
import logging
import threading
import time
from collections import deque
from contextlib import nullcontext
from typing import Any

import orjson

import stls_engine
from service.decoding import Submission, decode, inspect
from service.http.body import Body
from service.intake import Intake
from service.jobs.batches.packing import pack
from service.jobs.batches.request import read_request
from service.jobs.salvage import salvage
from service.settings import Settings
from stls_engine import Problem, ProblemError, Progress
from stls_engine.spec.arrays import assign
from stls_engine.spec.solvers import SOLVERS
from stls_engine.spec.sparsity import check_dense_size, matrix_bytes
from worker.broker import create_celery, wake_workers
from worker.failures import TooLarge, explain
from worker.forms import codec
from worker.forms.batch import BATCH, Span, dump_head
from worker.forms.progress import saved_forms
from worker.forms.results import to_json
from worker.store import Job, Jobs, QueueFull, StoreUnavailable, Submitter
from worker.store.record import microseconds

log = logging.getLogger("stls")


class Dispatcher:
    def __init__(self, settings: Settings, jobs: Jobs) -> None:
        self.celery = create_celery(str(settings.redis_url))
        self.warm = threading.Event()
        self.closing = False
        self._settings = settings
        self._jobs = jobs
        self._limits = settings.limits()
        self._slots = threading.Semaphore(settings.inline_slots)
        self._parsers = threading.Semaphore(settings.inline_slots)

    def dispatch(self, submitter: Submitter, body: Body, content_type: str, queue: bool) -> Job:
        if submitter.kind == BATCH:
            return self._dispatch_batch(submitter, body, content_type)
        # Each busy parser makes the event loop wait longer for the GIL. Small bodies never queue.
        with self._parsers if body.is_large else nullcontext():
            submission = decode(submitter.kind, body.take(), content_type, self._limits)
        problem = submission.problem
        # A sparse or compressed array takes far more room than its body did.
        body.hold(self._unpacked_bytes(problem))
        if submitter.idempotency_key is not None:
            submitter.fingerprint = codec.fingerprint(codec.dump(problem))
            if earlier := self._find_earlier(submitter):
                return earlier
        submission = Submission(self._with_time_limit(problem), submission.notes)
        if queue or SOLVERS[problem.solver].is_global:
            return self._enqueue(submitter, submission)
        return self._solve_inline(submitter, submission)

    def _unpacked_bytes(self, problem: Any) -> int:
        sizes = {name: getattr(value, "nbytes", 0) for name, value in vars(problem).items()}
        if isinstance(problem, Problem):
            try:
                check_dense_size(problem, self._limits.entries)
            except ProblemError as error:
                raise TooLarge.of_field(error.field, error.message) from None
            sizes["A"] = matrix_bytes(problem)
        return sum(sizes.values())

    def inspect(self, content_type: str, body: Body) -> bytes:
        with self._parsers if body.is_large else nullcontext():
            return orjson.dumps(inspect(body.take(), content_type, self._limits))

    def _dispatch_batch(self, submitter: Submitter, body: Body, content_type: str) -> Job:
        settings, intake = self._settings, Intake(self._limits)
        with self._parsers:
            request = read_request(body.take(), content_type, intake, settings.max_batch)
            packed = pack(request, intake, settings)
        head = dataclasses.replace(
            packed.head, time_limit=settings.usual_time_limit(), most_entries=settings.max_entries
        )
        pieces = [*dump_head(head), *packed.entries]
        body.hold(sum(map(len, pieces)))
        if submitter.idempotency_key is not None:
            submitter.fingerprint = codec.fingerprint([*dump_head(packed.head), *packed.entries])
            if earlier := self._find_earlier(submitter):
                return earlier
        total = len(head.ends)
        return self._store(
            *(submitter, packed.solver, pieces, intake.notes),
            of=head.kind,
            total=total,
            time_limit=microseconds(settings.max_time_limit),
            first_part=Span(0, total).stored(),
        )

    def force_cancel(self, job: Job, owner: str) -> Job | None:
        """Ends a job whose cancel no worker has seen, with a result if one can be made."""
        return self._jobs.force_cancel(job.id, owner, self._salvage(job, owner))

    def _salvage(self, job: Job, owner: str) -> bytes | None:
        if job.kind != "solve" or not self.warm.is_set():
            return None
        with self._parsers:  # They bound how many large problems are being read.
            remains = self._jobs.remains(job.id, owner)
            try:
                return salvage(remains) if remains else None
            except Exception:
                log.exception("job=%s keeps its best point only as progress", job.id)
                return None

    def _find_earlier(self, submitter: Submitter) -> Job | None:
        try:
            return self._jobs.find_earlier(submitter)
        except StoreUnavailable:
            return None  # Whatever stores the job looks again, atomically.

    def _with_time_limit(self, problem: Any) -> Any:
        self._settings.check_time_limit(problem.options.time_limit)
        if problem.options.time_limit is not None:
            return problem
        # Copies, since `dataclasses.replace` would check all the arrays again.
        problem, options = copy.copy(problem), copy.copy(problem.options)
        assign(options, time_limit=self._settings.usual_time_limit())
        assign(problem, options=options)
        return problem

    def _solve_inline(self, submitter: Submitter, submission: Submission) -> Job:
        while not self.warm.is_set() and not self.closing:
            self.warm.wait(0.1)
        budget = self._settings.inline_budget
        deadline = time.monotonic() + budget
        if self.closing or not self._slots.acquire(timeout=budget):
            return self._enqueue(submitter, submission)
        latest: deque[Progress | None] = deque([None], maxlen=1)
        try:
            result = stls_engine.solve(
                submission.problem,
                on_progress=latest.append,
                should_stop=lambda: self.closing or time.monotonic() > deadline,
            )
        except BaseException as error:  # A library may raise SystemExit, or a panic of its own.
            raise explain(error, submitter.id) from None
        finally:
            self._slots.release()
        if result.termination == "cancelled":
            return self._hand_over(submitter, submission, result, latest[0])
        return self._record(submitter, submission, result)

    def _hand_over(
        self, submitter: Submitter, submission: Submission, result: Any, progress: Progress | None
    ) -> Job:
        so_far = to_json(result, submission.notes)
        try:
            return self._enqueue(submitter, submission, result=so_far, **saved_forms(progress))
        except (QueueFull, StoreUnavailable) as error:
            if self.closing:
                raise
            note = f"The solve stopped at the inline budget, and could not go on since {error}."
            cut_short = dataclasses.replace(
                result, termination="time_limit", warnings=(note, *result.warnings)
            )
            if isinstance(error, QueueFull):
                return self._record(submitter, submission, cut_short)
            return _unstored(submitter, submission, cut_short, error)

    def _record(self, submitter: Submitter, submission: Submission, result: Any) -> Job:
        public = to_json(result, submission.notes)
        try:
            return self._jobs.record(submitter, submission.problem.solver, result.seconds, public)
        except StoreUnavailable as error:
            return _unstored(submitter, submission, result, error)

    def _enqueue(self, submitter: Submitter, submission: Submission, **so_far: bytes) -> Job:
        problem = submission.problem
        return self._store(
            submitter, problem.solver, codec.dump(problem), submission.notes, **so_far
        )

    def _store(self, *arguments: Any, **saved: Any) -> Job:
        job, must_wake = self._jobs.enqueue(*arguments, **saved)
        if must_wake:
            wake_workers(self.celery)
        return job


def _unstored(
    submitter: Submitter, submission: Submission, result: Any, cause: StoreUnavailable
) -> Job:
    log.warning("job=%s was solved inline but not stored: %s", submitter.id, cause)
    note = f"This result is not stored, because {cause}. Keep it: its id cannot be looked up."
    now = microseconds(time.time())
    times = (now - submitter.age(), now - microseconds(result.seconds), now, now)
    public = to_json(result, (*submission.notes, note))
    solver = submission.problem.solver
    return Job(submitter.id, submitter.kind, solver, "succeeded", 1, *times, result=public)
