"""Counts only: benchmarks/estimates.py compares the prices with real runs."""

import numpy as np
import pytest

import netmimo
from netmimo.check.activity import busy_shares
from netmimo.check.estimate import SECONDS
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.policies.registry import BUILT_IN

FULL = {"traffic.model": "full-buffer"}
BOTH = {
    "traffic.classes": [{"name": "web", "share": 0.5}, {"name": "bulk", "model": "full-buffer"}]
}


@pytest.mark.parametrize(
    "traffic", [FULL, BOTH, {"traffic.packets_per_s": 0.5}, {"traffic.packets_per_s": 60}], ids=str
)
def test_the_busy_users_are_foreseen(traffic):
    settings = {"network.cells": 7, "network.users_per_cell": 3, "slots": 600} | traffic
    roles = Roles(netmimo.load_scenario("paper", settings))
    engine = LocalEngine(roles)
    busy = np.mean([engine.step().next_level > 0 for _ in range(600)])
    assert 1 / 2 < busy_shares(roles.setup, 3).mean() / busy < 2


@pytest.mark.parametrize("policy", BUILT_IN)
def test_every_kind_of_work_has_a_price_and_full_buffers_are_not_cheap(policy):
    settings = {"network.cells": 7, "network.users_per_cell": 2, "network.max_cluster_size": 2}
    settings |= {"policy.name": policy, "traffic.buffer_packets": 2}
    light, full = (
        Roles(netmimo.load_scenario("paper", settings | traffic)).work.slots(None)
        for traffic in ({"traffic.packets_per_s": 0.1}, FULL)
    )
    assert full.keys() <= SECONDS.keys()
    assert full["interference"] >= max(light["interference"], 7**2 / 4)


def test_full_cooperation_of_a_macro_network_with_full_buffers_is_announced_in_hours():
    scenario = netmimo.load_scenario("3gpp-uma", FULL | {"policy.name": "full-cooperation"})
    assert "hours; to shorten it, use fewer cells" in Roles(scenario).estimate.slow
