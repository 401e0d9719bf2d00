"""Packet arrivals under every traffic model.

A user's packets in a block of slots depend on the seed, the user and the block alone. So any
process can draw them in any order, and a checkpoint holds nothing about them.
"""

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.inputs.contents import Inputs
from netmimo.scenario.schema import Scenario
from netmimo.traffic.load import Load
from netmimo.traffic.model import BLOCK_SLOTS, Block, RateModel, TimedPackets
from netmimo.traffic.models import model_of

Packets = tuple[Ints, Floats]


class Traffic:
    BLOCK_SLOTS = BLOCK_SLOTS

    def __init__(self, scenario: Scenario, inputs: Inputs, load: Load) -> None:
        self._models = [model_of(kind) for kind in scenario.traffic.by_class()]
        self._seed, self._slot_s = scenario.seed, scenario.slot_s
        self._load, self._inputs = load, inputs
        self._step_slot = np.array([0, *(step.start_slot for step in load.profile)])
        self._step_scale = np.array([1.0, *(step.scale for step in load.profile)])

    def arrivals(self, user: int, block: int) -> Packets:
        """Each packet's slot, ascending, and its size in bits, which is positive."""
        return self.timed_arrivals(user, block)[:2]

    def timed_arrivals(self, user: int, block: int) -> TimedPackets:
        """`arrivals`, and each packet's lead: the share of its slot that is left when it comes."""
        load = self._load
        model = self._models[int(load.traffic_class[user])]
        slots, bits, lead = model.packets(
            Block(
                seed=self._seed,
                user=user,
                number=block,
                slot_s=self._slot_s,
                packets_per_s=load.packets_per_s[user],
                offered_bps=load.offered_bps[user],
                inputs=self._inputs,
                profiled=bool(load.profile),
                scale=self._scale,
            )
        )
        if load.profile and not isinstance(model, RateModel):
            bits = bits * self._scale(slots)
        kept = (slots // BLOCK_SLOTS == block) & (bits > 0)
        return slots[kept], bits[kept], lead[kept]

    def _scale(self, slots: Ints) -> Floats:
        period = self._load.profile_period_slots
        steps = np.searchsorted(self._step_slot, slots % period if period else slots, "right")
        return self._step_scale[steps - 1]
