"""The paper's policy and its baselines, against closed forms and the reference drops."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import gamma

import netmimo
from netmimo.engine.callbacks import Callbacks
from netmimo.studies.optimum.per_user import UserQueue, solve_per_user
from tests.helpers import engine, simulate

LONE = {"network.cells": 1, "network.users": {"content": "x,y\n420,0\n"}}


@pytest.mark.slow
def test_a_saturated_link_matches_ergodic_water_filling():
    load = {"traffic.packets_per_s": 200, "network.power_dbm": 15, "policy.name": "static"}
    local = engine(LONE | load | {"slots": 30_000, "warmup_slots": 3_000})
    network = local.roles.setup.network
    density = gamma(4, scale=network.gain_per_w[0, 0]).pdf

    def mean(of, cutoff):
        return quad(lambda g: of(g, cutoff) * density(g), cutoff, 60 * network.gain_per_w[0, 0])[0]

    cutoff = brentq(lambda c: mean(lambda g, c: 1 / c - 1 / g, c) - network.budget_w[0], 1e-3, 1e3)
    expected_bps = 1e7 * mean(lambda g, c: np.log2(g / c), cutoff)

    assert local.run(Callbacks()).throughput_bps == pytest.approx(expected_bps, rel=0.01)


@pytest.mark.slow
def test_a_lone_users_potentials_approach_those_of_value_iteration():
    settings = {"policy.resolution": 1, "traffic.buffer_packets": 4, "policy.drop_penalty": 100}
    local = engine(LONE | settings | {"slots": 60_000})
    first = local.manager.policy.memory["potential"][0].copy()
    result, setup = local.run(Callbacks()), local.roles.setup
    gains = gamma(4).ppf((np.arange(2000) + 0.5) / 2000) * setup.network.gain_per_w[0, 0]
    queue = UserQueue(np.arange(5.0), 0.05, setup.levels_per_nat, 100)

    exact = solve_per_user(queue, gains / result.stations[0].multiplier_per_w, "birth-death")

    learned = local.manager.policy.memory["potential"][0]
    np.testing.assert_allclose(learned, exact.potential, rtol=0.1)
    assert np.abs(learned - exact.potential).sum() < 0.5 * np.abs(first - exact.potential).sum()


def test_the_update_as_printed_collapses():
    printed, mended = (
        simulate({"slots": 6000, "policy.literal_update": literal}) for literal in (True, False)
    )

    assert printed.drop_rate > 0.5 > 0.1 > mended.drop_rate


@pytest.mark.slow
def test_no_user_starves_under_heavy_load():
    heavy = {"traffic.packets_per_s": 16, "network.power_dbm": 35, "network.cells": 19}

    result = simulate(heavy | {"slots": 12_000, "warmup_slots": 9_000})

    assert min(user.throughput_bps for user in result.users) > 0.3 * 16 * 8 * 264_000


def test_policies_stand_in_order_on_a_reference_drop(reference_data):
    files = {"network.sites": "sites.csv", "network.users": "users-1.csv"}
    drop = {key: {"file": str(reference_data / "drops" / name)} for key, name in files.items()}
    queues = []
    for name in ("fca", "static", "greedy", "queue-aware", "queue-aware-plus"):
        result = simulate(drop | {"slots": 6_000, "policy.name": name})
        queues.append(result.mean_queue_packets)
        assert np.mean([station.mean_power_w for station in result.stations]) < 1.05, name

    assert queues == sorted(queues, reverse=True)


@pytest.mark.parametrize("name", ["fca", "static", "greedy"])
def test_muting_empty_queues_helps_a_baseline(name):
    light = {"slots": 3000, "policy.name": name, "traffic.packets_per_s": 3}

    blind, muted = (simulate(light | {"policy.mute_empty": m}) for m in (False, True))

    assert muted.mean_queue_packets < blind.mean_queue_packets
    assert muted.packets.arrived == blind.packets.arrived


def test_weights_and_budgets_are_each_users_and_stations_own():
    even, uneven = (
        simulate({"slots": 8000, "network.power_dbm": [27] + [30] * 6} | more)
        for more in ({}, {"traffic.weights": [1, 30, 1, 1, 1, 1, 1]})
    )

    assert even.stations[0].mean_power_w == pytest.approx(0.5, rel=0.1)
    assert uneven.users[1].mean_queue_packets < even.users[1].mean_queue_packets


def test_a_joint_table_too_large_says_how_large():
    with pytest.raises(netmimo.InputError, match=r"\d.*(B|bytes|entries)"):
        simulate({"policy.name": "queue-aware-joint", "network.users_per_cell": 4})


@pytest.mark.parametrize("more", [{"policy.cost": "outage"}, {"traffic.model": "iid-bits"}])
def test_the_joint_table_serves_other_costs_and_bit_queues(more):
    small = {"network.cells": 2, "slots": 6000, "policy.name": "queue-aware-joint"}

    joint, blind = (simulate(small | more | other) for other in ({}, {"policy.name": "static"}))

    assert joint.mean_cost <= blind.mean_cost
