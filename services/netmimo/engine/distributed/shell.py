"""What every gRPC service has: a port, health, reflection, registration and a clean stop."""

import asyncio
import faulthandler
import gc
import logging
import os
import secrets
import signal
import socket
from contextlib import suppress
from typing import Any

import grpc
import uvloop
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from netmimo.engine import local
from netmimo.engine.distributed import codec
from netmimo.engine.distributed.controller_service import ControllerService
from netmimo.engine.distributed.manager_service import ManagerService
from netmimo.engine.distributed.station_service import StationService
from netmimo.engine.distributed.transport import HANDSHAKE, SERVER_OPTIONS, TokenGuard, Trust
from netmimo.engine.listening import join_address, resolve
from netmimo.errors import NetmimoError
from netmimo.jit import COMPILE_NOTICE, announcing
from netmimo.proto import controller_pb2_grpc, workers_pb2_grpc
from netmimo.proto.common_pb2 import Process
from netmimo.proto.controller_pb2 import Registration
from netmimo.scenario.loader import parse_scenario

STUCK_S = 300
_RETRY_S = 0.25
_SERVICES = {"bsc": "Controller", "cm": "ClusterManager", "bs": "BaseStation"}
_log = logging.getLogger(__name__)


def serve(
    role: str, host: str, port: int, bsc: str, advertise: str | None, trust: Trust, insecure: bool
) -> None:
    """Serve until SIGINT or SIGTERM. The port opens once the kernels are ready."""
    _, host = resolve(host, port, guarded=bool(trust.token or trust.tls_dir or insecure))
    with announcing(lambda: _log.info(COMPILE_NOTICE)):
        local.run(parse_scenario({"slots": 4, "network": {"cells": 3}}))
        codec.warm_up()
    gc.freeze()  # A full collection over numba's objects would stall a slot.
    # Each message wakes three threads. Letting a running one finish first saves a sixth of a slot.
    with suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    uvloop.run(_serve(role, host, port, bsc, advertise, trust))


async def _serve(
    role: str, host: str, port: int, bsc: str, advertise: str | None, trust: Trust
) -> None:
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
    checks = _install(server, myself, trust)

    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    await server.start()
    _log.info("%s at %s", myself.id, join_address(host, port))
    chores = [asyncio.create_task(_watch_for_a_stuck_loop())]
    await _set_health(checks, role, role == "bsc")
    if role != "bsc":
        chores.append(asyncio.create_task(_stay_registered(myself, bsc, trust, checks)))
    await stop.wait()
    for chore in chores:
        chore.cancel()
    await checks.enter_graceful_shutdown()
    # An attempt has nothing worth draining: it goes on elsewhere from its last checkpoint.
    await server.stop(0)
    _log.info("%s stopped", myself.id)


def _install(server: Any, myself: Process, trust: Trust) -> Any:
    """Returns the health service."""
    service: Any
    if myself.role == "bsc":
        service = ControllerService(trust, myself)
        controller_pb2_grpc.add_ControllerServicer_to_server(service, server)
    elif myself.role == "cm":
        service = ManagerService(trust)
        workers_pb2_grpc.add_ClusterManagerServicer_to_server(service, server)
    else:
        service = StationService(trust)
        workers_pb2_grpc.add_BaseStationServicer_to_server(service, server)
    checks = health.aio.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    names = (f"netmimo.v1.{_SERVICES[myself.role]}", health.SERVICE_NAME, reflection.SERVICE_NAME)
    reflection.enable_server_reflection(names, server)
    return checks


async def _set_health(checks: Any, role: str, ready: bool) -> None:
    status = health_pb2.HealthCheckResponse
    for name in ("", f"netmimo.v1.{_SERVICES[role]}"):
        await checks.set(name, status.SERVING if ready else status.NOT_SERVING)


async def _stay_registered(myself: Process, bsc: str, trust: Trust, checks: Any) -> None:
    """A worker is healthy while the controller knows it."""
    registration, complaint = Registration(handshake=HANDSHAKE, process=myself), None
    while True:
        try:
            async with trust.dial(bsc) as channel:
                stub = controller_pb2_grpc.ControllerStub(channel)
                async for _ in stub.Register(registration, metadata=trust.metadata):
                    complaint = None
                    await _set_health(checks, myself.role, True)
        except grpc.aio.AioRpcError as error:
            if error.code() != complaint:
                _log.warning("waiting for bsc at %s: %s", bsc, error.details())
            complaint = error.code()
        await _set_health(checks, myself.role, False)
        await asyncio.sleep(_RETRY_S)


async def _watch_for_a_stuck_loop() -> None:
    """A policy that never returns still answers pings. This ends its process, and says where."""
    try:
        while True:
            faulthandler.dump_traceback_later(STUCK_S, exit=True)
            await asyncio.sleep(5)
    finally:
        faulthandler.cancel_dump_traceback_later()
