"""What the routes of runs and sweeps share."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, TypeVar

import anyio
from fastapi import Depends, Header, HTTPException, Query, Request
from fastapi.responses import Response, StreamingResponse

from netmimo.gateway.aside import Work
from netmimo.gateway.core import Gateway
from netmimo.gateway.store import Job, Kind
from netmimo.rest import MAX_BODY_BYTES, ScenarioRequest, State

JSON = "application/json"
_CANCEL_WAIT_S = 2.0
_Answer = TypeVar("_Answer")


async def _gateway(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


TheGateway = Annotated[Gateway, Depends(_gateway)]
IdempotencyKey = Annotated[
    str | None,
    Header(max_length=200, description="A repeat with the same key gets what the first one made."),
]


@dataclass
class Paging:
    limit: Annotated[int, Query(ge=1, le=1_000)] = 100
    before: Annotated[
        int | None, Query(ge=0, le=2**53, description="A cursor, from the Link header.")
    ] = None
    state: Annotated[State | None, Query()] = None

    def respond(
        self, request: Request, gateway: Gateway, kind: Kind, render: Callable[[Job], bytes]
    ) -> Response:
        jobs = gateway.store.page(kind, self.limit + 1, self.before, self.state)
        headers = {}
        if len(jobs) > self.limit:
            jobs.pop()
            url = request.url.include_query_params(before=jobs[-1].number)
            headers["Link"] = f'<{url.path}?{url.query}>; rel="next"'
        return StreamingResponse(_json_list(map(render, jobs)), headers=headers, media_type=JSON)


def body_of(shape: type[ScenarioRequest]) -> dict[str, Any]:
    """Documents a body that `read_body` reads."""
    schema = {"$ref": f"#/components/schemas/{shape.__name__}"}
    example = {"scenario": {"slots": 2000, "network": {"power_dbm": 35}}}
    return {"requestBody": {"content": {JSON: {"schema": schema, "example": example}}}}


async def read_body(request: Request) -> bytes:
    """It is taken for JSON, whatever its Content-Type."""
    too_large = HTTPException(
        413, f"the body is over the limit of {MAX_BODY_BYTES >> 20} MiB; gzip its large files"
    )
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise too_large
    return bytes(body)


async def submitted(request: Request, kind: Kind, idempotency_key: str | None) -> Job:
    gateway, body = await _gateway(request), await read_body(request)
    return await _waiting(request, kind, partial(gateway.submit, kind, body, idempotency_key))


async def aside(request: Request, desk: str, work: Work[_Answer]) -> _Answer:
    """For work that may take seconds and much memory."""
    gateway = await _gateway(request)
    return await _waiting(request, desk, partial(gateway.desks[desk].do, work))


async def _waiting(
    request: Request, desk: str, wait: Callable[[Callable[[], bool]], _Answer]
) -> _Answer:
    """Wait in a thread of the desk's own, so that other requests always find one."""
    scheduler = (await _gateway(request)).scheduler

    def unwanted() -> bool:
        return scheduler.closing or anyio.from_thread.run(request.is_disconnected)

    return await anyio.to_thread.run_sync(wait, unwanted, limiter=request.app.state.threads[desk])


def task_fields(gateway: Gateway, job: Job) -> dict[str, Any]:
    return {
        "id": job.id,
        "name": job.name,
        "state": job.state,
        "created_at": job.created_s,
        "started_at": job.started_s,
        "finished_at": job.finished_s,
        "error": job.error if job.finished else gateway.scheduler.troubles.get(job.lane),
    }


def cancelled(gateway: Gateway, job: Job) -> Job:
    """Cancel, and give a running job a moment to end."""
    gateway.scheduler.cancel(job)
    deadline_s = time.monotonic() + _CANCEL_WAIT_S
    while not (job := gateway.store.get(job.kind, job.id)).finished:
        if time.monotonic() > deadline_s:
            break
        time.sleep(0.05)
    return job


def stream_points(gateway: Gateway, job: Job, after: int = -1) -> Response:
    batches = gateway.store.points(job.id, after)
    items = (",".join(text for _, text in batch).encode() for batch in batches)
    return StreamingResponse(_json_list(items), media_type=JSON)


def download(job: Job, name: str, data: bytes) -> Response:
    """`name` is one of our own, and the id is ours: no user's text gets into the header."""
    kinds = {"json": JSON, "csv": "text/csv"}
    media_type = kinds.get(name.rpartition(".")[2], "application/octet-stream")
    disposition = f'attachment; filename="{job.kind}-{job.id}-{name}"'
    return Response(data, headers={"Content-Disposition": disposition}, media_type=media_type)


def _json_list(items: Iterable[bytes]) -> Iterator[bytes]:
    yield b"["
    for number, item in enumerate(items):
        yield b"," + item if number else item
    yield b"]"
