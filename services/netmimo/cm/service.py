"""The cluster-manager service: drives a `Manager` through slots, as stations report."""

import asyncio
from collections.abc import Sequence
from typing import Any, Protocol

import grpc
import numpy as np

from netmimo.arrays import Ints, copy_state
from netmimo.cm.manager import Manager
from netmimo.messages import Update
from netmimo.proto import slot_pb2
from netmimo.proto.workers_pb2 import Report, ToManager
from netmimo.rpc.attempt import RunPlan
from netmimo.rpc.codec import pack_rows, pack_updates, unpack_rows
from netmimo.rpc.meter import as_field
from netmimo.rpc.overheard import Overhearing
from netmimo.rpc.packing import Layout
from netmimo.rpc.routes import ALL, Per
from netmimo.rpc.streams import Stream
from netmimo.rpc.transport import ProtocolError, abort
from netmimo.rpc.worker import OPENING_S, Worker, WorkerAttempt, expect

_STATION = Per.STATION.value
_ENTRY_BYTES = 4 + 8  # an entry and its value


class ManagerRoles(RunPlan, Protocol):
    def manager(self, clusters: Ints, following: Sequence[str]) -> Manager: ...


class ManagerAttempt(WorkerAttempt[ManagerRoles]):
    async def work(self) -> None:
        index, routes = self.job.index, self.routes
        self._joined: dict[int, Stream[ToManager]] = {}
        self._all_joined = asyncio.Event()
        self._role = role = self.roles.manager(self.cluster_shares[index], self.job.following)
        self._handed = copy_state(role.user_rows())
        self._home, self._own = routes.home[index], routes.rows(index, ALL)
        self._own_at = [routes.rows(index, host) for host in routes.hosts]
        self._learned: dict[int, Update] = {}  # in this tick, by slot
        self._read_ahead: dict[int, ToManager] = {}  # by host
        self._routed: bytes | None = None
        first = await self.agree_on_start(role.snapshot(), role.restore)
        await self._all_joined.wait()
        self._stations = [self._joined[host] for host in routes.hosts]
        for slot in range(first, self.scenario.slots):
            await self._run_slot(slot)
        await self.controller.receive()
        raise ProtocolError("the run has no slot left")

    def join(self, host: int, context: Any) -> Stream[ToManager] | None:
        if host >= len(self.job.stations) or host in self._joined:
            return None
        self._joined[host] = Stream(self.job.stations[host], context, ToManager)
        if len(self._joined) == len(self.job.stations):
            self._all_joined.set()
        return self._joined[host]

    async def _run_slot(self, slot: int) -> None:
        role, layouts, timetable, home = self._role, self.layouts, self.timetable, self._home
        if self._handed:
            data = expect(await self.controller.receive(), "user_memory", slot)
            unpack_rows(data, self._handed, numbered=False)
        opening = await self._receive(home)
        data = expect(opening, "report", slot)
        if opening.pattern != self._routed:
            self._follow(opening.pattern)
        layouts.report.unpack(data, self._own_at[home])
        if self.overhearing:
            await self._overhear(slot, self.overhearing, opening)
        else:
            for host in self._others:
                data = expect(await self._receive(host), "report", slot)
                layouts.report.unpack(data, self._own_at[host])

        if self._has_work:
            outcome_due = timetable.outcomes or opening.checkpoint or bool(self._handed)
            await self._play_rounds(slot, outcome_due)
            if timetable.outcomes and (update := role.learn(layouts.outcome.message)) is not None:
                self._learned[slot] = Update(update.entries.copy(), update.values.copy())
        adapted = {}
        if bulletin_due := timetable.bulletin_due(slot):
            for host in self.routes.hosts:
                data = expect(await self._receive(host), "bulletin", slot)
                layouts.bulletin.unpack(data, self.routes.rows(ALL, host))
            if (update := role.adapt(slot, layouts.bulletin.message)) is not None:
                adapted[slot] = update
        due = timetable.outcomes or bulletin_due or opening.checkpoint or self._handed
        if opening.ends_tick and due:
            learned = self._pack(self._learned, alone=True)
            report = Report(
                slot=slot + 1, learned=learned, adapted=self._pack(adapted, not learned)
            )
            if self._handed:
                served = role.served if self._has_work else np.zeros(0, dtype=np.int64)
                report.user_memory = data = pack_rows(role.user_rows(), served)
                alone = not (self._learned or adapted)
                self.meter.count(slot, "cm_to_bsc", as_field(len(data)), len(data), messages=alone)
            self._learned = {}
            if opening.checkpoint:
                self.enclose(role.snapshot(), report)
            await self.controller.send(report.SerializeToString())

    def _follow(self, pattern: bytes) -> None:
        self._routed = pattern
        self.unpack_pattern(pattern)
        self.route()
        *counts, in_all = self.routes.counts[self.job.index].tolist()
        self._has_work = bool(in_all[_STATION])
        self._others = [h for h, items in enumerate(counts) if items[_STATION] and h != self._home]
        # For each host: the kind of link, and its own bytes in a first round and in a later one.
        first, later = self.layouts.first_round, self.layouts.later_round
        self._links = [
            ("cm_to_bs" if items[_STATION] else "air", (first.size(items), later.size(items)))
            for items in counts
        ]

    async def _overhear(self, slot: int, overhearing: Overhearing, opening: ToManager) -> None:
        """Take the other reports, which also come from hosts that hold only a neighbour."""
        index = self.job.index
        overhearing.unpack(opening.overheard, index, self._home)
        for host in self.routes.hosts:
            if host in self._others or (host != self._home and overhearing.users(index, host)):
                message = await self._receive(host)
                self.layouts.report.unpack(expect(message, "report", slot), self._own_at[host])
                overhearing.unpack(message.overheard, index, host)

    async def _play_rounds(self, slot: int, outcome_due: bool) -> None:
        layouts = self.layouts
        precoder, powers = self._role.plan(slot, layouts.report.message, self._handed)
        first = layouts.first_round.message
        first.precoder[...], first.power_w[...] = precoder, powers.power_w
        layout: Layout[Any] = layouts.first_round
        for number in range(1, self.scenario.backhaul.max_rounds + 1):
            data = layout.pack(self._own)
            message = slot_pb2.Powers(slot=slot, round=number, numbers=data, settled=powers.settled)
            encoded = message.SerializeToString()
            for stream in self._stations:
                await stream.send(encoded)
            for kind, own_bytes in self._links:
                air = len(data) - own_bytes[number > 1]
                self.meter.count(slot, kind, len(encoded), len(data), air)

            answer = await self._stations[self._home].receive()
            if answer.HasField("interference"):
                await self._hear(slot, number, "interference", answer)
            elif outcome_due:
                return await self._hear(slot, number, "outcome", answer)
            else:
                self._read_ahead[self._home] = answer
                return None
            powers = self._role.refine(layouts.interference.message.over_noise)
            layout = layouts.later_round
            layout.message.power_w[...] = powers.power_w
        raise ProtocolError("the slot went past its last round")

    async def _hear(self, slot: int, number: int, kind: str, message: ToManager) -> None:
        """Take the answer of the home process, and those of the others."""
        layout = self.layouts.outcome if kind == "outcome" else self.layouts.interference
        for host in (self._home, *self._others):
            if host != self._home:
                message = await self._stations[host].receive()
            if kind == "outcome" and message.HasField("report"):
                data, self._read_ahead[host] = message.last_outcome, message
            else:
                data = expect(message, kind, slot)
                if message.round != number:
                    problem = f"expected an answer to round {number}, not {message.round}"
                    raise ProtocolError(problem)
            layout.unpack(data, self._own_at[host])

    async def _receive(self, host: int) -> ToManager:
        return self._read_ahead.pop(host, None) or await self._stations[host].receive()

    def _pack(self, by_slot: dict[int, Update], alone: bool) -> slot_pb2.Update | None:
        """`alone` counts it as a message."""
        if not by_slot:
            return None
        message = pack_updates(by_slot)
        framing = as_field(message.ByteSize()) - len(message.entries) - len(message.values)
        self.meter.count(max(by_slot), "cm_to_bsc", framing, 0, messages=alone)
        for slot, (entries, _) in by_slot.items():  # The warm-up may end among them.
            payload = _ENTRY_BYTES * entries.size
            self.meter.count(slot, "cm_to_bsc", payload, payload, messages=0)
        return message


class ManagerService(Worker[ManagerRoles]):
    role, name, methods = "cm", "ClusterManager", ("Work", "Exchange")
    attempt = ManagerAttempt

    async def Exchange(self, _: object, context: Any) -> None:
        try:
            async with asyncio.timeout(OPENING_S):
                first = ToManager.FromString(await context.read())
        except Exception:
            first = ToManager()
        if not first.HasField("join"):
            await abort(context, grpc.StatusCode.INVALID_ARGUMENT, "an exchange opens with a Join")
        attempt = self.attempts.get(first.join.attempt_id)
        if not isinstance(attempt, ManagerAttempt):
            await abort(context, grpc.StatusCode.CANCELLED, "the attempt is over")
        elif (stream := attempt.join(first.join.index, context)) is None:
            await abort(context, grpc.StatusCode.INVALID_ARGUMENT, "that place is not free")
        else:
            try:
                code, text = await asyncio.shield(attempt.status)
            finally:  # gRPC cancels this handler when the station is lost.
                attempt.peers.ended(stream)
            # A station takes ABORTED as news of a third process; here it is the attempt's end.
            code = grpc.StatusCode.CANCELLED if code is grpc.StatusCode.ABORTED else code
            await abort(context, code, text)
