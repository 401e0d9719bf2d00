"""Prometheus metrics. Labels come from small fixed sets, never from a user's text."""

import json
from collections import Counter as Tally
from collections.abc import Iterator, Mapping
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from netmimo.gateway.core import ROLES, Gateway
from netmimo.gateway.store import Kind
from netmimo.rest import Engine, State

_LIVE = {
    "slot": "Slots done",
    "slots": "Slots in all",
    "recoveries": "Recoveries so far",
    "mean_queue_packets": "Mean queue per user, in the latest sample",
    "drop_rate": "Share of packets dropped, in the latest sample",
    "throughput_bps": "Bits delivered per second, in the latest sample",
}


class Monitor(Collector):
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._registry = registry = CollectorRegistry()
        self._responses = Counter(
            "netmimo_http_responses", "HTTP responses", ["route", "status"], registry=registry
        )
        ProcessCollector(registry=registry)
        registry.register(self)

    def exposition(self) -> bytes:
        return generate_latest(self._registry)

    def counting(self, app: ASGIApp) -> ASGIApp:
        async def counted(scope: Scope, receive: Receive, send: Send) -> None:
            async def count_and_send(message: Message) -> None:
                if message["type"] == "http.response.start":
                    route = getattr(scope.get("endpoint"), "__name__", "other")
                    self._responses.labels(route, message["status"]).inc()
                await send(message)

            await app(scope, receive, count_and_send)

        return counted

    def collect(self) -> Iterator[GaugeMetricFamily]:
        gateway = self._gateway
        counts = gateway.store.counts()
        for kind in get_args(Kind):
            by_state = {state: counts.get((kind, state), 0) for state in get_args(State)}
            yield _gauge(f"{kind}s", f"Stored {kind}s", "state", by_state)
        live = Tally[str](service.role for service in gateway.services())
        yield _gauge("services", "Live processes", "role", {role: live[role] for role in ROLES})
        held = bool(gateway.scheduler.troubles)
        yield GaugeMetricFamily("netmimo_store_trouble", "1 while work waits for the disk", held)
        running = {engine: self._running(engine) for engine in get_args(Engine)}
        for name, meaning in _LIVE.items():
            values = {engine: run[name] for engine, run in running.items() if name in run}
            yield _gauge(f"run_{name}", f"{meaning}, of the run in progress", "engine", values)

    def _running(self, engine: Engine) -> dict[str, float]:
        store = self._gateway.store
        job = store.next_in(engine)
        if job is None or job.state != "running":
            return {}
        sample: dict[str, float] = json.loads(store.last_point(job.id) or "{}")
        recoveries = len(job.facts["recoveries"])
        return sample | {"slot": job.done, "slots": job.total, "recoveries": recoveries}


def _gauge(name: str, meaning: str, label: str, values: Mapping[str, float]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"netmimo_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
