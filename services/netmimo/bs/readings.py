"""What stations measure of their users' queues for a policy that asks: see `Needs`."""

import math

import numpy as np

from netmimo.arrays import Floats, State
from netmimo.bs.queues import Queues
from netmimo.bs.signals import Signals
from netmimo.policies.interface.needs import READINGS, Needs
from netmimo.policies.interface.setup import Setup
from netmimo.results.tally import User

_LEAST_RATE_BPS = 1.0  # so that a policy can divide by it


class Readings:
    """Arrays have a row for each of a shard's users."""

    def __init__(
        self, setup: Setup, needs: Needs, queues: Queues, backlog_bits: Floats, air: Signals
    ) -> None:
        """`backlog_bits` follows what the link could send."""
        self._queues, self._backlog_bits, self._air = queues, backlog_bits, air
        self._sent_bits = sent_bits = queues.buffers.totals[:, User.SENT_BITS]
        self._slot_s = setup.scenario.slot_s
        self._budget_s = setup.load.budget_s[air.users]
        self.averages_rates = "mean_rate_bps" in needs.at_managers + needs.at_controller
        """Whether `advance` is to end each slot."""
        self._forget = 1 / needs.mean_rate_slots
        self._counted_bits = np.zeros(sent_bits.size)
        one_nat_bps = setup.bits_per_nat / needs.subbands / self._slot_s
        self._mean_rate_bps = np.full(sent_bits.size, one_nat_bps)

    def measure(self, slot: int, names: tuple[str, ...]) -> dict[str, Floats]:
        """As they stand at the start of the slot."""
        queues, values = self._queues, {}
        if "oldest_age_s" in names or "time_to_deadline_s" in names:
            waiting = queues.packets > 0
            age_s = np.where(waiting, (slot - 1 - queues.oldest_stamp) * self._slot_s, 0.0)
            values["oldest_age_s"] = age_s
            values["time_to_deadline_s"] = np.where(waiting, self._budget_s - age_s, math.inf)
        if "mean_interference" in names:
            values["mean_interference"] = self._air.mean_interference[self._air.users]
        values |= {"backlog_bits": self._backlog_bits, "mean_rate_bps": self._mean_rate_bps}
        return {name: values[name] for name in READINGS if name in names}

    def advance(self) -> None:
        mean_bps = self._mean_rate_bps
        rate_bps = (self._sent_bits - self._counted_bits) / self._slot_s
        np.maximum(mean_bps + self._forget * (rate_bps - mean_bps), _LEAST_RATE_BPS, out=mean_bps)
        self._counted_bits[:] = self._sent_bits

    def state(self) -> State:
        if not self.averages_rates:
            return {}
        return {"user/mean_rate_bps": self._mean_rate_bps, "user/counted_bits": self._counted_bits}
