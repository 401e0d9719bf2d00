"""What every gRPC service has: a port, health, reflection, registration and a clean stop."""

import asyncio
import gc
import logging
import os
import secrets
import signal
import socket
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import ClassVar, Protocol

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from netmimo.errors import NetmimoError
from netmimo.proto import controller_pb2_grpc
from netmimo.proto.common_pb2 import Process
from netmimo.proto.controller_pb2 import Registration
from netmimo.rpc.listening import join_address
from netmimo.rpc.transport import HANDSHAKE, SERVER_OPTIONS, TokenGuard, Trust
from netmimo.rpc.watchdog import stuck_limit_s, watch_for_a_stuck_loop

_RETRY_S = 0.25
_PATIENCE_S = 10  # Services start in any order, so a short wait for the controller is no news.
_log = logging.getLogger(__name__)


class Service(Protocol):
    role: ClassVar[str]
    name: ClassVar[str]  # in the protos

    def install(self, server: grpc.aio.Server, myself: Process) -> None: ...


def serve(
    service: Service, host: str, port: int, bsc: str, advertise: str | None, trust: Trust
) -> None:
    """Serve until SIGINT or SIGTERM."""
    gc.freeze()  # A full collection over numba's objects would stall a slot.
    # Each message wakes three threads. Letting a running one finish first saves a sixth of a slot.
    with suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    with asyncio.Runner(loop_factory=_new_loop) as runner:
        runner.run(_serve(service, host, port, bsc, advertise, trust))


def _new_loop() -> asyncio.AbstractEventLoop:
    try:
        import uvloop
    except ImportError:
        _log.info("uvloop is not installed, so messages take the standard, slower event loop")
        return asyncio.new_event_loop()
    return uvloop.new_event_loop()


def _stop_on_signals() -> asyncio.Event:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        try:
            loop.add_signal_handler(number, stop.set)
        except NotImplementedError:
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    return stop


async def _serve(
    service: Service, host: str, port: int, bsc: str, advertise: str | None, trust: Trust
) -> None:
    role, name = service.role, f"netmimo.v1.{service.name}"
    guards = [TokenGuard(trust)] if trust.token else []
    server = grpc.aio.server(interceptors=guards, options=SERVER_OPTIONS)
    try:
        port = trust.listen(server, join_address(host, port))
    except RuntimeError:
        raise NetmimoError(f"cannot listen on {host}:{port}; is the port in use?") from None
    everywhere = host in ("0.0.0.0", "::")
    myself = Process(
        role=role,
        id=f"{role}-{secrets.token_hex(3)}",
        address=advertise or join_address("" if everywhere else host, port),
        host_name=socket.gethostname(),
        pid=os.getpid(),
    )
    if advertise and not advertise.rpartition(":")[2].isdecimal():
        myself.address = f"{advertise}:{port}"
    service.install(server, myself)
    checks = health.aio.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    reflection.enable_server_reflection(
        (name, health.SERVICE_NAME, reflection.SERVICE_NAME), server
    )

    async def set_health(ready: bool) -> None:
        status = health_pb2.HealthCheckResponse
        for each in ("", name):
            await checks.set(each, status.SERVING if ready else status.NOT_SERVING)

    stop, stuck_s = _stop_on_signals(), stuck_limit_s()
    await server.start()
    _log.info("%s at %s", myself.id, join_address(host, port))
    chores = [asyncio.create_task(watch_for_a_stuck_loop(stuck_s))]
    await set_health(role == "bsc")
    if role != "bsc":
        chores.append(asyncio.create_task(_stay_registered(myself, bsc, trust, set_health)))
    await stop.wait()
    for chore in chores:
        chore.cancel()
    await checks.enter_graceful_shutdown()
    # An attempt has nothing worth draining: it goes on elsewhere from its last checkpoint.
    await server.stop(0)
    _log.info("%s stopped", myself.id)


async def _stay_registered(
    myself: Process, bsc: str, trust: Trust, set_health: Callable[[bool], Awaitable[None]]
) -> None:
    """A worker is healthy while the controller knows it."""
    registration, complaint = Registration(handshake=HANDSHAKE, process=myself), None
    quiet_until_s = time.monotonic() + _PATIENCE_S
    while True:
        try:
            async with trust.dial(bsc) as channel:
                stub = controller_pb2_grpc.ControllerStub(channel)
                async for _ in stub.Register(registration, metadata=trust.metadata):
                    complaint, quiet_until_s = None, 0.0
                    await set_health(True)
        except grpc.aio.AioRpcError as error:
            early = error.code() is grpc.StatusCode.UNAVAILABLE and time.monotonic() < quiet_until_s
            if error.code() != complaint and not early:
                _log.warning("waiting for bsc at %s: %s", bsc, error.details())
                complaint = error.code()
        await set_health(False)
        await asyncio.sleep(_RETRY_S)
