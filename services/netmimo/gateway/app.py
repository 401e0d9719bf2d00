"""The gateway's FastAPI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import anyio
from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from pydantic.json_schema import models_json_schema

from netmimo.gateway.core import DESKS, Gateway
from netmimo.gateway.guard import Guard
from netmimo.gateway.monitor import Monitor
from netmimo.gateway.refusals import documented, handle_errors
from netmimo.gateway.routes import catalogue, operations, runs, sweeps
from netmimo.gateway.routes.pages import add_dashboard
from netmimo.rest import RunRequest, ScenarioRequest, SweepRequest
from netmimo.version import __version__

_THREADS_AT_A_DESK = 64  # They only wait, and are more than slow work can take.


def create_app(gateway: Gateway) -> FastAPI:
    """While the application is served, the gateway works through its queue."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.threads = {name: anyio.CapacityLimiter(_THREADS_AT_A_DESK) for name in DESKS}
        gateway.scheduler.start()
        yield
        gateway.close()

    app = FastAPIOffline(
        title="netmimo",
        summary="Runs and sweeps of delay-aware control of cooperating base stations",
        version=__version__,
        lifespan=lifespan,
        redoc_url=None,
        static_url="/docs/assets",
        responses=documented(401, 403),
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.gateway, app.state.monitor = gateway, Monitor(gateway)
    for module in (runs, sweeps, catalogue, operations):
        app.include_router(module.router)
    add_dashboard(app)
    handle_errors(app)
    app.add_middleware(Guard, settings=gateway.settings)
    app.add_middleware(app.state.monitor.counting)
    _complete_openapi(app)
    return app


def _complete_openapi(app: FastAPI) -> None:
    """Add what FastAPI cannot see: the bodies that we read ourselves, and the token."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        if "security" not in document:
            shapes = (ScenarioRequest, RunRequest, SweepRequest)
            _, bodies = models_json_schema(
                [(shape, "validation") for shape in shapes],
                ref_template="#/components/schemas/{model}",
            )
            components = document["components"]
            components["schemas"] |= bodies["$defs"]
            components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
            document["security"] = [{"token": []}, {}]
        return document

    app.openapi = openapi  # type: ignore[method-assign]
