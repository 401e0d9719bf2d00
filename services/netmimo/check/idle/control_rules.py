"""The conditions that the keys under `policy` and `backhaul` name."""

from typing import Any

import numpy as np

from netmimo.bsc.cover_graph import exact_edges
from netmimo.check.idle.facts import Facts
from netmimo.messages import manager_at, one_manager
from netmimo.policies.builtin.plus import QueueAwarePlus
from netmimo.policies.interface.base import Policy
from netmimo.policies.interface.options import ALL_FULL, FROZEN
from netmimo.scenario.idle import RESTATED, Why
from netmimo.scenario.schema import Outage, PolicySettings


def unread(facts: Facts, value: Any) -> str | None:
    return (
        facts.under_policy if facts.never_reads(facts.key.removeprefix("policy."), value) else None
    )


def nothing_arrives(facts: Facts, value: int) -> str | None:
    link = facts.key.split(".")[1]
    # A plan's delay only ages the report behind it.
    return facts.all_lost("bs_to_cm" if link == "cm_to_bs" else link)


def plans_empty(facts: Facts, value: float) -> str | None:
    """Managers that hear of no queue after the empty ones of slot 0 plan to send nothing."""
    setup = facts.setup
    waits = facts.built_in and facts.needs.queues and not setup.load.saturated.any()
    if facts.key == "backhaul.cm_to_bs.loss" and waits and not setup.serving_sets:
        return facts.all_lost("bs_to_cm")
    return None


def buffer_too_short(facts: Facts, value: int) -> str | None:
    levels = facts.setup.load.levels
    if facts.built_in and levels <= min(value, PolicySettings().resolution):
        return f"on a buffer of only {levels}"
    return None


def same_cost(facts: Facts, value: str) -> Why | str | None:
    if facts.built_in and value == "delay" and np.ptp(facts.setup.arrivals_per_slot) == 0:
        return "while all users have the same load: delay is then the same cost as queue"
    if facts.never_reads("cost", value):
        return Why(f"on the decisions of the policy {facts.scenario.policy.name}", ("mean_cost",))
    return (
        RESTATED if facts.built_in and value == "outage" and facts.setup.load.levels == 1 else None
    )


def half_the_buffer(facts: Facts, value: int) -> Why | None:
    return RESTATED if value == (facts.setup.load.levels + 1) // 2 else None


def nothing_learned(facts: Facts, value: Any) -> Why | str | None:
    """Of a key that the policies which learn from outcomes use in nothing else."""
    settings = facts.scenario.policy
    if facts.built_in and settings.frozen and settings.start_from:
        return FROZEN  # Even what the policy solves at its start is replaced.
    if not (facts.built_in and facts.needs.outcomes):
        return None
    return FROZEN if facts.scenario.policy.frozen else None if value else RESTATED


def nothing_dropped(facts: Facts, value: float) -> str | None:
    settings = facts.scenario.policy
    # The others learn as if what a full buffer sends arrived again, and could be dropped.
    unseen = settings.literal_update and settings.name == "queue-aware"
    if facts.built_in and (unseen or issubclass(facts.policy, QueueAwarePlus)):
        return ALL_FULL if facts.setup.load.saturated.all() else None
    return None


def _slow_sets(facts: Facts) -> bool:
    """Whether the controller's choice follows from bulletins alone."""
    return facts.built_in and facts.setup.serving_sets


def _fixed_sets(facts: Facts) -> str | None:
    """Why such sets stay as they start, if they do."""
    setup = facts.setup
    if not _slow_sets(facts):
        return None
    if setup.positions >= setup.links.reach.max():
        return "while every set holds all the stations within reach"
    if facts.needs.bulletin_slots >= facts.scenario.slots:
        return "as the run ends before the first bulletin"
    return FROZEN if facts.scenario.policy.frozen else None


def no_pattern_waits(facts: Facts, value: int) -> Why | str | None:
    if not facts.needs.adaptive_pattern:
        return facts.one_pattern
    backhaul = facts.scenario.backhaul
    missed = backhaul.bsc_to_bs.loss or any(each.role == "bsc" for each in backhaul.outages)
    if _slow_sets(facts) and facts.needs.bulletin_slots % value == 0 and not missed:
        return Why("", ("signalling",))  # No change of sets waits, and fewer bytes are the point.
    reason = facts.alone or facts.all_lost("bsc_to_bs") or _fixed_sets(facts)
    return Why(reason, ("signalling",)) if reason else None


def same_search(facts: Facts, value: str) -> Why | None:
    if facts.setup.serving_sets:
        return Why(f"{facts.under_policy}, which searches for no pattern")
    if facts.alone:
        return Why(facts.alone, ("approximations",))
    network, clusters = facts.setup.network, facts.setup.clusters
    automatic = "windows" if exact_edges(network, clusters, "auto") is None else "exact"
    return RESTATED if value == automatic else None


def never_learns(facts: Facts, value: bool) -> str | None:
    learns = facts.needs.outcomes or facts.needs.bulletin_slots
    if not learns and facts.never_reads("frozen", value):
        return f"{facts.under_policy}, which learns nothing"
    return None


def option_unused(facts: Facts, item: tuple[str, Any]) -> Why | str | None:
    (name, value), policy = item, facts.policy
    default = policy.option_defaults[name]
    if value == default or (
        default == "auto" and value == policy._automatic(facts.setup).get(name)
    ):
        return RESTATED
    if name in vars(policy).get("unread_options", ()):
        return facts.under_policy
    idle = policy._declared_options[name].idle if facts.built_in else None
    return idle(facts.setup, facts.needs) if idle else None


def reports_unread(facts: Facts, value: Any) -> str | None:
    needs = facts.needs
    if _slow_sets(facts):
        return f"{facts.under_policy}, whose controller reads no report"
    if not (facts.one_pattern or needs.queues or needs.controller_channels or needs.at_controller):
        return f"{facts.under_policy}, whose controller asks for no report"
    if facts.setup.load.saturated.all() and not (needs.controller_channels or needs.at_controller):
        return facts.unheard or f"{ALL_FULL}, as every report of queues is then the same"
    return facts.unheard


def pattern_fixed(facts: Facts, value: Any) -> str | None:
    return facts.one_pattern or _fixed_sets(facts) or _always_empty(facts)


def _always_empty(facts: Facts) -> str | None:
    """A controller that holds only slot 0's report sees no packet, and has nothing to choose by."""
    if not facts.built_in or facts.setup.serving_sets or facts.setup.load.saturated.any():
        return None
    return facts.all_lost("bs_to_bsc")


def managers_on_site(facts: Facts, value: Any) -> str | None:
    if one_manager(facts.setup, facts.needs):
        return None
    if facts.alone:
        return f"{facts.alone}: a station alone is its own manager"
    if facts.within_sites:
        return "while all cooperation is within one site, which has its own manager"
    return None


def potentials_unread(facts: Facts, value: Any) -> Why | str | None:
    sends = facts.needs.outcomes or facts.needs.bulletin_slots
    if not sends or facts.policy.initial_table is Policy.initial_table:
        return f"{facts.under_policy}, whose managers send the controller nothing"
    if facts.scenario.policy.frozen:
        return FROZEN
    return Why(facts.unheard, ("the potentials plotted",)) if facts.unheard else None


def outage_unnoticed(facts: Facts, outage: Outage) -> str | None:
    if outage.role == "bsc":
        period = facts.scenario.policy.pattern_period_slots
        due = -(-max(outage.start_slot, 1) // period) * period  # Slot 0's always arrives.
        missed = due < min(outage.start_slot + outage.slots, facts.scenario.slots)
        unheard = facts.unheard or _fixed_sets(facts)
        return unheard or (None if missed else "as no new pattern is due while it lasts")
    if outage.role == "cm" and facts.setup.serving_sets:
        managers = manager_at(facts.setup, facts.needs)[facts.setup.network.station_of_user]
        if outage.station is None or outage.station in managers:
            return facts.alone
        return "as no user has its manager at this station"
    if outage.role == "cm":
        clusters = facts.setup.clusters
        leaders = clusters.stations[clusters.size > 1, 0]
        if facts.alone or outage.station is None or outage.station in leaders:
            return facts.alone
        return "as a cluster's manager is that of its first station, and this one is first in none"
    return None
