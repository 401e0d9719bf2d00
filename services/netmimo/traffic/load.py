"""The offered load and the buffers, with every default of the traffic model settled."""

import math
from dataclasses import dataclass

import numpy as np

from netmimo.arrays import Floats
from netmimo.errors import InputError
from netmimo.inputs.contents import Inputs, Trace
from netmimo.scenario.per_row import filled, one_each
from netmimo.scenario.schema import Scenario
from netmimo.scenario.traffic_keys import LoadStep, TrafficSettings

BLOCK_SLOTS = 1_024
"""Arrivals are drawn this many slots at a time. The number is part of every result."""
MAX_BLOCK_PACKETS = 20_000_000
"""Most packets that all users together may expect in one block."""

XR_BUDGET_S = 0.015
_TRACE_BURST_S = 0.1
RATE_MODELS = ("poisson", "ftp3", "on-off")


@dataclass(frozen=True)
class Load:
    """Policies see a queue as a level from 0 to `levels`.

    With a buffer in packets a level is a packet, and `level_bits` is the mean packet size.
    With a buffer in bytes the level is the backlog over `level_bits`, rounded up.
    Nominal rates leave out the load profile.
    """

    in_bytes: bool  # whether the buffer counts bytes rather than packets
    levels: int  # of a full buffer
    level_bits: float  # the bits that one level stands for
    packets_per_s: Floats  # (users,) nominal mean, in packets a second
    offered_bps: Floats  # (users,) nominal mean, in bits a second
    weight: Floats  # (users,) the paper's β
    delay_budget_s: float | None  # seconds within which a packet is on time, if there is a budget
    warnings: tuple[str, ...] = ()  # doubts about the traffic
    profile: tuple[LoadStep, ...] = ()  # the steps that the run reaches
    profile_period_slots: int | None = None  # after which the profile repeats, if the run is longer


@dataclass(frozen=True)
class _Demand:
    """What one traffic model asks of the network, at scale 1."""

    key: str  # the setting that decides how many packets there are
    packets_per_s: Floats
    packet_bits: float | Floats  # mean
    largest_bits: float  # of a packet; for exponential sizes, the 99th percentile
    buffer_bits: float  # a buffer that suits it
    peak_to_mean: float = 1.0  # of the packets in a block


def resolve_load(scenario: Scenario, inputs: Inputs, users: int) -> Load:
    traffic = scenario.traffic
    demand = _demand(scenario, inputs, users)
    profile = tuple(step for step in traffic.profile if step.start_slot < scenario.slots)
    period = traffic.profile_period_slots
    peak_scale = max([1.0, *(step.scale for step in profile)])
    # The profile scales the rate of some models, and the packet size of the others.
    rate_scale, size_scale = (peak_scale, 1) if traffic.model in RATE_MODELS else (1, peak_scale)
    packets = demand.packets_per_s.sum() * scenario.slot_s * BLOCK_SLOTS
    packets *= demand.peak_to_mean * rate_scale
    if packets > MAX_BLOCK_PACKETS:
        raise InputError.at(
            demand.key,
            f"brings up to {packets / BLOCK_SLOTS:,.0f} packets a slot over all users, and the "
            f"limit is {MAX_BLOCK_PACKETS // BLOCK_SLOTS:,}; use fewer users or a shorter slot_s",
        )

    in_bytes, warnings = counts_bytes(traffic), []
    has_rates = inputs.users and np.isfinite(inputs.users.packets_per_s).any()
    if has_rates and traffic.model not in RATE_MODELS:
        warnings.append(f"the user file's rates have no effect under traffic.model {traffic.model}")
    levels, level_bits = traffic.buffer_packets, max(float(np.mean(demand.packet_bits)), 1.0)
    if in_bytes:
        buffer_bytes = traffic.buffer_bytes or max(
            math.ceil(demand.buffer_bits * size_scale / 8), 1
        )
        levels, level_bits = traffic.backlog_levels, 8 * buffer_bytes / traffic.backlog_levels
        if demand.largest_bits * size_scale > 8 * buffer_bytes:
            warnings.append(
                f"packets reach {demand.largest_bits * size_scale / 8:,.0f} bytes, and those "
                f"larger than traffic.buffer_bytes ({buffer_bytes:,}) are always dropped"
            )
    weights = one_each("traffic.weights", traffic.weights, users, "user")
    return Load(
        in_bytes=in_bytes,
        levels=levels,
        level_bits=level_bits,
        packets_per_s=demand.packets_per_s,
        offered_bps=demand.packets_per_s * demand.packet_bits,
        weight=filled(inputs.users.weight if inputs.users else None, weights, users),
        delay_budget_s=traffic.delay_budget_s or (XR_BUDGET_S if traffic.model == "xr" else None),
        warnings=tuple(warnings),
        profile=profile,
        profile_period_slots=period if period and period < scenario.slots else None,
    )


def counts_bytes(traffic: TrafficSettings) -> bool:
    if traffic.buffer_unit == "auto":
        return traffic.buffer_bytes is not None or traffic.model not in RATE_MODELS
    return traffic.buffer_unit == "bytes"


def _demand(scenario: Scenario, inputs: Inputs, users: int) -> _Demand:
    traffic = scenario.traffic
    if traffic.model == "trace":
        return _trace_demand(inputs.trace, scenario.slot_s, users)
    if traffic.model == "xr":
        rate_bps = one_each("traffic.xr.rate_bps", traffic.xr.rate_bps, users, "user")
        frame_bits = rate_bps / traffic.xr.frames_per_s
        frames_per_s = np.where(rate_bps > 0, traffic.xr.frames_per_s, 0.0)
        largest = frame_bits.max()
        # A slot longer than a frame brings several at once.
        buffer_bits = 8 * largest * max(1.0, traffic.xr.frames_per_s * scenario.slot_s)
        return _Demand(
            "traffic.xr.frames_per_s", frames_per_s, frame_bits, 1.5 * largest, buffer_bits
        )
    if traffic.model == "iid-bits":
        bits, chance = np.array(traffic.iid_bits.bits), np.array(traffic.iid_bits.probabilities)
        busy = chance[bits > 0].sum()
        mean_bits, largest = (bits * chance).sum() / (busy or 1), bits[chance > 0].max()
        rates = np.full(users, busy / scenario.slot_s)
        return _Demand("traffic.iid_bits", rates, mean_bits, largest, 8 * largest)

    key = "traffic.packets_per_s"
    rates = one_each(key, traffic.packets_per_s, users, "user")
    rates = filled(inputs.users.packets_per_s if inputs.users else None, rates, users)
    fixed = traffic.model == "ftp3"
    mean_bits = 8 * (traffic.ftp3.file_bytes if fixed else traffic.mean_packet_bytes)
    bursts = traffic.on_off
    return _Demand(
        key,
        rates,
        mean_bits,
        largest_bits=mean_bits * (1 if fixed else math.log(100)),
        buffer_bits=mean_bits * traffic.buffer_packets,
        peak_to_mean=1 + bursts.mean_off_s / bursts.mean_on_s if traffic.model == "on-off" else 1,
    )


def _trace_demand(trace: Trace | None, slot_s: float, users: int) -> _Demand:
    key = "traffic.trace"
    if trace is None:
        raise InputError.at(key, "the model trace needs packets to replay: set traffic.trace.file")
    counted = (trace.size_bits > 0).astype(np.float64)
    if not counted.any() or trace.time_s[-1] <= 0:
        raise InputError.at(key, "needs some bits, and packets at two different times at least")
    packets_per_s = counted.sum() / trace.time_s[-1]
    block_s = BLOCK_SLOTS * slot_s
    return _Demand(
        key,
        np.full(users, packets_per_s),
        trace.size_bits.sum() / counted.sum(),
        largest_bits=trace.size_bits.max(),
        buffer_bits=2 * _busiest(trace.time_s, trace.size_bits, max(_TRACE_BURST_S, slot_s)),
        peak_to_mean=_busiest(trace.time_s, counted, block_s) / (packets_per_s * block_s),
    )


def _busiest(time_s: Floats, amounts: Floats, window_s: float) -> float:
    """The largest sum of amounts in any window of a looped trace."""
    loops, rest_s = divmod(window_s, time_s[-1])
    running = np.concatenate([[0.0], np.cumsum(np.tile(amounts, 2))])
    ends = np.searchsorted(np.concatenate([time_s, time_s + time_s[-1]]), time_s + rest_s, "right")
    return float(loops * amounts.sum() + (running[ends] - running[: len(time_s)]).max())
