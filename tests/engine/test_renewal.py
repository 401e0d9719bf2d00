"""Building the roles again in the middle of a run, on the same or on other gains."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.policies.registry import BUILT_IN
from netmimo.results.checkpoint import Checkpoint
from netmimo.rpc.attempt import Attempt
from tests.helpers import engine, scenario

SLOTS = 70
SPARSE = {"network.interference": "sparse", "network.near_stations": 2}
SPARSE |= {"network.max_cluster_size": 2}
HARD = {"link.model": "nr", "channel.speed_m_per_s": 1, "channel.estimation_error": 0.05}
HARD |= {"backhaul.bs_to_cm": {"delay_slots": 2, "loss": 0.1}, "backhaul.bsc_to_bs.delay_slots": 2}


def gains_db(seed, homes=range(6)):
    """Six users and six stations, of which each user's own is the strongest."""
    gain_db = np.random.default_rng(seed).uniform(-135, -112, (6, 6))
    gain_db[np.arange(6), homes] = -110 + seed
    return gain_db


def roles(policy, gain_db, settings):
    sites = {"content": [[500 * (k % 3), 400 * (k // 3) + 30 * k] for k in range(6)]}
    gains = {"content": gain_db.tolist(), "quantity": "gain_db"}
    network = {"network.sites": sites, "network.gains": gains, "traffic.packets_per_s": 30}
    return Roles(scenario({"policy.name": policy} | network | settings))


def run_on(local, slots=SLOTS):
    for _ in range(slots):
        local.step()
    return local


def assert_same(one, other):
    assert one.result().digest == other.result().digest
    first, second = one.checkpoint().flat(), other.checkpoint().flat()
    assert first.keys() == second.keys()
    for name in first.keys() - {"stations/user/ring"}:  # Its free places hold leftovers.
        assert_array_equal(first[name], second[name], name)


@pytest.mark.parametrize(
    ("policy", "settings"),
    [(policy, {"network.cells": 3}) for policy in BUILT_IN]
    + [("queue-aware-plus", SPARSE | HARD), ("user-centric", SPARSE | HARD)],
)
def test_the_same_gains_change_nothing(policy, settings):
    settings = settings | {"policy.name": policy, "traffic.packets_per_s": 30}
    local = engine(settings, slots=33)
    network = local.roles.setup.network

    local.renew(replace(network, gain_per_w=network.gain_per_w.copy()))

    assert_same(run_on(local), engine(settings, slots=33 + SLOTS))


@pytest.mark.parametrize(
    ("policy", "settings", "homes"),
    [
        ("queue-aware", SPARSE, range(6)),
        ("queue-aware-plus", SPARSE | HARD, range(6)),
        ("user-centric", HARD, range(6)),
        ("wmmse", {}, range(6)),
        ("proportional-fair", SPARSE | HARD, [1, 1, 2, 5, 4, 3]),
    ],
)
def test_other_gains_give_what_a_scenario_with_them_gives_from_a_checkpoint(
    policy, settings, homes
):
    before = roles(policy, gains_db(0), settings)
    after = roles(policy, gains_db(1, homes), settings)
    local = run_on(LocalEngine(before), 33)
    saved, moved = local.checkpoint().to_bytes(), after.setup.network

    local.renew(
        replace(
            before.setup.network, gain_per_w=moved.gain_per_w, station_of_user=moved.station_of_user
        )
    )

    assert_same(run_on(local), run_on(LocalEngine(after, Checkpoint.from_bytes(saved))))
    unmoved = run_on(LocalEngine(before, Checkpoint.from_bytes(saved)))
    assert local.result().throughput_bps != unmoved.result().throughput_bps
    assert not np.array_equal(local.roles.setup.links.station, before.setup.links.station)


def test_an_attempt_routes_by_the_renewed_attachment():
    before = roles("proportional-fair", gains_db(0), {})
    after = roles("proportional-fair", gains_db(1, [5, 4, 4, 3, 4, 0]), {})

    def routed(plan):
        attempt = Attempt(plan, 3, 2)
        attempt.layouts.pattern.message.pattern[...] = np.arange(6)
        attempt.route()
        return attempt.routes.counts.tolist()

    assert routed(before.renewed(after.setup.network)) == routed(after) != routed(before)


@pytest.mark.parametrize(
    ("policy", "gain_db", "problem"),
    [
        ("queue-aware", gains_db(0, [1, 0, 2, 3, 4, 5]), "cannot follow a user"),
        ("proportional-fair", gains_db(0)[:5], "same users and stations"),
        ("user-centric", gains_db(1), "reach"),
    ],
    ids=["members", "users", "sets"],
)
def test_state_that_does_not_fit_is_refused_and_the_run_goes_on(policy, gain_db, problem):
    before = roles(policy, gains_db(0), SPARSE)
    local = run_on(LocalEngine(before), 10)

    with pytest.raises(ValueError, match=problem):
        local.renew(roles(policy, gain_db, SPARSE).setup.network)

    assert_same(run_on(local, 10), run_on(LocalEngine(before), 20))
