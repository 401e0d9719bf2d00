"""Which policies select users as the paper does, and where that selection is dear."""

import numpy as np

from netmimo.check.idle.facts import Facts
from netmimo.policies.builtin.priced import PricedPolicy
from netmimo.policies.builtin.scheduler import Scheduler
from netmimo.policies.interface.selection import most_streams
from netmimo.scenario.idle import RESTATED, Why

_FULL_SHARE = 0.75  # of the antennas. More nulls than this leave little gain.
_TELLING_SHARE = 0.2  # of the users


def _chooses_for_itself(facts: Facts) -> bool:
    pairs = issubclass(facts.policy, PricedPolicy) and facts.needs.mean_interference
    return pairs or issubclass(facts.policy, Scheduler) or facts.setup.serving_sets


def _nulls_idle(facts: Facts) -> bool:
    return facts.needs.idle_channels and "precoder" not in facts.policy.unread_options


def no_stream_cut(facts: Facts, value: float) -> Why | str | None:
    if not facts.built_in:
        return None
    if _chooses_for_itself(facts):
        return f"{facts.under_policy}, which chooses its users in another way"
    setup = facts.setup
    users = np.bincount(setup.network.station_of_user)
    if most_streams(setup) < min(users.max(), setup.network.antennas):
        return None
    fits = (users <= setup.network.antennas)[setup.network.station_of_user]
    may_be_empty = facts.needs.queues and (fits & ~setup.load.saturated).any()
    shared = setup.clusters.most_users > 1
    return None if may_be_empty and shared and _nulls_idle(facts) else RESTATED


def selection_doubts(facts: Facts) -> list[str]:
    if not facts.built_in or _chooses_for_itself(facts) or not _nulls_idle(facts):
        return []
    setup, network = facts.setup, facts.setup.network
    users = np.bincount(network.station_of_user)
    never_empty = np.bincount(network.station_of_user, setup.load.saturated)
    all_fit = (users <= network.antennas) & (setup.scenario.policy.stream_share is None)
    nulled = np.where(all_fit | (not facts.needs.queues), users, never_empty)
    full = np.minimum(nulled, most_streams(setup)) > max(_FULL_SHARE * network.antennas, 1)
    if users[full].sum() < _TELLING_SHARE * network.users:
        return []
    return [
        f"with the paper's user selection, {full.sum()} station(s) spend nearly all of their "
        f"{network.antennas} antennas on nulls, which leaves little gain, so that more users or "
        f"fewer antennas may do better; set policy.stream_share to {_FULL_SHARE}"
    ]
