"""Every error leaves in one shape, `Refusal`."""

from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import Response

from netmimo.errors import InputError, NetmimoError
from netmimo.gateway.admission import problems_of
from netmimo.gateway.aside import AbandonedError
from netmimo.gateway.database import StoreError
from netmimo.gateway.store import ConflictError, NotFoundError, QueueFullError
from netmimo.rest import MAX_BODY_BYTES, Problem, Refusal

_RETRY_AFTER_S = 2
_STATUS = {
    NotFoundError: 404,
    ConflictError: 409,
    QueueFullError: 429,
    StoreError: 507,
    AbandonedError: 503,
}
_MEANING = {
    401: "The token is missing or wrong",
    403: "The request comes from another website, or under a foreign host name",
    404: "There is no such thing",
    409: "It conflicts with the present state",
    413: f"The body is over {MAX_BODY_BYTES >> 20} MiB",
    422: "Bad input; `problems` names each key",
    429: "The queue is full; see Retry-After",
    507: "The data folder is full or damaged",
}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Refusal, "description": _MEANING[status]} for status in statuses}


def refusal(
    status: int,
    detail: str,
    problems: Sequence[tuple[str, str]] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    body = Refusal(detail=detail, problems=[Problem(key=k, message=m) for k, m in problems])
    return Response(body.model_dump_json(), status, headers, "application/json")


def handle_errors(app: FastAPI) -> None:
    for kind in (NetmimoError, RequestValidationError, HTTPException, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _answer)


async def _answer(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        error = InputError.at_keys([(str(each["loc"][-1]), each["msg"]) for each in error.errors()])
    if isinstance(error, InputError):
        return refusal(422, str(error), problems_of(error))
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail, headers=error.headers)
    if isinstance(error, ClientDisconnect):
        return refusal(400, "the body ended early")
    if not isinstance(error, NetmimoError):
        return refusal(500, "the gateway failed; its log says why")
    status = _STATUS.get(type(error), 500)
    headers = {"Retry-After": str(_RETRY_AFTER_S)} if status == 429 else None
    return refusal(status, str(error), headers=headers)
