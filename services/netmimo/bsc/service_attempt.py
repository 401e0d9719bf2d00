"""One attempt at a run, as the controller leads it.

A *tick* orders the slots up to the next one at which the controller has something to do.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable
from typing import Protocol

from netmimo.arrays import State, copy_state
from netmimo.bsc.controller import Controller
from netmimo.policies.interface.memory import following_rows
from netmimo.proto import controller_pb2 as api
from netmimo.proto.common_pb2 import Process
from netmimo.proto.workers_pb2 import Assignment, Order, Report, Tick
from netmimo.results.checkpoint import Checkpoint, join_managers, join_shards
from netmimo.results.summary import make_sample
from netmimo.rpc.attempt import Attempt, RunPlan
from netmimo.rpc.codec import pack_rows, pack_state, unpack_rows, unpack_state, unpack_update
from netmimo.rpc.routes import ALL
from netmimo.rpc.streams import Peers, Stream, describe
from netmimo.rpc.transport import HANDSHAKE, ProtocolError, require_room

_HEARTBEAT_S = 0.25
_SLOW_CHECKPOINT_S = 2.0
_TICK_S = 0.1  # A tick lasts about this long at most, so that a run can be stopped and saved.


class ControllerRoles(RunPlan, Protocol):
    def controller(self) -> Controller: ...

    def starting_point(self, fresh: Checkpoint) -> tuple[Checkpoint, list[str]]: ...


class ControllerAttempt(Attempt[ControllerRoles]):
    def __init__(
        self,
        roles: ControllerRoles,
        request: api.RunRequest,
        stations: list[Process],
        managers: list[Process],
    ) -> None:
        super().__init__(roles, len(stations), len(managers))
        self._request, self._role = request, roles.controller()
        self._rows_at = [self.routes.rows(ALL, host) for host in self.routes.hosts]
        self._own_pattern_bytes = [len(self.layouts.pattern.pack(rows)) for rows in self._rows_at]
        self._job = Assignment(
            handshake=HANDSHAKE,
            attempt_id=request.attempt_id,
            run_id=request.run_id,
            scenario_json=request.scenario_json,
            stations=stations[: len(self.station_shares)],
            managers=managers[: len(self.cluster_shares)],
            following=request.following,
        )
        self._user_rows: State = {}

    async def run(
        self, peers: Peers, emit: Callable[[api.RunEvent], Awaitable[None]], stop: asyncio.Event
    ) -> api.RunEvent:
        """Returns the last event."""
        await self._assign(peers)
        warnings = await self._start()
        slot, most_slots = self._first.slot, 1
        from_stations = await _reports(self._stations, slot)
        saved_s, told_s = time.monotonic(), 0.0
        while True:
            now_s, sample_slot = time.monotonic(), self.timetable.next_sample(slot)
            end = self._end_of_tick(slot, min(slot + most_slots, sample_slot))
            last = end == self.scenario.slots or stop.is_set()
            tick = Tick(
                more_slots=end - slot - 1,
                user_memory=bool(self._user_rows),
                sample=last or end == sample_slot,
                checkpoint=last or 0 < self._request.checkpoint_every_s < now_s - saved_s,
            )
            from_stations, from_managers = await self._run_tick(slot, tick, from_stations)
            most_slots = 1 + int(_TICK_S * (end - slot) / max(time.monotonic() - now_s, 1e-4))
            slot = end
            if tick.sample:
                await emit(api.RunEvent(slot=slot, sample=self._sample(slot, from_stations)))
            elif now_s - told_s > _HEARTBEAT_S:
                await emit(api.RunEvent(slot=slot))
                told_s = now_s
            if tick.checkpoint:
                saved = self._checkpoint(slot, from_stations, from_managers).to_bytes()
                require_room(len(saved) + len(self._request.scenario_json.encode()))
                if last:
                    ending = self._end(slot, saved, from_stations + from_managers, warnings)
                    return api.RunEvent(slot=slot, end=ending)
                await emit(api.RunEvent(slot=slot, checkpoint=saved))
                # On a slow link, slots get at least as much time as checkpoints.
                saved_s = time.monotonic()
                saved_s += max(saved_s - now_s - _SLOW_CHECKPOINT_S, 0)

    def _end_of_tick(self, slot: int, limit: int) -> int:
        """The first slot of the next tick."""
        timetable, end = self.timetable, slot + 1
        if self._user_rows:  # They pass through the controller after every slot.
            return end
        while end < limit and not (timetable.pattern_due(end) or timetable.bulletin_due(end - 1)):
            end += 1
        return end

    async def _run_tick(
        self, first: int, tick: Tick, from_stations: list[Report]
    ) -> tuple[list[Report], list[Report]]:
        role, layouts, timetable = self._role, self.layouts, self.timetable
        if timetable.pattern_due(first):
            for report, rows in zip(from_stations, self._rows_at, strict=True):
                layouts.queues.unpack(report.queues, rows)
            layouts.pattern.message.pattern[...] = role.select(first, layouts.queues.message)
            tick.pattern = layouts.pattern.pack(self.everything)
        if self._user_rows:
            await self._hand_out_rows(first)
        encoded, payload = Order(slot=first, tick=tick).SerializeToString(), len(tick.pattern)
        for stream, own_bytes in zip(self._stations, self._own_pattern_bytes, strict=True):
            await stream.send(encoded)
            air = max(payload - own_bytes, 0)
            self.meter.count(first, "bsc_to_bs" if payload else "tick", len(encoded), payload, air)

        last = first + tick.more_slots
        from_stations, from_managers = await _reports(self._stations, last + 1), []
        bulletin_due = timetable.bulletin_due(last)
        if timetable.outcomes or bulletin_due or tick.checkpoint or self._user_rows:
            from_managers = await _reports(self._managers, last + 1)
        if self._user_rows:
            self._take_back_rows(from_managers)
        updates = [update for report in from_managers for update in report.learned]
        for update in sorted(updates, key=lambda update: update.slot):
            if not first <= update.slot <= last:
                raise ProtocolError(f"an update of slot {update.slot} came after slot {last}")
            role.absorb(update.slot, unpack_update(update))
        if bulletin_due:
            for report, rows in zip(from_stations, self._rows_at, strict=True):
                layouts.bulletin.unpack(report.bulletin, rows)
            role.adapt(last, layouts.bulletin.message)
            for report in from_managers:
                if report.HasField("adapted"):
                    role.absorb(last, unpack_update(report.adapted))
        return from_stations, from_managers

    async def _hand_out_rows(self, slot: int) -> None:
        """Faults may change the pattern, so all get every row. Each takes those of its users."""
        data = pack_rows(self._user_rows)
        encoded = Order(slot=slot, user_memory=data).SerializeToString()
        for number, stream in enumerate(self._managers):
            await stream.send(encoded)
            self.meter.count(slot, "bsc_to_cm", len(encoded), len(data), len(data) * (number > 0))

    def _take_back_rows(self, reports: list[Report]) -> None:
        shares = [unpack_rows(each.user_memory, self._user_rows, numbered=True) for each in reports]
        users = sorted(user for share in shares for user in share.tolist())
        if users != list(range(self.setup.network.users)):
            raise ProtocolError("the managers' user_memory should hold each user once")

    async def _assign(self, peers: Peers) -> None:
        job = self._job

        async def assign(workers: Iterable[Process], method: str) -> list[Stream[Report]]:
            streams = []
            for job.index, worker in enumerate(workers):  # Dialled sooner, one might time out.
                streams.append(stream := peers.dial(worker, method, Report))
                await stream.send(Order(assignment=job).SerializeToString())
            return streams

        self._stations = await assign(job.stations, "BaseStation/Work")
        self._managers = await assign(job.managers, "ClusterManager/Work")

    async def _start(self) -> list[str]:
        """Bring every role to the first slot. Returns warnings."""
        stations, managers = await _reports(self._stations, 0), await _reports(self._managers, 0)
        fresh = join_shards([unpack_state(report.state) for report in stations])
        first, warnings = self.roles.starting_point(
            Checkpoint(0, fresh, unpack_state(managers[0].state), self._role.snapshot())
        )
        if self._request.checkpoint:
            first = Checkpoint.from_bytes(self._request.checkpoint)
        try:
            self._role.restore(first.controller)
            self._user_rows = copy_state(following_rows(first.managers, self._job.following))
            self._role.user_rows = self._user_rows
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise ProtocolError(f"the checkpoint does not fit the scenario: {error}") from None
        for streams, state in ((self._managers, first.managers), (self._stations, first.stations)):
            encoded = Order(slot=first.slot, start=pack_state(state)).SerializeToString()
            for stream in streams:
                await stream.send(encoded)
        self._first = first
        return warnings

    def _sample(self, slot: int, stations: list[Report]) -> api.Sample:
        gauge = join_shards([unpack_state(report.sample) for report in stations])
        sample = make_sample(self.setup, slot, gauge, self._role.mean_potential())
        sets = [api.ServingSet(stations=stations) for stations in sample.serving or ()]
        return api.Sample(**sample.model_dump(exclude={"slot", "serving"}), serving=sets)

    def _checkpoint(self, slot: int, stations: list[Report], managers: list[Report]) -> Checkpoint:
        return Checkpoint(
            slot,
            join_shards([unpack_state(report.state) for report in stations]),
            join_managers(
                self._first.managers,
                [unpack_state(each.state) for each in managers],
                self._user_rows,
            ),
            self._role.snapshot(),
        )

    def _end(self, slot: int, saved: bytes, reports: list[Report], warnings: list[str]) -> api.End:
        for report in reports:
            for kind, traffic in report.sent.items():
                self.meter.add(kind, traffic)
        slowest = max(reports[: len(self._stations)], key=lambda report: report.latency.p50_s)
        return api.End(
            checkpoint=saved,
            slots_per_s=slowest.slots_per_s,
            latency=slowest.latency if slowest.HasField("latency") else None,
            sent=self.meter.sent(),
            measured_slots=max(slot - max(self._first.slot, self.scenario.first_measured_slot), 0),
            processes={"bsc": 1, "cm": len(self._managers), "bs": len(self._stations)},
            warnings=warnings,
        )


async def _reports(streams: list[Stream[Report]], slot: int) -> list[Report]:
    reports = []
    for stream in streams:
        reports.append(report := await stream.receive())
        if report.slot != slot:
            raise ProtocolError(f"{describe(stream.peer)} reported slot {report.slot}, not {slot}")
    return reports
