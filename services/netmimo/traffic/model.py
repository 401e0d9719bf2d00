"""What a traffic model declares, and what it is given to draw its packets from."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.inputs.contents import Inputs
from netmimo.radio.streams import Purpose, generator
from netmimo.scenario.per_row import filled, one_each
from netmimo.scenario.schema import Scenario
from netmimo.scenario.traffic_keys import TrafficSettings

BLOCK_SLOTS = 1_024
"""Arrivals are drawn this many slots at a time. The number is part of every result."""
_LONGEST_LEAD = 1 - 1e-6  # Less than a slot, even when rounded beside a large slot number.

TimedPackets = tuple[Ints, Floats, Floats]
"""Each packet's slot, ascending; its bits; and its lead, the share of its slot that is left."""


@dataclass(frozen=True)
class Demand:
    """What one traffic model asks of the network, at scale 1."""

    key: str  # the setting that decides how many packets there are
    packets_per_s: Floats
    packet_bits: float | Floats  # mean
    largest_bits: float  # of a packet; for exponential sizes, the 99th percentile
    buffer_bits: float  # a buffer that suits it
    peak_to_mean: float = 1.0  # of the packets in a block


@dataclass(frozen=True)
class Block:
    """One user's block of slots. Its packets must follow from this and the model's keys alone."""

    seed: int
    user: int
    number: int
    slot_s: float
    packets_per_s: float  # the user's nominal mean, as is the next
    offered_bps: float
    inputs: Inputs
    profiled: bool  # whether the load has a profile
    scale: Callable[[Ints], Floats]  # of the load, in the given slots

    @property
    def slots(self) -> Ints:
        return np.arange(BLOCK_SLOTS) + self.number * BLOCK_SLOTS

    @property
    def bounds_s(self) -> tuple[float, float]:
        first = self.number * BLOCK_SLOTS
        return first * self.slot_s, (first + BLOCK_SLOTS) * self.slot_s

    @property
    def phase(self) -> float:
        """Uniform from 0 to 1, and the same in all of the user's blocks."""
        return generator(self.seed, Purpose.TRAFFIC_PHASE, self.user).random()

    def random(self, *indices: int) -> np.random.Generator:
        """The user's generator for these indices, such as `number`."""
        return generator(self.seed, Purpose.TRAFFIC, self.user, *indices)


class TrafficModel(ABC):
    """A model under one class's keys. A load profile scales the sizes of its packets."""

    reads: ClassVar[tuple[str, ...]]
    """The keys or sections under `traffic` that it reads, other than those common to all models."""
    poisson: ClassVar[bool] = False
    """Whether its packets come as a Poisson process, whose known variance shows growth sooner."""
    usual_budget_s: ClassVar[float] = math.inf
    """The delay budget, unless `delay_budget_s` gives one."""
    at_slot_ends: ClassVar[bool] = False
    """Whether its packets come just as a slot ends, and so do not wait for the next."""

    def __init__(self, keys: TrafficSettings) -> None:
        self.keys = keys

    @abstractmethod
    def demand(self, scenario: Scenario, inputs: Inputs, users: int) -> Demand:
        """As if all the users were of this class."""

    @abstractmethod
    def packets(self, block: Block) -> TimedPackets:
        """Those outside the block, or of no size, are left out afterwards."""

    @property
    def burst_s(self) -> float:
        """The mean length of a burst of load, which must not pass for a growing backlog."""
        return 0.0

    @property
    def load_keys(self) -> dict[str, Any]:
        """The dotted keys that the load is proportional to, with their values, if there are any."""
        return {}


class RateModel(TrafficModel):
    """A model that follows `packets_per_s`, and whose buffer counts packets by default.

    A load profile scales its rate, so `packets` must follow `block.scale`.
    """

    largest_to_mean: ClassVar[float] = 1.0
    """Of its packets' sizes."""

    @property
    @abstractmethod
    def packet_bits(self) -> float:
        """The mean."""

    @property
    def peak_to_mean(self) -> float:
        """Of its rate."""
        return 1.0

    @property
    def load_keys(self) -> dict[str, Any]:
        return {"packets_per_s": self.keys.packets_per_s}

    def demand(self, scenario: Scenario, inputs: Inputs, users: int) -> Demand:
        key, bits = "traffic.packets_per_s", self.packet_bits
        rates = one_each(key, self.keys.packets_per_s, users, "user")
        rates = filled(inputs.users.packets_per_s if inputs.users else None, rates, users)
        largest_bits, buffer_bits = bits * self.largest_to_mean, bits * self.keys.buffer_packets
        return Demand(key, rates, bits, largest_bits, buffer_bits, self.peak_to_mean)


def lead(slots: Ints, instants: Floats) -> Floats:
    """Of packets that come at these instants, which are counted in slots."""
    return np.minimum(np.maximum(slots + 1 - instants, 0.0), _LONGEST_LEAD)
