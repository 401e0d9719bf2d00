"""Sweeps: start, list, read, cancel, download and delete."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.responses import Response

from netmimo.gateway.core import Gateway
from netmimo.gateway.downloads import SWEEP_FILES, sweep_file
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
from netmimo.gateway.store import Job, Store
from netmimo.gateway.sweeps import summary
from netmimo.rest import Sweep, SweepRequest
from netmimo.studies.sweeps.result import SweepResult

router = APIRouter(prefix="/v1/sweeps", tags=["sweeps"], responses=documented(422))
_one = APIRouter(prefix="/{sweep_id}", responses=documented(404))


def _find(gateway: TheGateway, sweep_id: str) -> Job:
    return gateway.store.get("sweep", sweep_id)


TheSweep = Annotated[Job, Depends(_find)]


@router.post(
    "",
    status_code=202,
    responses=documented(409, 413, 429, 507),
    openapi_extra=body_of(SweepRequest),
)
async def start_sweep(
    request: Request,
    response: Response,
    gateway: TheGateway,
    idempotency_key: IdempotencyKey = None,
) -> Sweep:
    """Check every point and queue the sweep. It runs on the local engine, beside the gateway."""
    job = await submitted(request, "sweep", idempotency_key)
    response.headers["Location"] = f"/v1/sweeps/{job.id}"
    return _describe(gateway, job)


@router.get("", response_model=list[Sweep])
def list_sweeps(
    request: Request, gateway: TheGateway, paging: Annotated[Paging, Depends()]
) -> Response:
    """Newest first. A `Link` header with `rel="next"` leads to older ones."""
    return paging.respond(
        request, gateway, "sweep", lambda job: _describe(gateway, job).model_dump_json().encode()
    )


@_one.get("")
def get_sweep(gateway: TheGateway, job: TheSweep) -> Sweep:
    """Its state and progress."""
    return _describe(gateway, job)


@_one.post("/cancel")
def cancel_sweep(gateway: TheGateway, job: TheSweep) -> Sweep:
    """Stop it, keeping the rows of the runs that have finished."""
    return _describe(gateway, cancelled(gateway, job))


@_one.delete("", status_code=204, responses=documented(409))
def delete_sweep(gateway: TheGateway, job: TheSweep) -> None:
    """Remove a sweep that has ended, with all its data."""
    gateway.delete(job)


@_one.get("/rows", response_model=list[dict[str, Any]])
def get_rows(gateway: TheGateway, job: TheSweep) -> Response:
    """For each finished run: its policy, varied keys, seed, metrics and digest."""
    return stream_points(gateway, job)


@_one.get("/summary", response_model=SweepResult)
async def get_summary(request: Request, job: TheSweep) -> Response:
    """Means and paired differences with 95% confidence intervals, over the runs so far."""
    return Response(await aside(request, "download", partial(summary, job)), media_type=JSON)


@_one.get("/files")
def list_sweep_files(_: TheSweep) -> list[str]:
    """The names of what can be downloaded."""
    return list(SWEEP_FILES)


@_one.get(
    "/files/{name}",
    response_class=Response,
    responses={200: {"content": {JSON: {}, "text/csv": {}}}},
)
async def get_sweep_file(request: Request, job: TheSweep, name: str) -> Response:
    """The rows or their summary, as `netmimo sweep --out` writes them."""
    data = await aside(request, "download", partial(_file, job, name))
    return download(job, name, data)


router.include_router(_one)


def _file(job: Job, name: str, store: Store) -> bytes:
    return sweep_file(summary(job, store), name)


def _describe(gateway: Gateway, job: Job) -> Sweep:
    progress = {"runs_done": job.done, "runs": job.total}
    return Sweep.model_validate(task_fields(gateway, job) | job.facts | progress)
