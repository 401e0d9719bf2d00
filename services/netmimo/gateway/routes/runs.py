"""Runs: start, list, watch, cancel, download and delete."""

import time
from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated, Any

import anyio
from fastapi import APIRouter, Depends, Header, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response, StreamingResponse

from netmimo.gateway.core import Gateway
from netmimo.gateway.downloads import run_file, run_file_names
from netmimo.gateway.recorder import LAYOUT_FILE, RESULT_FILE
from netmimo.gateway.refusals import documented
from netmimo.gateway.routes.common import (
    JSON,
    IdempotencyKey,
    Paging,
    TheGateway,
    aside,
    body_of,
    cancelled,
    download,
    stream_points,
    submitted,
    task_fields,
)
from netmimo.gateway.runners import stored_scenario
from netmimo.gateway.store import Job, NotFoundError
from netmimo.rest import Layout, Run, RunRequest
from netmimo.results.fields import Sample
from netmimo.scenario.schema import MAX_SLOTS, Scenario

_EVENTS_EVERY_S = 0.25
_KEEP_ALIVE_S = 15.0

router = APIRouter(prefix="/v1/runs", tags=["runs"], responses=documented(422))
_one = APIRouter(prefix="/{run_id}", responses=documented(404))


def _find(gateway: TheGateway, run_id: str) -> Job:
    return gateway.store.get("run", run_id)


TheRun = Annotated[Job, Depends(_find)]
After = Annotated[int, Query(ge=0, le=MAX_SLOTS, description="Only samples after this slot.")]


@router.post(
    "",
    status_code=202,
    response_model=Run,
    responses=documented(409, 413, 429, 507),
    openapi_extra=body_of(RunRequest),
)
async def start_run(
    request: Request, gateway: TheGateway, idempotency_key: IdempotencyKey = None
) -> Response:
    """Check a scenario and queue it. Once accepted, the run outlasts restarts of the gateway."""
    job = await submitted(request, "run", idempotency_key)
    run = await run_in_threadpool(_render, gateway, job)
    return Response(run, 202, {"Location": f"/v1/runs/{job.id}"}, JSON)


@router.get("", response_model=list[Run])
def list_runs(
    request: Request,
    gateway: TheGateway,
    paging: Annotated[Paging, Depends()],
    results: Annotated[bool, Query(description="False leaves each `result` null.")] = True,
) -> Response:
    """Newest first. A `Link` header with `rel="next"` leads to older ones."""
    return paging.respond(request, gateway, "run", lambda job: _render(gateway, job, results))


@_one.get("", response_model=Run)
def get_run(gateway: TheGateway, job: TheRun) -> Response:
    """Its state and progress and, once it has ended, its result."""
    return Response(_render(gateway, job), media_type=JSON)


@_one.post("/cancel", response_model=Run)
def cancel_run(gateway: TheGateway, job: TheRun) -> Response:
    """Stop it, keeping what was measured. A run that has ended stays as it is."""
    return get_run(gateway, cancelled(gateway, job))


@_one.delete("", status_code=204, responses=documented(409))
def delete_run(gateway: TheGateway, job: TheRun) -> None:
    """Remove a run that has ended, with all its data."""
    gateway.delete(job)


@_one.get("/scenario")
def get_scenario(gateway: TheGateway, job: TheRun) -> Scenario:
    """Its scenario, with defaults and files."""
    return stored_scenario(gateway.store, job)


@_one.get("/layout", response_model=Layout)
def get_layout(gateway: TheGateway, job: TheRun) -> Response:
    """Where its stations and users are, from the moment it is accepted."""
    return Response(gateway.store.required_file(job, LAYOUT_FILE), media_type=JSON)


@_one.get("/metrics", response_model=list[Sample])
def get_series(gateway: TheGateway, job: TheRun, after: After = 0) -> Response:
    """Its time series so far."""
    return stream_points(gateway, job, after)


@_one.get(
    "/events",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}},
)
def watch_run(
    gateway: TheGateway,
    job: TheRun,
    after: After = 0,
    last_event_id: Annotated[int, Header(ge=0, le=MAX_SLOTS)] = 0,
) -> Response:
    """Server-sent events: each `sample` once, `run` when the run changes, and `end` at last.

    `run` and `end` carry the run without its result. A sample's event id is its slot.
    """
    events = _events(gateway, job.id, max(after, last_event_id))
    unbuffered = {"X-Accel-Buffering": "no"}
    return StreamingResponse(events, headers=unbuffered, media_type="text/event-stream")


@_one.get("/files")
def list_run_files(gateway: TheGateway, job: TheRun) -> list[str]:
    """The names of what can be downloaded: none until it has a result."""
    return run_file_names(gateway.store, job)


@_one.get(
    "/files/{name}",
    response_class=Response,
    responses={200: {"content": {JSON: {}, "text/csv": {}, "application/octet-stream": {}}}},
)
async def get_run_file(request: Request, job: TheRun, name: str) -> Response:
    """The summary, a table, the packet records or the learned state."""
    return download(
        job, name, await aside(request, "download", partial(run_file, job=job, name=name))
    )


router.include_router(_one)


def _render(gateway: Gateway, job: Job, with_result: bool = True) -> bytes:
    """A result goes out as the bytes that were stored: no version reinterprets an old one."""
    facts: dict[str, Any] = task_fields(gateway, job) | job.facts
    run = Run.model_validate(facts | {"engine": job.lane, "slot": job.done, "slots": job.total})
    result = gateway.store.file(job.id, RESULT_FILE) if with_result and job.finished else None
    head = run.model_dump_json(exclude={"result"}).encode().removesuffix(b"}")
    return b'%b,"result":%b}' % (head, result or b"null")


async def _events(gateway: Gateway, run_id: str, after: int) -> AsyncIterator[bytes]:
    """Watchers read the store, so they cost the run itself nothing."""

    def look() -> tuple[Job, list[tuple[int, str]]]:
        # In this order, a finished run's last samples cannot be missed.
        return gateway.store.get("run", run_id), next(gateway.store.points(run_id, after), [])

    shown, spoke_s = b"", time.monotonic()
    while not gateway.scheduler.closing:
        try:
            job, samples = await run_in_threadpool(look)
        except NotFoundError:
            return
        text = "".join(f"id: {slot}\nevent: sample\ndata: {data}\n\n" for slot, data in samples)
        chunk, run = text.encode(), _render(gateway, job, with_result=False)
        after = samples[-1][0] if samples else after
        if run != shown:
            chunk, shown = chunk + b"event: run\ndata: %b\n\n" % run, run
        if job.finished and not samples:
            yield chunk + b"event: end\ndata: %b\n\n" % run
            return
        if chunk or time.monotonic() - spoke_s > _KEEP_ALIVE_S:
            yield chunk or b": still here\n\n"
            spoke_s = time.monotonic()
        if after >= job.done or not samples:
            await anyio.sleep(0 if job.finished else _EVENTS_EVERY_S)
