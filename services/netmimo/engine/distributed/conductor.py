"""One attempt at a run, as the controller's process leads it. `_run_slot` is a whole slot."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from netmimo.bs.stations import join_shards
from netmimo.engine.cast import Cast
from netmimo.engine.clock import SlotClock
from netmimo.engine.distributed.codec import Codec, pack_state, unpack_state, unpack_update
from netmimo.engine.distributed.lines import Line, Switchboard, describe
from netmimo.engine.distributed.meter import Meter
from netmimo.engine.distributed.routes import Routes
from netmimo.engine.distributed.transport import HANDSHAKE, ProtocolError
from netmimo.proto import controller_pb2 as api
from netmimo.proto.common_pb2 import Process
from netmimo.proto.workers_pb2 import Assignment, Order, Report, Tick
from netmimo.proto.workers_pb2_grpc import BaseStationStub, ClusterManagerStub
from netmimo.results.checkpoint import Checkpoint, join_managers
from netmimo.results.summary import make_sample

_HEARTBEAT_S = 0.25
_Lines = list[Line[Report, Order]]


class Conductor:
    def __init__(
        self,
        cast: Cast,
        request: api.RunRequest,
        emit: Callable[[api.RunEvent], Awaitable[None]],
        stop: asyncio.Event,
    ) -> None:
        self._cast, self._request, self._emit, self._stop = cast, request, emit, stop
        self._scenario = scenario = cast.setup.scenario
        self._role, self._codec = cast.controller(), Codec(cast)
        self._meter, self._clock = Meter(scenario.first_measured_slot), SlotClock(scenario)

    async def run(
        self, board: Switchboard, stations: list[Process], managers: list[Process]
    ) -> api.RunEvent:
        """Returns the last event."""
        await self._assign(board, stations, managers)
        warnings = await self._start()
        slot, timetable = self._first.slot, self._cast.timetable
        from_stations = await _reports(self._stations, slot)
        saved_s, told_s = time.monotonic(), 0.0
        while True:
            now_s = time.monotonic()
            last = slot + 1 == self._scenario.slots or self._stop.is_set()
            tick = Tick(
                sample=last or slot + 1 == timetable.next_sample(slot),
                checkpoint=last or 0 < self._request.checkpoint_every_s < now_s - saved_s,
            )
            self._clock.start()
            from_stations, from_managers = await self._run_slot(slot, tick, from_stations)
            wait_s = self._clock.stop()
            slot += 1
            if tick.sample:
                await self._emit(api.RunEvent(slot=slot, sample=self._sample(slot, from_stations)))
            elif now_s - told_s > _HEARTBEAT_S:
                await self._emit(api.RunEvent(slot=slot))
                told_s = now_s
            if tick.checkpoint:
                saved = self._checkpoint(slot, from_stations, from_managers).to_bytes()
                if last:
                    end = self._end(slot, saved, from_stations + from_managers, warnings)
                    return api.RunEvent(slot=slot, end=end)
                await self._emit(api.RunEvent(slot=slot, checkpoint=saved))
                saved_s = time.monotonic()
            if wait_s:
                await asyncio.sleep(wait_s)

    async def _run_slot(
        self, slot: int, tick: Tick, from_stations: list[Report]
    ) -> tuple[list[Report], list[Report]]:
        role, codec, timetable = self._role, self._codec, self._cast.timetable
        shares = list(zip(self._routes.stations, self._routes.users, strict=True))
        if timetable.pattern_due(slot):
            for report, share in zip(from_stations, shares, strict=True):
                codec.fill_queues(report.queues, *share)
            tick.pattern.extend(role.select(slot, codec.queues).tolist())
        order, payload = Order(slot=slot, tick=tick), 4 * len(tick.pattern)
        for line, (stations, _) in zip(self._stations, shares, strict=True):
            await line.send(order)
            others = max(payload - 4 * stations.size, 0)
            self._meter.count(slot, "bsc_to_bs" if payload else "tick", order, payload, others)

        from_stations, from_managers = await _reports(self._stations, slot + 1), []
        if timetable.outcomes or timetable.bulletin_due(slot) or tick.checkpoint:
            from_managers = await _reports(self._managers, slot + 1)
        for report in from_managers:
            if report.HasField("learned"):
                role.absorb(slot, unpack_update(report.learned))
        if timetable.bulletin_due(slot):
            for report, share in zip(from_stations, shares, strict=True):
                codec.fill_bulletin(report.bulletin, *share)
            role.adapt(slot, codec.bulletin)
            for report in from_managers:
                if report.HasField("adapted"):
                    role.absorb(slot, unpack_update(report.adapted))
        return from_stations, from_managers

    async def _assign(
        self, board: Switchboard, stations: list[Process], managers: list[Process]
    ) -> None:
        self._routes = routes = Routes(self._cast, len(stations), len(managers))
        job = Assignment(
            handshake=HANDSHAKE,
            attempt_id=self._request.attempt_id,
            run_id=self._request.run_id,
            scenario_json=self._request.scenario_json,
            stations=stations[: len(routes.stations)],
            managers=managers[: len(routes.clusters)],
        )
        self._stations: _Lines = [
            board.dial(peer, lambda channel: BaseStationStub(channel).Work) for peer in job.stations
        ]
        self._managers: _Lines = [
            board.dial(peer, lambda channel: ClusterManagerStub(channel).Work)
            for peer in job.managers
        ]
        for lines in (self._stations, self._managers):
            for job.index, line in enumerate(lines):
                await line.send(Order(assignment=job))

    async def _start(self) -> list[str]:
        """Bring every role to the first slot. Returns warnings."""
        stations, managers = await _reports(self._stations, 0), await _reports(self._managers, 0)
        fresh = join_shards([unpack_state(report.state) for report in stations])
        first, warnings = self._cast.starting_point(
            Checkpoint(0, fresh, unpack_state(managers[0].state), self._role.snapshot())
        )
        if self._request.checkpoint:
            first = Checkpoint.from_bytes(self._request.checkpoint)
        try:
            self._role.restore(first.controller)
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise ProtocolError(f"the checkpoint does not fit the scenario: {error}") from None
        for lines, state in ((self._managers, first.managers), (self._stations, first.stations)):
            order = Order(slot=first.slot, start=pack_state(state))
            for line in lines:
                await line.send(order)
        self._first = first
        return warnings

    def _sample(self, slot: int, stations: list[Report]) -> api.Sample:
        gauge = join_shards([unpack_state(report.sample) for report in stations])
        sample = make_sample(self._cast.setup, slot, gauge, self._role.mean_potential())
        return api.Sample(**sample.model_dump(exclude={"slot"}))

    def _checkpoint(self, slot: int, stations: list[Report], managers: list[Report]) -> Checkpoint:
        return Checkpoint(
            slot,
            join_shards([unpack_state(report.state) for report in stations]),
            join_managers(self._first.managers, [unpack_state(each.state) for each in managers]),
            self._role.snapshot(),
        )

    def _end(self, slot: int, saved: bytes, reports: list[Report], warnings: list[str]) -> api.End:
        for report in reports:
            for kind, traffic in report.sent.items():
                self._meter.add(kind, traffic)
        latency = self._clock.latency()
        return api.End(
            checkpoint=saved,
            slots_per_s=self._clock.slots_per_s,
            latency=api.Latency(**latency.model_dump()) if latency else None,
            sent=self._meter.sent(),
            measured_slots=max(slot - max(self._first.slot, self._scenario.first_measured_slot), 0),
            processes={"bsc": 1, "cm": len(self._managers), "bs": len(self._stations)},
            warnings=warnings,
        )


async def _reports(lines: _Lines, slot: int) -> list[Report]:
    reports = [await line.receive() for line in lines]
    for line, report in zip(lines, reports, strict=True):
        if report.slot != slot:
            raise ProtocolError(f"{describe(line.peer)} reported slot {report.slot}, not {slot}")
    return reports
