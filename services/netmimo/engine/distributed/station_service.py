"""The base-station service: drives `Stations` through slots, at the controller's tick."""

import numpy as np

from netmimo.arrays import Floats
from netmimo.engine.distributed.codec import by_position, complexes, integers, pack_state, reals
from netmimo.engine.distributed.lines import Line, Switchboard
from netmimo.engine.distributed.meter import payload_bytes
from netmimo.engine.distributed.routes import Rows
from netmimo.engine.distributed.transport import ProtocolError
from netmimo.engine.distributed.worker import Shift, Worker, expect
from netmimo.messages import ClusterReport, Outcome, Plan, Powers
from netmimo.proto import slot_pb2 as wire
from netmimo.proto.workers_pb2 import Join, Report, Tick, ToManager
from netmimo.proto.workers_pb2_grpc import ClusterManagerStub


class StationShift(Shift):
    async def work(self, board: Switchboard) -> None:
        setup, job = self.cast.setup, self.job
        self._role = role = self.cast.stations(self.routes.stations[job.index])
        self._precoder = np.zeros_like(self.codec.report.channel)
        self._power_w = np.zeros(setup.network.users)
        self._slot = await self.agree_on_start(role.snapshot(), role.restore)
        self._managers: list[Line[wire.Powers, ToManager]] = [
            board.dial(peer, lambda channel: ClusterManagerStub(channel).Exchange)
            for peer in job.managers
        ]
        for line in self._managers:
            await line.send(ToManager(join=Join(attempt_id=job.attempt_id, index=job.index)))

        report = Report(slot=self._slot)
        while True:
            self._begin(report)
            await self.controller.send(report)
            tick = expect(await self.controller.receive(), "tick", self._slot)
            report = await self._run_slot(tick)

    def _begin(self, report: Report) -> None:
        """The next slot's queues travel with the last slot's report."""
        role, slot = self._role, self._slot
        if slot < self.cast.setup.scenario.slots and (queues := role.begin(slot)) is not None:
            report.queues.CopyFrom(self.codec.pack_queues(queues, role.stations, role.users))
            self.meter.count(slot, "bs_to_bsc", report.queues, payload_bytes(report.queues))

    async def _run_slot(self, tick: Tick) -> Report:
        role, slot, setup = self._role, self._slot, self.cast.setup
        if slot >= setup.scenario.slots:
            raise ProtocolError("the run has no slot left")
        pattern = None
        if self.cast.timetable.pattern_due(slot):
            most = len(setup.clusters) - 1
            pattern = integers(tick.pattern, setup.network.stations, "pattern", most)
            self.routes.check(pattern)
        own = await self._report_clusters(role.measure(pattern), tick.checkpoint)
        await self._play_rounds(own)

        report = Report(slot=slot + 1)
        if self.cast.timetable.bulletin_due(slot):
            bulletin = self.codec.pack_bulletin(role.bulletin(), role.stations, role.users)
            report.bulletin.CopyFrom(bulletin)
            self.meter.count(slot, "bulletin", bulletin, payload_bytes(bulletin))
            for line in self._managers:
                await line.send(ToManager(slot=slot, bulletin=bulletin))
                self.meter.count(slot, "bulletin", bulletin, payload_bytes(bulletin))
        if tick.sample:
            report.sample.CopyFrom(pack_state(role.gauge()))
        if tick.checkpoint:
            self.enclose(role.snapshot(), report)
        self._slot += 1
        return report

    async def _report_clusters(self, report: ClusterReport, checkpoint: bool) -> list[Rows]:
        """Returns this process's rows in each manager's clusters."""
        self.routes.follow(report.pattern)
        pattern = report.pattern[self._role.stations].tolist()
        own = [self.routes.rows(number, self.job.index) for number in range(len(self._managers))]
        for line, rows in zip(self._managers, own, strict=True):
            message = ToManager(slot=self._slot)
            message.report.pattern.extend(pattern)
            message.report.checkpoint = checkpoint
            self.codec.pack_report(report, rows, message.report)
            await line.send(message)
            kind = "bs_to_cm" if rows.stations.size else "air"
            others = 4 * (len(pattern) - rows.stations.size)
            self.meter.count(self._slot, kind, message, payload_bytes(message.report), others)
        return own

    async def _play_rounds(self, own: list[Rows]) -> None:
        role, slot, antennas = self._role, self._slot, self._precoder.shape[2]
        managed = [(line, self.routes.rows(n)) for n, line in enumerate(self._managers)]
        serving = [
            (line, r.users) for line, r in zip(self._managers, own, strict=True) if r[0].size
        ]
        answer: Floats | Outcome | None = None
        number = 0
        while not isinstance(answer, Outcome):
            number, settled = number + 1, True
            for line, rows in managed:
                if not rows.stations.size:
                    continue
                powers = await line.receive()
                if (powers.slot, powers.round) != (slot, number):
                    raise ProtocolError(f"expected the powers of slot {slot}, round {number}")
                if number == 1:
                    weights = complexes(powers.precoder, rows.positions.size, antennas, "precoder")
                    by_position(self._precoder)[rows.positions] = weights
                self._power_w[rows.users] = reals(powers.power_w, rows.users.size, "power_w")
                settled &= powers.settled
            whole = Powers(self._power_w, settled)
            answer = role.hear(Plan(self._precoder, whole)) if number == 1 else role.respond(whole)
            for line, users in serving:
                message = ToManager(slot=slot, round=number)
                if isinstance(answer, Outcome):
                    message.outcome.CopyFrom(self.codec.pack_outcome(answer, users))
                    payload = payload_bytes(message.outcome)
                else:
                    message.interference.over_noise.extend(answer[users].tolist())
                    message.interference.SetInParent()
                    payload = payload_bytes(message.interference)
                await line.send(message)
                self.meter.count(slot, "bs_to_cm", message, payload)


class StationService(Worker):
    role = "bs"
    shift = StationShift
