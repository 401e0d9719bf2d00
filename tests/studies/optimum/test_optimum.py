import pytest

import netmimo
from netmimo.studies.optimum.bound import Scope, lower_bound
from netmimo.studies.optimum.exact import solve_exact
from netmimo.studies.optimum.optimality import measure_optimality
from tests.helpers import scenario


@pytest.mark.slow
def test_the_bound_the_optimum_and_its_simulation_stand_in_order():
    two_cells = netmimo.load_scenario("two-cells", {"slots": 20_000})

    found = measure_optimality(two_cells, ["static"], samples=250)

    solved, simulated, static = found.entries
    assert found.bound_packets + found.bound_ci95_packets < solved.mean_queue_packets
    assert simulated.mean_queue_packets == pytest.approx(solved.mean_queue_packets, rel=0.1)
    assert simulated.mean_queue_packets < static.mean_queue_packets
    assert solved.power_over_budget == pytest.approx([1, 1], abs=0.02)


def test_for_a_lone_user_the_bound_is_the_optimum():
    lone = scenario({"network.cells": 1, "traffic.buffer_packets": 4})

    optimum = solve_exact(lone, 2000)

    assert lower_bound(lone).mean_queue_packets == pytest.approx(optimum.mean_cost, rel=0.02)


def test_what_cannot_be_solved_or_bounded_is_refused():
    with pytest.raises(netmimo.InputError, match="cells"):
        solve_exact(scenario())
    with pytest.raises(netmimo.InputError, match="traffic"):
        lower_bound(scenario({"traffic.model": "xr"}))
    with pytest.raises(netmimo.InputError, match=r"link\.model"):
        lower_bound(scenario({"link.model": "nr"}))


def test_the_bound_widens_to_hold_the_scenarios_policy():
    small = {"network.cells": 3, "network.max_cluster_size": 1, "traffic.buffer_packets": 4}
    names = ("queue-aware", "user-centric", "full-cooperation")

    alone, slow, full = (lower_bound(scenario(small | {"policy.name": name})) for name in names)
    fast = lower_bound(scenario(small), Scope.SETS)
    one_cluster = lower_bound(scenario(small | {"network.max_cluster_size": 3}))

    assert (alone.scope, slow.scope, full.scope) == (Scope.CLUSTERS, Scope.SLOW_SETS, Scope.FULL)
    assert full.mean_queue_packets < fast.mean_queue_packets < slow.mean_queue_packets
    assert slow.mean_queue_packets < 1.01 * alone.mean_queue_packets
    assert full.mean_queue_packets == pytest.approx(one_cluster.mean_queue_packets, rel=1e-3)
