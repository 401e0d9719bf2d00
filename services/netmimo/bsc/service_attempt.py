"""One attempt at a run, as the controller leads it.

A *tick* orders the slots up to the next one at which the controller has something to do. If
patterns are delayed, ticks are ordered one ahead, and the controller works while the stations do.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from typing import NamedTuple, Protocol

from netmimo.arrays import State, copy_state
from netmimo.bsc.controller import Controller
from netmimo.policies.interface.memory import following_rows
from netmimo.proto import controller_pb2 as api
from netmimo.proto.common_pb2 import Process
from netmimo.proto.workers_pb2 import Assignment, Order, Report, Tick
from netmimo.results.checkpoint import Checkpoint, join_managers, join_shards
from netmimo.results.summary import make_sample
from netmimo.rpc.attempt import Attempt, RunPlan
from netmimo.rpc.codec import pack_rows, pack_state, unpack_rows, unpack_state, unpack_updates
from netmimo.rpc.routes import ALL
from netmimo.rpc.streams import Peers, Stream, describe
from netmimo.rpc.transport import HANDSHAKE, ProtocolError, require_room

_HEARTBEAT_S = 0.25
_SLOW_CHECKPOINT_S = 2.0
_TICK_S = 0.1  # A tick lasts about this long at most, so that a run can be stopped and saved.


class ControllerRoles(RunPlan, Protocol):
    def controller(self) -> Controller: ...

    def starting_point(self, fresh: Checkpoint) -> tuple[Checkpoint, list[str]]: ...


class _Ordered(NamedTuple):
    tick: Tick
    slots_done: int  # when it was ordered
    at_s: float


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
        slot, timetable = self._first.slot, self.timetable
        from_stations = await _reports(self._stations, slot)
        self._stop, self._most_slots = stop, 1
        self._ahead = timetable.delay_slots > 0 and not self._user_rows
        self._saved_s, told_s = time.monotonic(), 0.0
        # A paced run's first slot does not wait for the clock, and says nothing of the next.
        least_s = self.scenario.slot_s if self.scenario.output.paced else 1e-5
        self._ordered, self._ticks = slot, deque[_Ordered]()
        await self._order(slot, self._select(slot, from_stations))
        if self._ahead:
            await self._order(slot, b"")
        while True:
            tick, done, ordered_s = self._ticks.popleft()
            first, slot = slot, slot + tick.more_slots + 1
            from_stations = await _reports(self._stations, slot)
            from_managers = []
            reporting = timetable.outcomes or timetable.bulletin_due(slot - 1) or self._user_rows
            if reporting or tick.checkpoint:
                from_managers = await _reports(self._managers, slot)
            now_s = time.monotonic()
            self._most_slots = 1 + int(_TICK_S / max((now_s - ordered_s) / (slot - done), least_s))
            samples = self._absorb(first, slot, tick.last, from_stations, from_managers)
            own = self._role.snapshot() if tick.checkpoint else {}
            if self._ahead and not tick.last:  # Stations need this sooner than the client its news.
                await self._order(slot, self._select(slot, from_stations))

            for event in samples or [api.RunEvent(slot=slot)] * (now_s - told_s > _HEARTBEAT_S):
                await emit(event)
                told_s = now_s
            if tick.checkpoint:
                saved = self._checkpoint(slot, from_stations, from_managers, own).to_bytes()
                require_room(len(saved) + len(self._request.scenario_json.encode()))
                if tick.last:
                    ending = self._end(slot, saved, from_stations + from_managers, warnings)
                    return api.RunEvent(slot=slot, end=ending)
                await emit(api.RunEvent(slot=slot, checkpoint=saved))
                # On a slow link, slots get at least as much time as checkpoints.
                self._saved_s = now_s = time.monotonic()
                self._saved_s += max(now_s - ordered_s - _SLOW_CHECKPOINT_S, 0)
            if not self._ahead:
                await self._order(slot, self._select(slot, from_stations))

    def _select(self, slot: int, from_stations: list[Report]) -> bytes:
        """The packed pattern, if one is due."""
        layouts = self.layouts
        if not self.timetable.pattern_due(slot):
            return b""
        for report, rows in zip(from_stations, self._rows_at, strict=True):
            layouts.queues.unpack(report.queues, rows)
        layouts.pattern.message.pattern[...] = self._role.select(slot, layouts.queues.message)
        return layouts.pattern.pack(self.everything)

    async def _order(self, slot: int, pattern: bytes) -> None:
        """Send the pattern of this slot, and the first tick that stations do not have yet."""
        first, tick, now_s = self._ordered, Tick(pattern=pattern), time.monotonic()
        if not (self._ticks and self._ticks[-1].tick.last):
            self._ordered = end = self._end_of_tick(first)
            tick.more_slots, tick.ahead = end - first - 1, self._ahead
            tick.user_memory = bool(self._user_rows)
            tick.last = end == self.scenario.slots or self._stop.is_set()
            if tick.last or 0 < self._request.checkpoint_every_s < now_s - self._saved_s:
                tick.checkpoint, self._saved_s = True, math.inf
            self._ticks.append(_Ordered(tick, slot, now_s))
        if self._user_rows:
            await self._hand_out_rows(first)
        encoded, payload = Order(slot=first, tick=tick).SerializeToString(), len(pattern)
        for stream, own_bytes in zip(self._stations, self._own_pattern_bytes, strict=True):
            await stream.send(encoded)
            air = max(payload - own_bytes, 0)
            self.meter.count(slot, "bsc_to_bs" if payload else "tick", len(encoded), payload, air)

    def _end_of_tick(self, slot: int) -> int:
        """The first slot of the next tick."""
        timetable, end = self.timetable, slot + 1
        if self._user_rows:  # They pass through the controller after every slot.
            return end
        limit = min(slot + self._most_slots, self.scenario.slots)
        while end < limit and not (timetable.pattern_due(end) or timetable.bulletin_due(end - 1)):
            end += 1
        return end

    def _absorb(
        self, first: int, end: int, last: bool, stations: list[Report], managers: list[Report]
    ) -> list[api.RunEvent]:
        """Take a tick's reports slot by slot, as the local engine does. Returns its samples."""
        role, timetable = self._role, self.timetable
        if self._user_rows:
            self._take_back_rows(managers)
        slots = range(first, end)
        learned = [unpack_updates(report.learned, slots) for report in managers]
        samples: list[api.RunEvent] = []
        for slot in slots:
            for updates in learned:
                if slot in updates:
                    role.absorb(slot, updates[slot])
            if timetable.bulletin_due(slot):
                self._adapt(slot, stations, managers)
            if timetable.next_sample(slot) == slot + 1 or (last and slot + 1 == end):
                sample = self._sample(slot + 1, stations, len(samples))
                samples.append(api.RunEvent(slot=slot + 1, sample=sample))
        return samples

    def _adapt(self, slot: int, stations: list[Report], managers: list[Report]) -> None:
        for report, rows in zip(stations, self._rows_at, strict=True):
            self.layouts.bulletin.unpack(report.bulletin, rows)
        self._role.adapt(slot, self.layouts.bulletin.message)
        for report in managers:
            for update in unpack_updates(report.adapted, range(slot, slot + 1)).values():
                self._role.absorb(slot, update)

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

    def _sample(self, slot: int, stations: list[Report], number: int) -> api.Sample:
        if any(len(report.samples) <= number for report in stations):
            raise ProtocolError(f"a report lacks the sample of slot {slot}")
        gauge = join_shards([unpack_state(report.samples[number]) for report in stations])
        sample = make_sample(self.setup, slot, gauge, self._role.mean_potential())
        sets = [api.ServingSet(stations=stations) for stations in sample.serving or ()]
        return api.Sample(**sample.model_dump(exclude={"slot", "serving"}), serving=sets)

    def _checkpoint(
        self, slot: int, stations: list[Report], managers: list[Report], own: State
    ) -> Checkpoint:
        return Checkpoint(
            slot,
            join_shards([unpack_state(report.state) for report in stations]),
            join_managers(
                self._first.managers,
                [unpack_state(each.state) for each in managers],
                self._user_rows,
            ),
            own,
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
