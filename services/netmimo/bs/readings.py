"""What stations measure of their users' queues for a policy that asks: see `Needs`."""

import math

import numpy as np

from netmimo.arrays import Floats, State
from netmimo.bs.queues import Queues
from netmimo.policies.interface.needs import READINGS, Needs
from netmimo.policies.interface.setup import Setup

_LEAST_RATE_BPS = 1.0  # so that a policy can divide by it


class Readings:
    """Arrays have a row for each of a shard's users."""

    def __init__(self, setup: Setup, needs: Needs, queues: Queues, sent_bits: Floats) -> None:
        """`sent_bits` follows the users' running totals."""
        self._queues, self._sent_bits = queues, sent_bits
        self._slot_s = setup.scenario.slot_s
        self._budget_s = setup.load.delay_budget_s or math.inf
        self._forget = 1 / needs.mean_rate_slots
        self._counted_bits = np.zeros(sent_bits.size)
        one_nat_bps = setup.bits_per_nat / needs.subbands / self._slot_s
        self._mean_rate_bps = np.full(sent_bits.size, one_nat_bps)

    def measure(self, slot: int, names: tuple[str, ...]) -> dict[str, Floats]:
        """As they stand at the start of the slot."""
        queues = self._queues
        if names == ("backlog_bits",):
            return {"backlog_bits": queues.backlog_bits}
        waiting = queues.packets > 0
        age_s = np.where(waiting, (slot - 1 - queues.oldest_stamp) * self._slot_s, 0.0)
        left_s = np.where(waiting, self._budget_s - age_s, math.inf)
        values = queues.backlog_bits, age_s, left_s, self._mean_rate_bps
        return {name: value for name, value in zip(READINGS, values, strict=True) if name in names}

    def advance(self) -> None:
        mean_bps = self._mean_rate_bps
        rate_bps = (self._sent_bits - self._counted_bits) / self._slot_s
        np.maximum(mean_bps + self._forget * (rate_bps - mean_bps), _LEAST_RATE_BPS, out=mean_bps)
        self._counted_bits[:] = self._sent_bits

    def state(self) -> State:
        return {"user/mean_rate_bps": self._mean_rate_bps, "user/counted_bits": self._counted_bits}
