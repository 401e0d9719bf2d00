"""What station and manager services have in common: an attempt, from assignment to its end."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any, ClassVar, Generic

import grpc

from netmimo.arrays import State
from netmimo.proto.common_pb2 import Process
from netmimo.proto.workers_pb2 import Assignment, Order, Report
from netmimo.rpc.attempt import MAX_ATTEMPTS, Attempt, PlanT, read_roles
from netmimo.rpc.codec import pack_state, unpack_state
from netmimo.rpc.streams import LostError, Peers, Stream, open_peers, status_of
from netmimo.rpc.transport import ProtocolError, Trust, abort, check_handshake
from netmimo.scenario.schema import Scenario

OPENING_S = 30
# The controller has its own stream to a lost peer, and tells the cause better. It goes first.
_GRACE_S = 2
_CONTROLLER = Process(role="bsc", id="the controller")
_log = logging.getLogger(__name__)


def expect(message: Any, kind: str, slot: int) -> Any:
    """The part of an Order or a ToManager that is due now."""
    if (found := message.WhichOneof("kind")) != kind or message.slot != slot:
        raise ProtocolError(f"expected {kind} for slot {slot}, not {found} for {message.slot}")
    return getattr(message, kind)


class WorkerAttempt(Attempt[PlanT]):
    def __init__(
        self, roles: PlanT, job: Assignment, controller: Stream[Order], peers: Peers
    ) -> None:
        if not (job.stations and job.managers):
            raise ProtocolError("an assignment needs stations and managers")
        processes = len(job.stations), len(job.managers)
        super().__init__(roles, *processes)
        if (len(self.station_shares), len(self.cluster_shares)) != processes:
            raise ProtocolError("the assignment names more processes than there are shares")
        self.job, self.controller, self.peers = job, controller, peers
        self.status = asyncio.Future[tuple[grpc.StatusCode, str]]()
        """How the attempt ended, once it has."""

    async def work(self) -> None:
        """Runs until a stream fails or the controller hangs up."""
        raise NotImplementedError

    async def agree_on_start(self, fresh: State, restore: Callable[[State], None]) -> int:
        """Returns the first slot."""
        await self.controller.send(Report(state=pack_state(fresh)).SerializeToString())
        order = await self.controller.receive()
        try:
            restore(unpack_state(expect(order, "start", order.slot)))
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise ProtocolError(f"the state to start from does not fit: {error}") from None
        if order.slot >= self.scenario.slots:
            raise ProtocolError("the run has no slot left")
        return order.slot

    def enclose(self, state: State, report: Report) -> None:
        report.MergeFrom(Report(state=pack_state(state), sent=self.meter.sent()))


class Worker(Generic[PlanT]):
    """A service of stations or managers. An attempt lasts as long as its Work call."""

    role: ClassVar[str]
    name: ClassVar[str]
    methods: ClassVar[tuple[str, ...]] = ("Work",)
    attempt: type[WorkerAttempt[PlanT]]

    def __init__(self, trust: Trust, prepare: Callable[[Scenario], PlanT]) -> None:
        self._trust, self._prepare, self._calls = trust, prepare, 0
        self.attempts: dict[str, WorkerAttempt[PlanT]] = {}

    def install(self, server: grpc.aio.Server, myself: Process) -> None:
        """Unlike the generated handlers, these leave the encoding of messages to `Stream`."""
        handlers: dict[str, Any] = {
            method: grpc.stream_stream_rpc_method_handler(getattr(self, method))
            for method in self.methods
        }
        service = grpc.method_handlers_generic_handler(f"netmimo.v1.{self.name}", handlers)
        server.add_generic_rpc_handlers([service])

    async def Work(self, _: object, context: Any) -> None:
        if self._calls >= MAX_ATTEMPTS:
            await abort(context, grpc.StatusCode.RESOURCE_EXHAUSTED, "too many runs at once")
        self._calls += 1
        job, status = Assignment(), (grpc.StatusCode.CANCELLED, "the attempt is over")
        attempt = None
        try:
            async with open_peers(self._trust) as peers:
                controller = Stream(_CONTROLLER, context, Order)
                job = expect(await _opening(controller), "assignment", 0)
                attempt = await self._take(job, controller, peers)
                await attempt.work()
        except Exception as error:
            status = status_of(error, job.run_id)
            if not isinstance(error, LostError):
                _log.warning("left an attempt: %.6000s", status[1], extra={"run_id": job.run_id})
            elif error.role != "bsc":
                await asyncio.sleep(_GRACE_S)
        finally:
            self._calls -= 1
            if attempt is not None:
                self.attempts.pop(job.attempt_id).status.set_result(status)
        await abort(context, *status)

    async def _take(
        self, job: Assignment, controller: Stream[Order], peers: Peers
    ) -> WorkerAttempt[PlanT]:
        check_handshake(job.handshake)
        if job.index >= len(job.stations if self.role == "bs" else job.managers):
            raise ProtocolError("the assignment's index is past its list")
        roles = await read_roles(self._prepare, job.scenario_json)
        if job.attempt_id in self.attempts:
            raise ProtocolError("this attempt is under way already")
        self.attempts[job.attempt_id] = attempt = self.attempt(roles, job, controller, peers)
        _log.info("took share %d", job.index, extra={"run_id": job.run_id})
        return attempt


async def _opening(stream: Stream[Order]) -> Order:
    async def wait_on() -> None:
        limit.reschedule(asyncio.get_running_loop().time() + OPENING_S)

    usual, stream.on_part = stream.on_part, wait_on
    try:
        async with asyncio.timeout(OPENING_S) as limit:
            return await stream.receive()
    except TimeoutError:
        raise ProtocolError(f"no assignment came within {OPENING_S} s") from None
    finally:
        stream.on_part = usual
