"""Prometheus metrics: this process's requests, and the jobs of the whole deployment."""

import os
import time
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from worker.store.jobs import Census

_BUCKETS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60)


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        if is_one_of_several := "PROMETHEUS_MULTIPROC_DIR" in os.environ:
            MultiProcessCollector(self._registry)
        self.requests = Histogram(
            "stls_http_request_seconds",
            "Time from a request's first byte to its reply's last.",
            ("method", "route", "status"),
            buckets=_BUCKETS,
            registry=None if is_one_of_several else self._registry,
        )

    def render(self, census: Census | None, pending: int) -> bytes:
        return generate_latest(self._registry) + generate_latest(_Snapshot(census, pending))


class _Snapshot:
    def __init__(self, census: Census | None, pending: int) -> None:
        self._census = census
        self._pending = pending

    def collect(self) -> Iterator[Metric]:
        census = self._census
        yield GaugeMetricFamily("stls_pending", "Problems being read or solved.", self._pending)
        yield GaugeMetricFamily("stls_store_up", "Whether the store answers.", census is not None)
        if census is None:
            return
        yield GaugeMetricFamily("stls_jobs_queued", "Jobs that wait for a worker.", census.queued)
        yield GaugeMetricFamily("stls_jobs_running", "Jobs in workers.", census.running)
        yield GaugeMetricFamily("stls_workers", "Live solver processes.", census.workers.total())
        ended = CounterMetricFamily("stls_jobs_ended", "Jobs that ended.", labels=["status"])
        for status in ("succeeded", "failed", "cancelled"):
            ended.add_metric([status], census.counts.get(status, 0))
        yield ended
        for name, meaning in (("retried", "lost their worker"), ("yielded", "gave up their slot")):
            total = census.counts.get(name, 0)
            yield CounterMetricFamily(f"stls_jobs_{name}", f"Runs that {meaning}.", total)


class MeasureRequests:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._requests = metrics.requests

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        start, status = time.perf_counter(), 500

        async def note_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, note_status)
        finally:
            # The route's template, never the path: ids are secrets, and labels must be few.
            route = getattr(scope.get("route"), "path", "other")
            series = self._requests.labels(scope["method"], route, status)
            series.observe(time.perf_counter() - start)
