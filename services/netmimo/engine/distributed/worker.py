"""What station and manager services have in common: an attempt, from assignment to its end."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any, ClassVar

import grpc

from netmimo.arrays import State
from netmimo.engine.cast import Cast
from netmimo.engine.distributed.codec import Codec, pack_state, unpack_state
from netmimo.engine.distributed.lines import Line, LostError, Switchboard, status_of, switchboard
from netmimo.engine.distributed.meter import Meter
from netmimo.engine.distributed.routes import Routes
from netmimo.engine.distributed.transport import ProtocolError, Trust, abort, check_handshake
from netmimo.proto.common_pb2 import Process
from netmimo.proto.workers_pb2 import Assignment, Order, Report
from netmimo.scenario.document import parse_document
from netmimo.scenario.loader import parse_scenario, require_embedded

MAX_ATTEMPTS = 8
OPENING_S = 30
# The controller has its own line to a lost peer, and tells the cause better. It goes first.
_GRACE_S = 2
_CONTROLLER = Process(role="bsc", id="the controller")
_log = logging.getLogger(__name__)


async def cast_of(scenario_json: str) -> Cast:
    def build() -> Cast:
        scenario = parse_scenario(parse_document(scenario_json, "the scenario"))
        require_embedded(scenario)
        return Cast(scenario)

    return await asyncio.to_thread(build)


def expect(message: Any, kind: str, slot: int) -> Any:
    """The part of an Order or a ToManager that is due now."""
    if (found := message.WhichOneof("kind")) != kind or message.slot != slot:
        raise ProtocolError(f"expected {kind} for slot {slot}, not {found} for {message.slot}")
    return getattr(message, kind)


class Shift:
    """One process's part in one attempt."""

    def __init__(self, cast: Cast, job: Assignment, controller: Line[Order, Report]) -> None:
        self.cast, self.job, self.controller = cast, job, controller
        if not (job.stations and job.managers):
            raise ProtocolError("an assignment needs stations and managers")
        self.routes = routes = Routes(cast, len(job.stations), len(job.managers))
        if (len(routes.stations), len(routes.clusters)) != (len(job.stations), len(job.managers)):
            raise ProtocolError("the assignment names more processes than there are shares")
        self.codec, self.meter = Codec(cast), Meter(cast.setup.scenario.first_measured_slot)

    async def work(self, board: Switchboard) -> None:
        """Runs until a line fails or the controller hangs up."""
        raise NotImplementedError

    async def agree_on_start(self, fresh: State, restore: Callable[[State], None]) -> int:
        """Returns the first slot."""
        await self.controller.send(Report(state=pack_state(fresh)))
        order = await self.controller.receive()
        try:
            restore(unpack_state(expect(order, "start", order.slot)))
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise ProtocolError(f"the state to start from does not fit: {error}") from None
        if order.slot >= self.cast.setup.scenario.slots:
            raise ProtocolError("the run has no slot left")
        return order.slot

    def enclose(self, state: State, report: Report) -> None:
        report.MergeFrom(Report(state=pack_state(state), sent=self.meter.sent()))


class Worker:
    """Hosts the shifts of one role. A shift lasts as long as its Work call."""

    role: ClassVar[str]
    shift: ClassVar[type[Shift]]

    def __init__(self, trust: Trust) -> None:
        self._trust, self._calls = trust, 0
        self.shifts: dict[str, tuple[Shift, asyncio.Future[tuple[grpc.StatusCode, str]]]] = {}

    async def Work(self, _: object, context: Any) -> None:
        if self._calls >= MAX_ATTEMPTS:
            await abort(context, grpc.StatusCode.RESOURCE_EXHAUSTED, "too many runs at once")
        self._calls += 1
        ended = asyncio.get_running_loop().create_future()
        job, status = Assignment(), (grpc.StatusCode.CANCELLED, "the attempt is over")
        try:
            async with switchboard(self._trust) as board:
                controller = board.answer(_CONTROLLER, context)
                job = expect(await _opening(controller), "assignment", 0)
                shift = await self._take(job, controller)
                self.shifts[job.attempt_id] = shift, ended
                await shift.work(board)
        except Exception as error:
            status = status_of(error, job.run_id)
            if not isinstance(error, LostError):
                _log.warning("left an attempt: %.6000s", status[1], extra={"run_id": job.run_id})
            elif error.role != "bsc":
                await asyncio.sleep(_GRACE_S)
        finally:
            self._calls -= 1
            self.shifts = {key: each for key, each in self.shifts.items() if each[1] is not ended}
            ended.set_result(status)
        await abort(context, *status)

    async def _take(self, job: Assignment, controller: Line[Order, Report]) -> Shift:
        check_handshake(job.handshake)
        if job.index >= len(job.stations if self.role == "bs" else job.managers):
            raise ProtocolError("the assignment's index is past its list")
        shift = self.shift(await cast_of(job.scenario_json), job, controller)
        if job.attempt_id in self.shifts:
            raise ProtocolError("this attempt is under way already")
        _log.info("took share %d", job.index, extra={"run_id": job.run_id})
        return shift


async def _opening(line: Line[Order, Report]) -> Order:
    try:
        return await asyncio.wait_for(line.receive(), OPENING_S)
    except TimeoutError:
        raise ProtocolError(f"no assignment came within {OPENING_S} s") from None
