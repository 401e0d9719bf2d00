"""Warnings on idle keys, and on keys whose effect is not what their names suggest."""

import math
from collections import defaultdict

from netmimo.check.idle.facts import Facts
from netmimo.check.idle.inherited import inherited_keys
from netmimo.check.idle.rules import IdleKey, changed_keys
from netmimo.check.idle.selection import selection_doubts
from netmimo.check.radio_doubts import radio_doubts

_OLD_AT_MANAGERS = (
    "csi.period_slots",
    "csi.delay_slots",
    "backhaul.bs_to_cm.delay_slots",
    "backhaul.bs_to_cm.loss",
    "backhaul.cm_to_bs.delay_slots",
)
_OLD_AT_CONTROLLER = (
    "backhaul.bs_to_bsc.delay_slots",
    "backhaul.bs_to_bsc.loss",
    "backhaul.bsc_to_bs.delay_slots",
    "backhaul.bsc_to_bs.loss",
    "policy.pattern_period_slots",
)


def idle_warnings(idle: list[IdleKey]) -> list[str]:
    """One for each key, but one for all the items of a list that share a reason."""
    alike = defaultdict(list)
    for each in idle:
        if each.warning:
            alike[each.key.rstrip("0123456789"), each.why].append(each)
    return [
        f"{first.warning}" + (f"; nor have {len(more):,} more of that list" if more else "")
        for first, *more in alike.values()
    ]


def misleading_keys(facts: Facts, idle: list[IdleKey]) -> list[str]:
    scenario, warnings = facts.scenario, radio_doubts(facts.setup) + selection_doubts(facts)
    acting = {key for key, _, _ in changed_keys(scenario)} - {each.key for each in idle}
    ageing = _OLD_AT_MANAGERS + _OLD_AT_CONTROLLER * facts.needs.controller_channels
    old = [key for key in ageing if key in acting]
    if old and scenario.channel.speed_m_per_s is None and not scenario.channel.replay:
        warnings.append(
            f"with {' and '.join(old)}, decisions rest on old channels. Without "
            "channel.speed_m_per_s, fading is new in every slot and any old channel is useless, so "
            "the result shows the cost of knowing no channel, not that of a short delay; set a "
            "speed, such as 0.83 for walking"
        )
    if scenario.channel.estimation_error == 1:
        warnings.append(
            "with channel.estimation_error 1, stations know no channel and send nothing, so most "
            "other keys have no effect"
        )
    budget_s = facts.setup.load.delay_budget_s or math.inf
    retry_s = (scenario.link.harq_delay_slots + 1) * scenario.slot_s
    if scenario.link.model == "nr" and retry_s > budget_s:
        warnings.append(
            f"a retransmission ends {retry_s:g} s after its block began, so any block error makes "
            f"a packet miss the delay budget of {budget_s:g} s; NR's slots are shorter, such as "
            "slot_s 0.0005"
        )
    asked, setup = scenario.network.max_cluster_size, facts.setup
    largest = setup.positions if setup.serving_sets else int(setup.clusters.size.max())
    key = "network.max_cluster_size"
    if key in acting and asked > largest and key not in inherited_keys(scenario):
        warnings.append(
            f"network.max_cluster_size is {asked}, but no cluster of this network has more than "
            f"{largest} stations: raising it past {largest} has no effect"
        )
    return warnings
