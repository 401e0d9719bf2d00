"""Every traffic model: what it reads, what it asks of the network, and its packets."""

import math
from typing import Any

import numpy as np

from netmimo.arrays import Bools, Floats, Ints
from netmimo.errors import InputError
from netmimo.inputs.contents import Inputs, Trace
from netmimo.radio.streams import Purpose, generator
from netmimo.scenario.per_row import one_each
from netmimo.scenario.schema import Scenario
from netmimo.scenario.traffic_keys import TrafficSettings
from netmimo.traffic.model import (
    BLOCK_SLOTS,
    Block,
    Demand,
    RateModel,
    TimedPackets,
    TrafficModel,
    lead,
)

FULL_BUFFER = "full-buffer"

_FRAMES_AT_ONCE = 512
_SWITCHES_AT_ONCE = 8
_LEAST_BITS = 1e-9
_TRACE_BURST_S = 0.1
# Policies scale their priorities by a load and a buffer, so a full buffer has nominal ones. These
# are in slots at 1 bit/s/Hz, which is also its nominal load.
_FULL_LEVEL_SLOTS, _FULL_BUFFER_SLOTS = 20, 16


class _PoissonRate(RateModel):
    """A Poisson rate that may change from slot to slot. Sizes are exponential by default."""

    largest_to_mean = math.log(100)

    @property
    def packet_bits(self) -> float:
        return 8 * self.keys.mean_packet_bytes

    def packets(self, block: Block) -> TimedPackets:
        random, per_slot = block.random(block.number), block.packets_per_s * block.slot_s
        if self.poisson and not block.profiled:
            first = block.number * BLOCK_SLOTS
            times = random.random(random.poisson(per_slot * BLOCK_SLOTS))
            times.sort()
            slots = (times * BLOCK_SLOTS).astype(np.int64) + first
            instants = times * BLOCK_SLOTS + first
        else:
            means = per_slot * block.scale(block.slots) * self._modulation(block)
            slots = np.repeat(block.slots, random.poisson(means))
            # Given their number, a slot's instants are uniform. Sizes keep the first stream.
            instants = np.sort(slots + block.random(block.number, 1).random(len(slots)))
        return slots, self._sizes(random, len(slots)), lead(slots, instants)

    def _modulation(self, block: Block) -> float | Floats:
        """The rate in each slot, over its mean."""
        return 1.0

    def _sizes(self, random: np.random.Generator, count: int) -> Floats:
        return random.exponential(self.packet_bits, count) + _LEAST_BITS


class Poisson(_PoissonRate):
    reads = ("packets_per_s", "mean_packet_bytes")
    poisson = True


class Ftp3(_PoissonRate):
    reads = ("packets_per_s", "ftp3")
    poisson = True
    largest_to_mean = 1.0

    @property
    def packet_bits(self) -> float:
        return 8.0 * self.keys.ftp3.file_bytes

    def _sizes(self, random: np.random.Generator, count: int) -> Floats:
        return np.full(count, self.packet_bits)


class OnOff(_PoissonRate):
    reads = ("packets_per_s", "mean_packet_bytes", "on_off")

    @property
    def burst_s(self) -> float:
        return self.keys.on_off.mean_on_s

    @property
    def peak_to_mean(self) -> float:
        return 1 + self.keys.on_off.mean_off_s / self.keys.on_off.mean_on_s

    def _modulation(self, block: Block) -> Floats:
        return np.where(self._is_on(block, block.slots), self.peak_to_mean, 0.0)

    def _is_on(self, block: Block, slots: Ints) -> Bools:
        """A two-state Markov chain in continuous time, seen at the slots of one block.

        Such a chain is the same as redrawing the state at Poisson times, whatever it was. So the
        state in a slot is the last draw before it, found without going through the whole past.
        """
        bursts = self.keys.on_off
        on_s, off_s = bursts.mean_on_s, bursts.mean_off_s
        # At 20 draws a slot, one slot already says nothing about the next.
        draws_per_slot = min(block.slot_s * (1 / on_s + 1 / off_s), 20.0)
        span = BLOCK_SLOTS * math.ceil(_SWITCHES_AT_ONCE / (draws_per_slot * BLOCK_SLOTS))
        times, draws = np.empty(0), np.empty(0)
        epoch = int(slots[0]) // span
        while not (len(times) and times[0] <= slots[0]):
            random = generator(block.seed, Purpose.TRAFFIC_PHASE, block.user, epoch)
            new = (epoch + np.sort(random.random(random.poisson(draws_per_slot * span)))) * span
            if epoch == 0:
                new = np.concatenate([[0.0], new])
            times = np.concatenate([new, times])
            draws = np.concatenate([random.random(len(new)), draws])
            epoch -= 1
        return draws[np.searchsorted(times, slots, "right") - 1] < on_s / (on_s + off_s)


class Xr(TrafficModel):
    reads = ("xr",)
    usual_budget_s = 0.015

    @property
    def load_keys(self) -> dict[str, Any]:
        return {"xr.rate_bps": self.keys.xr.rate_bps}

    def demand(self, scenario: Scenario, inputs: Inputs, users: int) -> Demand:
        xr = self.keys.xr
        rate_bps = one_each("traffic.xr.rate_bps", xr.rate_bps, users, "user")
        frame_bits = rate_bps / xr.frames_per_s
        frames_per_s = np.where(rate_bps > 0, xr.frames_per_s, 0.0)
        largest = frame_bits.max()
        # A slot longer than a frame brings several at once.
        buffer_bits = 8 * largest * max(1.0, xr.frames_per_s * scenario.slot_s)
        return Demand(
            "traffic.xr.frames_per_s", frames_per_s, frame_bits, 1.5 * largest, buffer_bits
        )

    def packets(self, block: Block) -> TimedPackets:
        """The block's video frames, and some on either side that jitter might bring into it."""
        xr, phase = self.keys.xr, block.phase
        start_s, end_s = block.bounds_s
        first = max(math.floor((start_s - 2 * xr.jitter_s) * xr.frames_per_s) - 1, 0)
        last = math.ceil((end_s + 2 * xr.jitter_s) * xr.frames_per_s)
        times_s, sizes = [], []
        for batch in range(first // _FRAMES_AT_ONCE, last // _FRAMES_AT_ONCE + 1):
            random = block.random(batch)
            grid_s = (
                np.arange(_FRAMES_AT_ONCE) + batch * _FRAMES_AT_ONCE + phase
            ) / xr.frames_per_s
            times_s.append(grid_s + _cut_normals(random, xr.jitter_s, 2 * xr.jitter_s))
            sizes.append(1 + _cut_normals(random, xr.size_deviation, 0.5))
        instants = np.maximum(np.concatenate(times_s), 0) / block.slot_s
        slots = instants.astype(np.int64)
        order = np.argsort(slots, kind="stable")
        mean_bits = block.offered_bps / xr.frames_per_s
        return slots[order], np.concatenate(sizes)[order] * mean_bits, lead(slots, instants)[order]


class IidBits(TrafficModel):
    reads = ("iid_bits",)
    at_slot_ends = True

    @property
    def load_keys(self) -> dict[str, Any]:
        return {"iid_bits": self.keys.iid_bits.model_dump()}

    def demand(self, scenario: Scenario, inputs: Inputs, users: int) -> Demand:
        bits, chance = np.array(self.keys.iid_bits.bits), np.array(self.keys.iid_bits.probabilities)
        busy = chance[bits > 0].sum()
        mean_bits, largest = (bits * chance).sum() / (busy or 1), bits[chance > 0].max()
        rates = np.full(users, busy / scenario.slot_s)
        return Demand("traffic.iid_bits", rates, mean_bits, largest, 8 * largest)

    def packets(self, block: Block) -> TimedPackets:
        amounts, random = np.array(self.keys.iid_bits.bits, float), block.random(block.number)
        chance = np.array(self.keys.iid_bits.probabilities)
        bits = random.choice(amounts, BLOCK_SLOTS, p=chance / chance.sum())
        return block.slots, bits, np.zeros(BLOCK_SLOTS)


class Replay(TrafficModel):
    reads = ("trace",)

    def demand(self, scenario: Scenario, inputs: Inputs, users: int) -> Demand:
        key, trace, slot_s = "traffic.trace", inputs.trace, scenario.slot_s
        if trace is None:
            raise InputError.at(
                key, "the model trace needs packets to replay: set traffic.trace.file"
            )
        counted = (trace.size_bits > 0).astype(np.float64)
        if not counted.any() or trace.period_s <= 0:
            raise InputError.at(key, "needs some bits, and packets at two different times at least")
        packets_per_s = counted.sum() / trace.period_s
        block_s = BLOCK_SLOTS * slot_s
        return Demand(
            key,
            np.full(users, packets_per_s),
            trace.size_bits.sum() / counted.sum(),
            largest_bits=trace.size_bits.max(),
            buffer_bits=2 * _busiest(trace, trace.size_bits, max(_TRACE_BURST_S, slot_s)),
            peak_to_mean=_busiest(trace, counted, block_s) / (packets_per_s * block_s),
        )

    def packets(self, block: Block) -> TimedPackets:
        """The block's packets of the looped trace, and those of a slot on either side."""
        trace = block.inputs.trace
        assert trace is not None
        time_s, period_s = trace.time_s, trace.period_s
        offset_s = block.phase * period_s
        start_s, end_s = block.bounds_s
        ends = []
        for edge_s in (start_s - block.slot_s, end_s + block.slot_s):
            loops, rest_s = divmod(edge_s + offset_s, period_s)
            ends.append(int(loops) * len(time_s) + int(np.searchsorted(time_s, rest_s)))
        loop, row = np.divmod(np.arange(*ends), len(time_s))
        instants = (loop * period_s + time_s[row] - offset_s) / block.slot_s
        # Rounding may put the end of one loop a hair after the start of the next.
        slots = np.maximum.accumulate(np.floor(instants).astype(np.int64))
        return slots, trace.size_bits[row], lead(slots, instants)


class FullBuffer(TrafficModel):
    reads = ()

    def demand(self, scenario: Scenario, inputs: Inputs, users: int) -> Demand:
        slot_bits = scenario.network.bandwidth_hz * scenario.slot_s
        level_bits, buffer_bits = _FULL_LEVEL_SLOTS * slot_bits, _FULL_BUFFER_SLOTS * slot_bits
        return Demand("traffic.model", np.zeros(users), level_bits, 0.0, buffer_bits)

    def packets(self, block: Block) -> TimedPackets:
        return np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0)


MODELS: dict[str, type[TrafficModel]] = {
    "poisson": Poisson,
    "ftp3": Ftp3,
    "xr": Xr,
    "on-off": OnOff,
    "iid-bits": IidBits,
    "trace": Replay,
    FULL_BUFFER: FullBuffer,
}
RATE_MODELS = tuple(name for name, model in MODELS.items() if issubclass(model, RateModel))


def model_of(traffic: TrafficSettings) -> TrafficModel:
    """That of one class."""
    if traffic.model not in MODELS:
        raise NotImplementedError(f"MODELS of traffic/models.py lacks the model {traffic.model}")
    return MODELS[traffic.model](traffic)


def is_read(key: str, model: str) -> bool:
    """Of a dotted key under `traffic`. One that no model lists is common to all with packets."""
    head = key.partition(".")[0]
    if any(head in each.reads for each in MODELS.values()):
        return head in MODELS[model].reads
    return model != FULL_BUFFER or key in ("model", "weights")


def _busiest(trace: Trace, amounts: Floats, window_s: float) -> float:
    """The largest sum of amounts in any window of a looped trace."""
    time_s, period_s = trace.time_s, trace.period_s
    loops, rest_s = divmod(window_s, period_s)
    running = np.concatenate([[0.0], np.cumsum(np.tile(amounts, 2))])
    ends = np.searchsorted(np.concatenate([time_s, time_s + period_s]), time_s + rest_s, "right")
    return float(loops * amounts.sum() + (running[ends] - running[: len(time_s)]).max())


def _cut_normals(random: np.random.Generator, deviation: float, limit: float) -> Floats:
    """A batch of zero-mean normals, each redrawn until it is within the limit."""
    values = random.normal(0, deviation, _FRAMES_AT_ONCE)
    while (outside := np.abs(values) > limit).any():
        values[outside] = random.normal(0, deviation, np.count_nonzero(outside))
    return values
