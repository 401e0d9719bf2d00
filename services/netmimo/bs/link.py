"""The NR link of some users: its state from slot to slot. `harq.py` has the steps of a slot."""

import math

import numpy as np

from netmimo.arrays import Floats, Ints, State
from netmimo.bs.buffers import Buffers
from netmimo.bs.coverage import Coverage, count_misses, screen
from netmimo.bs.harq import HOLDER, MCS, PROCESSES, RETURNED, SEGMENTS, Harq, prepare, transmit
from netmimo.bs.signals import Signals
from netmimo.policies.interface.needs import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.radio.mcs import mcs_table, offset_step_db
from netmimo.radio.streams import Purpose, stream_keys


class NrLink:
    """In a slot: `screen`, `expect` before the final powers are sent, `transmit`, and `prepare`."""

    def __init__(self, setup: Setup, needs: Needs, buffers: Buffers, air: Signals) -> None:
        settings, users, everyone = setup.scenario.link, buffers.users, setup.network.users
        bps_per_hz, threshold_db = mcs_table(setup.scenario)
        self._buffers, self._air = buffers, air
        step_db = offset_step_db(setup.scenario)
        self._harq = Harq(
            bps_per_hz=bps_per_hz,
            threshold_db=threshold_db,
            block_bits=bps_per_hz * math.log(2) * setup.bits_per_nat / needs.subbands,
            attempts=settings.harq_attempts,
            nack_step_db=step_db,
            # The offset then rests where errors meet the target.
            ack_step_db=step_db * settings.target_bler / (1 - settings.target_bler),
            keys=stream_keys(setup.scenario.seed, Purpose.BLOCK_ERROR, users),
            offset_db=np.zeros(users.size),
            owed_db=np.zeros(users.size),
            feedback_db=np.zeros((users.size, settings.harq_delay_slots)),
            processes=np.zeros((users.size, PROCESSES, 4)),
            segments=np.zeros((users.size, SEGMENTS, 2)),
            count=np.zeros(users.size, dtype=np.int64),
            known=np.zeros(everyone),
            ready_bits=np.zeros(users.size),
            ready_level=np.zeros(everyone, dtype=np.int64),
        )
        # Policies see these for the queues, and so spend nothing on bits that await feedback.
        self.level, self.backlog_bits = self._harq.ready_level, self._harq.ready_bits
        self._coverage = Coverage.start(setup, needs, buffers.totals)
        self._csi, self._subbands = setup.csi, needs.subbands

    def screen(self, slot: int, level: Ints, held: dict[str, Floats] | None) -> Ints:
        """The levels for managers, with nothing to send to users out of range.

        `held` is the readings that a faulty backhaul has left the managers with.
        """
        coverage = self._coverage
        coverage.level[...] = level
        if self._csi:
            users = self._air.users
            unknown = self._csi.unknown_gain(slot, users, self._air.serving.stations[users])
            coverage.unknown_gain[...] = unknown * self._subbands
        screen(coverage, self._harq, self._air, slot)
        if held and "backlog_bits" in held:
            held["backlog_bits"] = held["backlog_bits"] * (coverage.level[self._air.users] > 0)
        return coverage.level

    def expect(self, measured: bool) -> None:
        """The interference of the last round if one was `measured`, or else of earlier slots."""
        air = self._air
        self._harq.known[...] = air.interference if measured else air.mean_interference

    def transmit(self, slot: int) -> None:
        if self._csi:
            self._allow_for_errors()
        transmit(self._harq, self._air, self._buffers, slot)
        count_misses(self._coverage, self._air, slot)

    def _allow_for_errors(self) -> None:
        """The MCS counts as noise what a user's own beams send through the unknown gain.

        What other beams leak through it is already in the interference that the user has heard.
        """
        air = self._air
        sent_w = np.zeros(air.serving.stations.shape)
        np.add.at(sent_w, air.streams.user, air.power_w[:, None] * air.norms)
        self._harq.known[air.users] += (self._coverage.unknown_gain * sent_w[air.users]).sum(axis=1)

    def prepare(self, next_slot: int) -> None:
        prepare(self._harq, self._buffers, next_slot)

    def state(self) -> State:
        names = ("offset_db", "owed_db", "feedback_db", "processes", "segments", "count")
        own = {f"user/link_{name}": getattr(self._harq, name) for name in names}
        return own | self._coverage.state()

    def resume(self, next_slot: int) -> None:
        """Once `state` and the queues have been restored. Raises ValueError."""
        harq = self._harq
        for values, least, limit in (
            (harq.count, 0, SEGMENTS + 1),
            (self._coverage.misses, 0, math.inf),
            (harq.segments[..., HOLDER], RETURNED, PROCESSES),
            (harq.processes[..., MCS], 0, harq.block_bits.size),
        ):
            if not ((least <= values) & (values < limit)).all():
                raise ValueError("the saved HARQ processes do not fit the link")
        self.prepare(next_slot)
