"""Health, services and Prometheus metrics."""

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse, Response

from netmimo.gateway.refusals import documented
from netmimo.gateway.routes.common import TheGateway
from netmimo.rest import Engine, Health, Service

router = APIRouter(tags=["operations"])


@router.get(
    "/healthz",
    responses=documented(422) | {503: {"model": Health, "description": "Something is missing"}},
    openapi_extra={"security": []},
)
def get_health(gateway: TheGateway, response: Response, engine: Engine = "distributed") -> Health:
    """200 once a run can start on that engine."""
    health = gateway.health(engine)
    response.status_code = 200 if health.ready else 503
    return health


@router.get("/v1/services")
def list_services(gateway: TheGateway) -> list[Service]:
    """The live processes that the BSC knows. Empty while the BSC cannot be reached."""
    return gateway.services()


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> Response:
    """Prometheus metrics."""
    text = request.app.state.monitor.exposition()
    return Response(text, media_type="text/plain; version=0.0.4; charset=utf-8")
