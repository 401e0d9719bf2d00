"""The offered load and the buffers, with every default of the traffic model settled."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netmimo.arrays import Bools, Floats, Ints
from netmimo.errors import InputError
from netmimo.inputs.contents import Inputs
from netmimo.scenario.per_row import filled, one_each
from netmimo.scenario.schema import Scenario
from netmimo.scenario.traffic_keys import LoadStep, TrafficSettings
from netmimo.traffic.classes import assign_classes
from netmimo.traffic.model import BLOCK_SLOTS as BLOCK_SLOTS
from netmimo.traffic.model import Demand, RateModel
from netmimo.traffic.models import FULL_BUFFER, RATE_MODELS, model_of

MAX_BLOCK_PACKETS = 20_000_000
"""Most packets that all users together may expect in one block."""


@dataclass(frozen=True)
class Load:
    """Policies see a queue as a level from 0 to `levels`.

    With a buffer in packets a level is a packet, and `level_bits` is the mean packet size.
    With a buffer in bytes the level is the backlog over `level_bits`, rounded up.
    Nominal rates leave out the load profile.
    A `saturated` user has no packets, and stays at the top level. Its `offered_bps` is only a
    scale: 1 bit/s for each hertz.
    """

    in_bytes: bool  # whether the buffer counts bytes rather than packets
    levels: int  # of a full buffer
    level_bits: float  # the bits that one level stands for
    packets_per_s: Floats  # (users,) nominal mean, in packets a second
    offered_bps: Floats  # (users,) nominal mean, in bits a second
    weight: Floats  # (users,) the paper's β
    delay_budget_s: float | None  # the shortest of `budget_s`, if any user has a budget
    budget_s: Floats  # (users,) within which a packet is on time; infinite without a budget
    discard_late: Bools  # (users,) whether a packet is dropped once it cannot be on time
    saturated: Bools  # (users,) whether the user has a full buffer, which never runs out
    traffic_class: Ints  # (users,) the place of its class in `traffic.classes`, or else 0
    warnings: tuple[str, ...] = ()  # doubts about the traffic
    profile: tuple[LoadStep, ...] = ()  # the steps that the run reaches
    profile_period_slots: int | None = None  # after which the profile repeats, if the run is longer

    @property
    def relative_weight(self) -> Floats:
        """(users,) `weight`, but exactly 1 if all are equal, so that their scale cannot round."""
        return self.weight if np.ptp(self.weight) else np.ones_like(self.weight)


@dataclass(frozen=True)
class _Group:
    """The users of one class."""

    members: Bools
    traffic: TrafficSettings
    demand: Demand


def resolve_load(scenario: Scenario, inputs: Inputs, users: int) -> Load:
    traffic = scenario.traffic
    traffic_class, kinds = assign_classes(scenario, users), traffic.by_class()
    groups = [
        _Group(traffic_class == number, kind, model_of(kind).demand(scenario, inputs, users))
        for number, kind in enumerate(kinds)
        if number in traffic_class
    ]
    profile = tuple(step for step in traffic.profile if step.start_slot < scenario.slots)
    period = traffic.profile_period_slots
    peak_scale = max([1.0, *(step.scale for step in profile)])
    _require_few_packets(groups, scenario.slot_s, peak_scale)

    def each(values: Callable[[_Group], Any]) -> Any:
        return np.select([group.members for group in groups], list(map(values, groups)))

    in_bytes = counts_bytes(traffic)
    levels, level_bits, warnings = _buffer(traffic, groups, in_bytes, peak_scale)
    has_rates = inputs.users and np.isfinite(inputs.users.packets_per_s).any()
    if has_rates and traffic.models.isdisjoint(RATE_MODELS):
        warnings.append(f"the user file's rates have no effect {under_models(traffic)}")
    warnings += [
        f"the class {kind.name} has no user: its share of {users:,} users comes to none"
        for number, kind in enumerate(traffic.classes)
        if number not in traffic_class
    ]
    # A packet joins its queue at a slot's end, so it has waited unless it came just then.
    warnings += [
        f"no packet can be on time within {budget_of(group.traffic):g} s: it waits for the next "
        f"slot, which takes slot_s ({scenario.slot_s:g} s)"
        for group in groups
        if budget_of(group.traffic) < scenario.slot_s
        or (
            budget_of(group.traffic) == scenario.slot_s and not model_of(group.traffic).at_slot_ends
        )
    ]
    weights = each(lambda group: one_each("traffic.weights", group.traffic.weights, users, "user"))
    budget_s = each(lambda group: budget_of(group.traffic))
    saturated = each(lambda group: group.traffic.model == FULL_BUFFER) > 0
    packets_per_s = each(lambda group: group.demand.packets_per_s)
    offered_bps = packets_per_s * each(lambda group: group.demand.packet_bits)
    return Load(
        in_bytes=in_bytes,
        levels=levels,
        level_bits=level_bits,
        packets_per_s=packets_per_s,
        offered_bps=np.where(saturated, scenario.network.bandwidth_hz, offered_bps),
        weight=filled(inputs.users.weight if inputs.users else None, weights, users),
        delay_budget_s=float(budget_s.min()) if np.isfinite(budget_s).any() else None,
        budget_s=budget_s,
        discard_late=(each(lambda group: group.traffic.discard_late) > 0) & np.isfinite(budget_s),
        saturated=saturated,
        traffic_class=traffic_class,
        warnings=tuple(warnings),
        profile=profile,
        profile_period_slots=period if period and period < scenario.slots else None,
    )


def budget_of(traffic: TrafficSettings) -> float:
    """Of one class, in seconds; infinite if it has none."""
    if traffic.model == FULL_BUFFER:
        return math.inf
    return traffic.delay_budget_s or model_of(traffic).usual_budget_s


def under_models(traffic: TrafficSettings) -> str:
    where = "the classes' traffic.model" if traffic.classes else "traffic.model"
    return f"under {where} {' and '.join(sorted(traffic.models))}"


def counts_bytes(traffic: TrafficSettings) -> bool:
    kinds = [kind for kind in traffic.by_class() if kind.model != FULL_BUFFER]
    if not kinds or traffic.buffer_unit != "auto":
        return bool(kinds) and traffic.buffer_unit == "bytes"
    # A level must stand for the same bits whoever holds it.
    sizes = {m.packet_bits if isinstance(m, RateModel) else None for m in map(model_of, kinds)}
    return traffic.buffer_bytes is not None or None in sizes or len(sizes) > 1


def _require_few_packets(groups: list[_Group], slot_s: float, peak_scale: float) -> None:
    per_slot = [
        group.demand.packets_per_s[group.members].sum()
        * slot_s
        * group.demand.peak_to_mean
        * (peak_scale if group.traffic.model in RATE_MODELS else 1)
        for group in groups
    ]
    if sum(per_slot) * BLOCK_SLOTS > MAX_BLOCK_PACKETS:
        raise InputError.at(
            groups[int(np.argmax(per_slot))].demand.key,
            f"brings up to {sum(per_slot):,.0f} packets a slot over all users, and the "
            f"limit is {MAX_BLOCK_PACKETS // BLOCK_SLOTS:,}; use fewer users or a shorter slot_s",
        )


def _buffer(
    traffic: TrafficSettings, groups: list[_Group], in_bytes: bool, peak_scale: float
) -> tuple[int, float, list[str]]:
    """The levels, the bits of each, and any warning. One buffer has to suit every class."""
    if traffic.models == {FULL_BUFFER}:
        # One level keeps priorities near 1, and so prices of power near where they start.
        return 1, float(np.mean(groups[0].demand.packet_bits)), []
    if not in_bytes:
        real = [group for group in groups if group.traffic.model != FULL_BUFFER] or groups
        crowd = sum(group.members.sum() for group in real)
        bits = sum(g.members.sum() / crowd * np.mean(g.demand.packet_bits) for g in real)
        return traffic.buffer_packets, max(float(bits), 1.0), []
    # The profile scales the rate of some models, and the packet size of the others.
    scaled = [
        (group.demand, 1 if group.traffic.model in (*RATE_MODELS, FULL_BUFFER) else peak_scale)
        for group in groups
    ]
    suitable_bits = max(demand.buffer_bits * scale for demand, scale in scaled)
    largest_bits = max(demand.largest_bits * scale for demand, scale in scaled)
    buffer_bytes = traffic.buffer_bytes or max(math.ceil(suitable_bits / 8), 1)
    warning = (
        f"packets reach {largest_bits / 8:,.0f} bytes, and those "
        f"larger than traffic.buffer_bytes ({buffer_bytes:,}) are always dropped"
    )
    levels = traffic.backlog_levels
    return levels, 8 * buffer_bytes / levels, [warning] if largest_bits > 8 * buffer_bytes else []
