"""The base-station service: drives `Stations` through the slots of each tick."""

import asyncio
from typing import NamedTuple, Protocol

from netmimo.arrays import Floats, Ints
from netmimo.bs.stations import Stations
from netmimo.messages import ClusterReport, Outcome, Plan, Powers
from netmimo.proto import slot_pb2
from netmimo.proto.common_pb2 import Latency
from netmimo.proto.workers_pb2 import Join, Report, Tick, ToManager
from netmimo.results.clock import SlotClock
from netmimo.rpc.attempt import RunPlan
from netmimo.rpc.codec import pack_state
from netmimo.rpc.meter import as_field
from netmimo.rpc.routes import ALL, Per
from netmimo.rpc.transport import ProtocolError
from netmimo.rpc.worker import Worker, WorkerAttempt, expect


class StationRoles(RunPlan, Protocol):
    def stations(self, stations: Ints) -> Stations: ...


class _Route(NamedTuple):
    """To a manager that this process reports to under the pattern in force."""

    kind: str
    pattern: bytes | None  # only from its home
    air_bytes: int  # of the pattern


class StationAttempt(WorkerAttempt[StationRoles]):
    async def work(self) -> None:
        job, routes = self.job, self.routes
        self._role = role = self.roles.stations(self.station_shares[job.index])
        self._clock = SlotClock(self.scenario)
        self._own = routes.rows(ALL, job.index)
        self._own_of = [routes.rows(manager, job.index) for manager in routes.managers]
        self._all_of = [routes.rows(manager, ALL) for manager in routes.managers]
        self._routed = b""
        self._outcomes: dict[int, bytes] = {}  # of the last slot, by the manager that awaits each
        slot = await self.agree_on_start(role.snapshot(), role.restore)
        self._managers = [
            self.peers.dial(peer, "ClusterManager/Exchange", slot_pb2.Powers)
            for peer in job.managers
        ]
        join = ToManager(join=Join(attempt_id=job.attempt_id, index=job.index))
        for stream in self._managers:
            await stream.send(join.SerializeToString())

        self._asked: int | None = None  # the slot whose pattern has yet to come
        self._following: Tick | None = None
        report = Report(slot=slot)
        while True:
            self._begin(slot, report)
            await self.controller.send(report.SerializeToString())
            tick, pattern = (self._following, None) if self._following else await self._read(slot)
            report = await self._run_tick(slot, tick, pattern)
            slot = report.slot
            if tick.last:
                self._following = None

    async def _read(self, slot: int) -> tuple[Tick, Ints | None]:
        tick = expect(await self.controller.receive(), "tick", slot)
        asked, self._asked = self._asked, None
        return tick, None if asked is None else self.unpack_pattern(tick.pattern)

    def _begin(self, slot: int, report: Report) -> None:
        """The next slot's queues travel with the report on the last tick."""
        self._clock.start()
        if slot < self.scenario.slots and (queues := self._role.begin(slot)) is not None:
            self._asked = slot
            self.layouts.queues.load(queues)
            report.queues = data = self.layouts.queues.pack(self._own)
            self.meter.count(slot, "bs_to_bsc", as_field(len(data)), len(data))

    async def _run_tick(self, first: int, tick: Tick, pattern: Ints | None) -> Report:
        role, timetable, last = self._role, self.timetable, first + tick.more_slots
        if last >= self.scenario.slots:
            raise ProtocolError("the run has no slot left")
        if tick.ahead and not timetable.delay_slots:
            raise ProtocolError("a tick can be ordered ahead only if patterns are delayed")
        in_time = last if self._asked is None else min(first + timetable.delay_slots - 1, last)
        report, self._following = Report(slot=last + 1), None
        for slot in range(first, last + 1):
            if slot < last and (timetable.bulletin_due(slot) or timetable.pattern_due(slot + 1)):
                raise ProtocolError(f"the tick goes on past slot {slot}, where a report is due")
            await self._run_slot(slot, pattern, tick if slot == last else None)
            if tick.ahead and slot == in_time:
                self._following, late = await self._read(last + 1)
                if late is not None and role.patterns:
                    role.patterns.send(first, late)
            if timetable.bulletin_due(slot):
                await self._send_bulletin(slot, report)
            if timetable.next_sample(slot) == slot + 1 or (tick.last and slot == last):
                report.samples.append(pack_state(role.gauge()))
            if wait_s := self._clock.stop():
                await asyncio.sleep(wait_s)
            if slot < last:
                self._begin(slot + 1, report)
            pattern = None

        if tick.checkpoint:
            self.enclose(role.snapshot(), report)
            report.slots_per_s = self._clock.slots_per_s
            if latency := self._clock.latency():
                report.latency.CopyFrom(Latency(**latency.model_dump()))
        return report

    async def _run_slot(self, slot: int, pattern: Ints | None, ending: Tick | None) -> None:
        """`ending` is the tick, if this is its last slot."""
        role, layouts, timetable = self._role, self.layouts, self.timetable
        await self._report(slot, role.measure(pattern), ending)
        precoder, power_w = layouts.first_round.message
        settled = await self._hear_powers(slot, 1)
        answer: Floats | Outcome = role.hear(Plan(precoder, Powers(power_w, settled)))
        number = 1
        while not isinstance(answer, Outcome):
            layouts.interference.message.over_noise[...] = answer
            for manager in self._answered:
                data = layouts.interference.pack(self._own_of[manager])
                message = ToManager(slot=slot, round=number, interference=data)
                await self._managers[manager].send(self._encode(slot, message, len(data)))
            number += 1
            settled = await self._hear_powers(slot, number)
            answer = role.respond(Powers(layouts.later_round.message.power_w, settled))
        # Without an outcome, the next message tells managers that the slot has ended.
        if timetable.outcomes or (ending and (ending.checkpoint or ending.user_memory)):
            layouts.outcome.load(answer)
            self._outcomes = {m: layouts.outcome.pack(self._own_of[m]) for m in self._answered}
            awaited = ending and (ending.checkpoint or not ending.ahead)
            if awaited or timetable.pattern_arrives(slot + 1) or timetable.bulletin_due(slot):
                for manager in self._answered:
                    await self._send_outcome(slot, manager)

    async def _send_outcome(self, slot: int, manager: int) -> None:
        data = self._outcomes.pop(manager)
        message = ToManager(slot=slot, round=self._rounds, outcome=data)
        await self._managers[manager].send(self._encode(slot, message, len(data)))

    def _follow(self, pattern: Ints) -> None:
        """Find the managers that have work, those to report to, and those of them to answer."""
        layout, host, overhearing = self.layouts.pattern, self.job.index, self.overhearing
        layout.message.pattern[...] = pattern
        self.route()
        packed = layout.pack(self.everything)
        self._active: list[int] = []
        self._answered: list[int] = []
        self._reported: dict[int, _Route] = {}
        for manager, counts in enumerate(self.routes.counts.tolist()):
            users, stations = counts[ALL][Per.USER], counts[ALL][Per.STATION]
            is_home = self.routes.home[manager] == host
            used, kind = is_home or counts[host][Per.STATION], "bs_to_cm" if stations else "air"
            if stations:
                self._active.append(manager)
            if stations and used:
                self._answered.append(manager)
            if is_home:
                users += overhearing.users(manager, ALL) if overhearing else 0
                air_bytes = len(packed) - layout.size((users, stations))
                self._reported[manager] = _Route(kind, packed, air_bytes)
            elif used or (overhearing and overhearing.users(manager, host)):
                self._reported[manager] = _Route(kind, None, 0)

    async def _report(self, slot: int, report: ClusterReport, ending: Tick | None) -> None:
        if (pattern := report.pattern.tobytes()) != self._routed:
            self._routed = pattern
            self._follow(report.pattern)
        layout, overhearing = self.layouts.report, self.overhearing
        layout.load(report)
        for manager, stream in enumerate(self._managers):
            if (route := self._reported.get(manager)) is None:
                if manager in self._outcomes:
                    await self._send_outcome(slot - 1, manager)
                continue
            data = layout.pack(self._own_of[manager])
            message, payload, riding = ToManager(slot=slot, report=data), len(data), 0
            if overhearing:
                message.overheard = data = overhearing.pack(report, manager, self.job.index)
                payload += len(data)
            if route.pattern is not None:
                message.pattern = route.pattern
                payload += len(route.pattern)
                if ending is not None:
                    message.ends_tick, message.checkpoint = True, ending.checkpoint
            if outcome := self._outcomes.pop(manager, None):
                message.last_outcome, riding = outcome, as_field(len(outcome))
                self.meter.count(slot - 1, "bs_to_cm", riding, len(outcome), messages=0)
            encoded = message.SerializeToString()
            self.meter.count(slot, route.kind, len(encoded) - riding, payload, route.air_bytes)
            await stream.send(encoded)

    async def _hear_powers(self, slot: int, number: int) -> bool:
        """Returns whether all have settled."""
        layout = self.layouts.first_round if number == 1 else self.layouts.later_round
        settled, self._rounds = True, number
        for manager in self._active:
            powers = await self._managers[manager].receive()
            if powers.slot != slot or powers.round != number:
                raise ProtocolError(f"expected the powers of slot {slot}, round {number}")
            layout.unpack(powers.numbers, self._all_of[manager])
            settled &= powers.settled
        return settled

    async def _send_bulletin(self, slot: int, report: Report) -> None:
        self.layouts.bulletin.load(self._role.bulletin())
        report.bulletin = data = self.layouts.bulletin.pack(self._own)
        self.meter.count(slot, "bulletin", as_field(len(data)), len(data))
        encoded = ToManager(slot=slot, bulletin=data).SerializeToString()
        for stream in self._managers:
            await stream.send(encoded)
            self.meter.count(slot, "bulletin", len(encoded), len(data))

    def _encode(self, slot: int, answer: ToManager, payload: int) -> bytes:
        encoded = answer.SerializeToString()
        self.meter.count(slot, "bs_to_cm", len(encoded), payload)
        return encoded


class StationService(Worker[StationRoles]):
    role, name = "bs", "BaseStation"
    attempt = StationAttempt
