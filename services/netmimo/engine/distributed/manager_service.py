"""The cluster-manager service: drives a `Manager` through slots, as stations report."""

import asyncio
from typing import Any

import grpc
import numpy as np

from netmimo.engine.distributed.codec import by_position, flat, integers, pack_update, reals
from netmimo.engine.distributed.lines import Line, Switchboard
from netmimo.engine.distributed.meter import payload_bytes
from netmimo.engine.distributed.routes import Rows
from netmimo.engine.distributed.transport import ProtocolError, abort
from netmimo.engine.distributed.worker import OPENING_S, Shift, Worker, expect
from netmimo.messages import Update
from netmimo.proto import slot_pb2 as wire
from netmimo.proto.workers_pb2 import Report, ToManager


class ManagerShift(Shift):
    async def work(self, board: Switchboard) -> None:
        self._board, self._all_joined = board, asyncio.Event()
        self._joined: dict[int, Line[ToManager, wire.Powers]] = {}
        self._role = role = self.cast.manager(self.routes.clusters[self.job.index])
        self._interference = np.zeros(self.cast.setup.network.users)
        first = await self.agree_on_start(role.snapshot(), role.restore)
        await self._all_joined.wait()
        self._stations = [self._joined[index] for index in sorted(self._joined)]
        for slot in range(first, self.cast.setup.scenario.slots):
            await self._run_slot(slot)
        await self.controller.receive()
        raise ProtocolError("the run has no slot left")

    def join(self, index: int, stream: Any) -> bool:
        if index >= len(self.job.stations) or index in self._joined:
            return False
        self._joined[index] = self._board.answer(self.job.stations[index], stream)
        if len(self._joined) == len(self.job.stations):
            self._all_joined.set()
        return True

    async def _run_slot(self, slot: int) -> None:
        codec, routes, timetable = self.codec, self.routes, self.cast.timetable
        reports = [expect(await line.receive(), "report", slot) for line in self._stations]
        most = len(self.cast.setup.clusters) - 1
        for message, stations in zip(reports, routes.stations, strict=True):
            codec.report.pattern[stations] = integers(
                message.pattern, stations.size, "pattern", most
            )
        routes.follow(codec.report.pattern)
        theirs = [routes.rows(self.job.index, host) for host in range(len(reports))]
        for message, rows in zip(reports, theirs, strict=True):
            codec.fill_report(message, rows)

        report = Report(slot=slot + 1)
        if any(rows.stations.size for rows in theirs):
            await self._play_rounds(slot, theirs)
            if timetable.outcomes:
                self._attach(slot, self._role.learn(codec.outcome), report.learned)
        if timetable.bulletin_due(slot):
            for host, line in enumerate(self._stations):
                bulletin = expect(await line.receive(), "bulletin", slot)
                codec.fill_bulletin(bulletin, routes.stations[host], routes.users[host])
            self._attach(slot, self._role.adapt(codec.bulletin), report.adapted)
        if reports[0].checkpoint:
            self.enclose(self._role.snapshot(), report)
        if timetable.outcomes or timetable.bulletin_due(slot) or reports[0].checkpoint:
            await self.controller.send(report)

    async def _play_rounds(self, slot: int, theirs: list[Rows]) -> None:
        own = self.routes.rows(self.job.index)
        precoder, powers = self._role.plan(slot, self.codec.report)
        weights = flat(by_position(precoder)[own.positions])
        for number in range(1, self.cast.setup.scenario.backhaul.max_rounds + 1):
            message = wire.Powers(
                slot=slot,
                round=number,
                precoder=weights,
                power_w=powers.power_w[own.users].tolist(),
                settled=powers.settled,
            )
            payload = payload_bytes(message)
            for line, rows in zip(self._stations, theirs, strict=True):
                await line.send(message)
                needed = 8 * rows.users.size
                needed += 16 * precoder.shape[2] * rows.positions.size if weights else 0
                kind = "cm_to_bs" if rows.stations.size else "air"
                self.meter.count(slot, kind, message, payload, payload - needed)
            if await self._hear_answers(slot, number, theirs):
                return
            powers, weights = self._role.refine(self._interference), []
        raise ProtocolError("the slot went past its last round")

    async def _hear_answers(self, slot: int, number: int, theirs: list[Rows]) -> bool:
        """Returns whether they end the slot."""
        kind = None
        for line, (stations, users, _) in zip(self._stations, theirs, strict=True):
            if not stations.size:
                continue
            message = await line.receive()
            kind = kind or ("outcome" if message.HasField("outcome") else "interference")
            answer = expect(message, kind, slot)
            if message.round != number:
                raise ProtocolError(f"expected an answer to round {number}, not {message.round}")
            if kind == "outcome":
                self.codec.fill_outcome(answer, users)
            else:
                self._interference[users] = reals(answer.over_noise, users.size, "interference")
        return kind == "outcome"

    def _attach(self, slot: int, update: Update | None, field: wire.Update) -> None:
        if update is not None:
            field.CopyFrom(pack_update(update))
            self.meter.count(slot, "cm_to_bsc", field, payload_bytes(field))


class ManagerService(Worker):
    role = "cm"
    shift = ManagerShift

    async def Exchange(self, _: object, context: Any) -> None:
        try:
            first = await asyncio.wait_for(context.read(), OPENING_S)
        except Exception:
            first = None
        if not isinstance(first, ToManager) or not first.HasField("join"):
            await abort(context, grpc.StatusCode.INVALID_ARGUMENT, "an exchange opens with a Join")
        shift, ended = self.shifts.get(first.join.attempt_id, (None, None))
        if not isinstance(shift, ManagerShift) or ended is None:
            await abort(context, grpc.StatusCode.CANCELLED, "the attempt is over")
        elif not shift.join(first.join.index, context):
            await abort(context, grpc.StatusCode.INVALID_ARGUMENT, "that place is not free")
        else:
            code, text = await asyncio.shield(ended)
            # A station takes ABORTED as news of a third process; here it is the attempt's end.
            await abort(
                context, grpc.StatusCode.CANCELLED if code.name == "ABORTED" else code, text
            )
