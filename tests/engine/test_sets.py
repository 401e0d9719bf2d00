"""Serving sets through a whole slot, against brute force."""

import numpy as np
import pytest

import netmimo
from netmimo.engine.callbacks import Callbacks
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.policies.builtin.plus import QueueAwarePlus
from netmimo.results.checkpoint import Checkpoint
from tests.helpers import (
    engine,
    network_wide,
    open_slot,
    received,
    scenario,
    simulate,
    true_channel,
)

BUSY = {"traffic.packets_per_s": 40, "network.users_per_cell": [2, 0, 1, 1, 3, 1, 1]}
SECTORS = {"network.sectors": 3, "network.cells": 3, "traffic.packets_per_s": 40}


class Wandering(netmimo.Policy):
    """New sets of any size, the empty one included, in every slot."""

    trial = False

    def serving_sets(self, view):
        random, network = self.random(view.slot), self.setup.network
        sizes = random.integers(self.setup.positions + 1, size=network.users)
        return [random.permutation(network.stations)[:size] for size in sizes]


def as_sets(table):
    return [set(row) - {-1} for row in table.tolist()]


def neighbours(sets, user):
    return [other for other, held in enumerate(sets) if other != user and held & sets[user]]


@pytest.mark.parametrize("peak_dbm", [None, 25])
def test_rates_and_the_powers_learned_from_are_those_sent(peak_dbm):
    learned = []

    class Learner(Wandering):
        def learn(self, view, power_w, outcome):
            learned.append(power_w.copy())

    local = engine(BUSY | {"network.peak_power_dbm": peak_dbm}, Learner, slots=10)
    setup, most_w = local.roles.setup, 0
    for _ in range(15):
        seen = open_slot(local)
        local.manager.learn(seen.outcome)
        seen.power_w = learned[-1]
        gain, interference = received(setup, seen)
        beams = network_wide(setup, seen.report.pattern, seen.precoder)
        most_w = max(most_w, (seen.power_w @ abs(beams) ** 2).reshape(7, 4).sum(axis=1).max())

        expected = np.log1p(gain * seen.power_w / (1 + interference))
        np.testing.assert_allclose(seen.outcome.rate_nats, expected, rtol=1e-6, atol=1e-12)
    assert most_w == pytest.approx(setup.peak_w) if peak_dbm else most_w > 1


def test_a_manager_sees_its_users_neighbours_and_no_one_else():
    class Looking(Wandering):
        def precoders(self, view):
            assert view.links is None
            self.seen = list(view.neighbourhoods())
            return view.zero_forcing()

    local = engine(BUSY, Looking, slots=5)
    for _ in range(5):
        slot = open_slot(local)
        sets, seen = as_sets(slot.report.pattern), local.manager.policy.seen
        channel = true_channel(local.roles.setup, slot.slot).reshape(9, 7, 4)

        assert sorted(each.users[0] for each in seen) == [u for u in range(9) if sets[u]]
        for stations, (user, *others), heard in seen:
            assert (stations.tolist(), others) == (sorted(sets[user]), neighbours(sets, user))
            expected = channel[[user, *others]][:, stations].reshape(len(heard), -1)
            np.testing.assert_array_equal(heard, expected)


def test_zero_forcing_is_the_pseudo_inverse_over_the_busy_neighbours():
    local, checked = engine(BUSY | {"network.antennas": 12}, Wandering, slots=10), 0
    seen = open_slot(local)
    sets, busy = as_sets(seen.report.pattern), seen.report.level > 0
    channel = true_channel(local.roles.setup, seen.slot).reshape(9, 7, 12)
    for user in (user for user in range(9) if sets[user] and busy[user]):
        rows = [user, *(other for other in neighbours(sets, user) if busy[other])]
        beam = np.linalg.pinv(channel[rows][:, sorted(sets[user])].reshape(len(rows), -1))[:, 0]
        found = seen.precoder[user, : len(sets[user])].ravel()
        np.testing.assert_allclose(found, beam / np.linalg.norm(beam), atol=1e-7)
        checked += len(rows) > 1
    assert checked > 1


def test_signalling_counts_each_managers_copy():
    local = engine(BUSY | {"warmup_slots": 0, "backhaul.max_rounds": 1}, Wandering)
    home, sizes, messages = local.roles.setup.network.station_of_user, [], []
    for _ in range(10):
        sets, size, count = as_sets(open_slot(local).report.pattern), 0, 0
        for manager in range(7):
            own = np.flatnonzero(home == manager).tolist()
            pairs = [(u, v) for u in own for v in (u, *neighbours(sets, u))]
            users, links = {v for _, v in pairs}, {(v, b) for u, v in pairs for b in sets[u]}
            used = {manager}.union(*(sets[u] for u in own))
            size += len(users) * (4 + 3 * 4) + len(links) * 4 * 8 + len(used) * 8
            count += len(used | {home[v] for v in users})
        sizes.append(size)
        messages.append(count)

    counted = local.result().signalling["bs_to_cm"]

    assert counted.bytes_per_slot == pytest.approx(np.mean(sizes))
    assert counted.messages_per_slot == pytest.approx(np.mean(messages))


@pytest.mark.parametrize("name", ["queue-aware", "user-centric", "full-cooperation", "fca"])
def test_data_is_shared_once_with_each_other_site_that_sends_it(name):
    local = engine(SECTORS | {"policy.name": name, "warmup_slots": 0})
    setup, shared_bits, before = local.roles.setup, 0.0, 0.0
    site = setup.network.site_of_station
    for slot in range(1, 13):
        seen = open_slot(local)
        sent = np.array([user.throughput_bps for user in local.result().users]) * slot * 0.005
        sends = network_wide(setup, seen.report.pattern, seen.precoder).reshape(9, 9, 4).any(axis=2)
        for user, home in enumerate(setup.network.station_of_user):
            shared_bits += (sent - before)[user] * len({*site[sends[user]]} - {site[home]})
        before = sent

    assert local.result().shared_data_bps == pytest.approx(shared_bits / (12 * 0.005))
    assert (shared_bits > 0) == (name != "fca")


def test_sets_within_a_site_need_no_backhaul():
    within = SECTORS | {"policy.name": "user-centric", "network.cooperation": "site", "slots": 60}
    faults = {"backhaul.bs_to_cm.delay_slots": 3, "backhaul.cm_to_bs.loss": 0.5}
    across = within | {"network.cooperation": "any"}

    result = simulate(within)

    assert result.shared_data_bps == 0
    assert simulate(within | faults).digest == result.digest
    assert simulate(across | faults).throughput_bps < 0.8 * simulate(across).throughput_bps


def test_outages_take_a_station_out_of_sets_and_leave_a_managers_users_alone():
    outages = [
        {"role": "bs", "station": 0, "start_slot": 1, "slots": 1},
        {"role": "cm", "station": 2, "start_slot": 2, "slots": 1},
    ]
    local = engine({"policy.name": "user-centric", "backhaul.outages": outages})

    usual, no_station, no_manager, after = (open_slot(local).report.pattern for _ in range(4))

    assert as_sets(no_station) == [set(), *(held - {0} for held in as_sets(usual)[1:])]
    assert as_sets(no_manager) == [*as_sets(usual)[:2], {2}, *as_sets(usual)[3:]]
    assert (after == usual).all()


def test_late_sets_last_through_a_checkpoint():
    late = {"backhaul.bsc_to_bs.delay_slots": 4, "policy.pattern_period_slots": 3, "slots": 40}
    local = engine(BUSY | late, Wandering, slots=20)
    saved = Checkpoint.from_bytes(local.checkpoint().to_bytes())

    resumed = LocalEngine(local.roles, saved).run(Callbacks())

    assert resumed.digest == local.run(Callbacks()).digest
    assert resumed.series[-1].serving == local.result().series[-1].serving
    saved.stations["user/serving"][0] = 99
    with pytest.raises(ValueError, match="user 0 cannot be served"):
        LocalEngine(local.roles, saved)


def test_results_show_who_serves_whom():
    many = {"network.cells": 12, "network.max_cluster_size": 9, "slots": 20}

    own = simulate(many | {"policy.name": "user-centric"})
    full = simulate(many | {"policy.name": "full-cooperation"})

    assert {len(stations) for stations in own.series[-1].serving} == {9}
    assert own.series[-1].cluster == list(range(12))
    assert max(station.mean_cluster_size for station in own.stations) == 9
    assert (full.series[-1].serving, full.series[-1].cluster) == (None, [0] * 12)
    assert {station.mean_cluster_size for station in full.stations} == {12}
    with pytest.raises(netmimo.InputError, match=r"max_cluster_size: should be at most 7"):
        simulate(many)


@pytest.mark.parametrize(
    ("sets", "problem"),
    [
        (None, "a list of stations for each user"),
        ([0] * 7, "a list of stations for each user"),
        ([[0]] * 6, "each of the 7 users"),
        ([[0, 1, 2, 3]] * 7, "more than 3 station"),
        ([[1, 1]] * 7, r"user 0 cannot be served by \[1, 1\]"),
        ([[7]] * 7, "within its reach"),
        (np.full((7, 2), -2), "within its reach"),
        ([[0.5]] * 7, "whole numbers"),
    ],
)
def test_bad_sets_are_refused_by_name(sets, problem):
    class Bad(netmimo.Policy):
        def serving_sets(self, view):
            return sets

    with pytest.raises(netmimo.PolicyError, match=problem):
        engine(policy=Bad, slots=1)


def test_a_policy_for_clusters_cannot_choose_sets():
    class Both(QueueAwarePlus):
        serving_sets = Wandering.serving_sets

    with pytest.raises(netmimo.InputError, match="both serving_sets and a pattern"):
        Roles(scenario(), Both)


@pytest.mark.slow
def test_the_trial_passes_a_plug_in_unless_it_reads_a_strangers_queue():
    class Local(Wandering):
        trial = True

        def learn(self, view, power_w, outcome):
            return None

    class Nosy(Local):
        def priorities(self, view):
            return view.level * (1.0 + view.level.sum())

    settings = BUSY | {"slots": 12, "network.peak_power_dbm": 30}

    assert not engine(settings, Local).verdict.refusal
    assert "two managers decide otherwise" in engine(settings, Nosy).verdict.refusal


def test_every_set_may_be_empty():
    class Nobody(netmimo.Policy):
        def serving_sets(self, view):
            return [[]] * 7

    assert engine(policy=Nobody, slots=30).result().throughput_bps == 0
