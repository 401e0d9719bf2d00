"""The controller's service: it lists the workers, and leads attempts on them."""

import asyncio
import logging
import re
from collections.abc import Awaitable, Callable
from operator import methodcaller
from typing import Any, ClassVar
from urllib.parse import unquote

import grpc

from netmimo.bsc.service_attempt import ControllerAttempt, ControllerRoles
from netmimo.bsc.service_registry import Registry
from netmimo.proto import controller_pb2 as api
from netmimo.proto.common_pb2 import Handshake, Process
from netmimo.rpc.attempt import MAX_ATTEMPTS, read_roles
from netmimo.rpc.streams import LostError, Stream, describe, open_peers, status_of
from netmimo.rpc.transport import ProtocolError, Trust, abort, check_handshake
from netmimo.scenario.schema import Scenario

_ADDRESS = re.compile(r"([\w.-]{0,253}|\[[\da-fA-F:.]{2,45}\]):\d{1,5}", re.ASCII)
_CALLER = Process(role="gateway", id="the caller")
_log = logging.getLogger(__name__)


class ControllerService:
    role: ClassVar[str] = "bsc"
    name: ClassVar[str] = "Controller"

    def __init__(self, trust: Trust, prepare: Callable[[Scenario], ControllerRoles]) -> None:
        self._trust, self._prepare, self._registry = trust, prepare, Registry()
        self._stops: dict[str, asyncio.Event] = {}

    def install(self, server: grpc.aio.Server, myself: Process) -> None:
        """Unlike the generated handler, that of Run lets its messages travel in parts."""
        self._myself, encode = myself, methodcaller("SerializeToString")
        unary, streaming = grpc.unary_unary_rpc_method_handler, grpc.unary_stream_rpc_method_handler
        handlers: dict[str, Any] = {
            "Register": streaming(self.Register, api.Registration.FromString, encode),
            "ListProcesses": unary(self.ListProcesses, Handshake.FromString, encode),
            "Stop": unary(self.Stop, api.StopRequest.FromString, encode),
            "Run": grpc.stream_stream_rpc_method_handler(self.Run),
        }
        service = grpc.method_handlers_generic_handler(f"netmimo.v1.{self.name}", handlers)
        server.add_generic_rpc_handlers([service])

    async def Register(self, request: api.Registration, context: Any) -> None:
        await _greet(request.handshake, context)
        process = request.process
        if not (
            process.role in ("bs", "cm") and process.id and _ADDRESS.fullmatch(process.address)
        ):
            text = "a worker needs the role bs or cm, an id and a host:port"
            await abort(context, grpc.StatusCode.INVALID_ARGUMENT, text)
        if process.address.startswith(":"):  # The peer reads like ipv4:10.0.0.7:41234.
            host = unquote(context.peer()).partition(":")[2].rpartition(":")[0]
            process.address = host + process.address
        dropped = self._registry.add(process)
        _log.info("%s registered", describe(process))
        try:
            await context.write(process)
            await dropped.wait()
        finally:
            if not dropped.is_set():
                self._registry.drop(process.id)
            _log.info("%s left", describe(process))

    async def ListProcesses(self, request: Handshake, context: Any) -> api.Processes:
        await _greet(request, context)
        live = self._registry.live
        return api.Processes(processes=[self._myself, *live("cm"), *live("bs")])

    async def Run(self, _: object, context: Any) -> None:
        caller, speaking = Stream(_CALLER, context, api.RunRequest), asyncio.Lock()

        async def send(event: api.RunEvent) -> None:
            async with speaking:
                await caller.send(event.SerializeToString())

        async def emit(event: api.RunEvent) -> None:
            await asyncio.shield(send(event))  # The loss of a worker must not cut it short.

        try:
            request = await caller.receive()
        except (LostError, ProtocolError) as error:
            return await abort(context, *status_of(error))
        await _greet(request.handshake, context)
        if not request.attempt_id or request.attempt_id in self._stops:
            await abort(context, grpc.StatusCode.INVALID_ARGUMENT, "an attempt needs a new id")
        if len(self._stops) >= MAX_ATTEMPTS // 2:  # Workers may still be leaving earlier ones.
            await abort(context, grpc.StatusCode.RESOURCE_EXHAUSTED, "too many runs at once")
        self._stops[request.attempt_id] = stop = asyncio.Event()
        try:
            await emit(await self._attempt(request, emit, stop))
        except Exception as error:
            if not context.done():
                await abort(context, *status_of(error, request.run_id))
        finally:
            del self._stops[request.attempt_id]

    async def Stop(self, request: api.StopRequest, context: Any) -> api.StopReply:
        if request.attempt_id not in self._stops:
            await abort(context, grpc.StatusCode.NOT_FOUND, "no such attempt is under way")
        self._stops[request.attempt_id].set()
        return api.StopReply()

    async def _attempt(
        self,
        request: api.RunRequest,
        emit: Callable[[api.RunEvent], Awaitable[None]],
        stop: asyncio.Event,
    ) -> api.RunEvent:
        about = {"run_id": request.run_id}
        try:
            stations, managers = await self._registry.team()
            roles = await read_roles(self._prepare, request.scenario_json)
            attempt = ControllerAttempt(roles, request, stations, managers)
            _log.info("starting with %d bs and %d cm", len(stations), len(managers), extra=about)
            async with open_peers(self._trust) as peers:
                peers.on_part = lambda: emit(api.RunEvent())  # The run is slow, but not stuck.
                last = await attempt.run(peers, emit, stop)
        except LostError as loss:
            if loss.process is not None:
                _log.warning("%s", loss, extra=about)
                self._registry.drop(loss.process.id)
            return api.RunEvent(loss=api.Loss(role=loss.role, cause=str(loss)))
        _log.info("ended after slot %d", last.slot, extra=about)
        return last


async def _greet(handshake: Handshake, context: Any) -> None:
    try:
        check_handshake(handshake)
    except ProtocolError as error:
        await abort(context, grpc.StatusCode.INVALID_ARGUMENT, str(error))
