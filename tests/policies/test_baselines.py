"""The baselines' choices against plain NumPy: pseudo-inverses, determinants and enumeration."""

from itertools import combinations, pairwise

import numpy as np
import pytest

from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.policies.builtin.greedy import Greedy
from netmimo.policies.builtin.static import Static
from netmimo.scenario.schema import Scenario


def run(policy, slots, mute=False, weights=1, **network):
    scenario = Scenario(
        seed=3,
        slots=slots,
        network=network,
        traffic={"packets_per_s": 30, "mean_packet_bytes": 30_000, "weights": weights},
        policy={"name": "greedy", "mute_empty": mute},
    )
    engine = LocalEngine(Roles(scenario, policy))
    for _ in range(slots):
        engine.step()
    return engine.roles.setup


def worth_of(setup, level):
    weight = setup.load.weight / setup.load.weight.mean()
    return weight * (level > 0) if setup.scenario.policy.mute_empty else weight


def semi_orthogonal(network, own_channel, worth):
    """At a crowded station, add in turn the user that spans the largest volume of fading."""
    fading = own_channel / np.sqrt(network.gain_per_w.max(axis=1))[:, None]
    chosen = []
    for station in range(network.stations):
        users = np.flatnonzero(network.station_of_user == station).tolist()
        picked = users if len(users) <= network.antennas else []
        while len(picked) < min(len(users), network.antennas):
            volume = {
                user: np.linalg.det(rows @ rows.conj().T).real
                for user in users
                if user not in picked and worth[user] > 0
                for rows in [fading[[*picked, user]]]
            }
            if not volume:
                break
            picked.append(max(volume, key=volume.get))
        chosen += picked
    return chosen


def sum_rate(network, channel, multiplier, worth, chosen, stations):
    stations = sorted(stations)
    users = [user for user in chosen if network.station_of_user[user] in stations]
    if not users:
        return 0.0
    precoder = np.linalg.pinv(channel[users][:, stations].reshape(len(users), -1))
    price = np.repeat(multiplier[stations], network.antennas) @ abs(precoder) ** 2
    outside = np.delete(network.gain_per_w[users] * network.budget_w, stations, axis=1)
    floor = 1 + outside.sum(axis=1)
    received = np.maximum(worth[users] / price - floor, 0)
    return worth[users] @ np.log1p(received / floor)


def greedy_patterns(network, rate, free, most):
    """Every pattern that the rule gives, over all orders of starting stations."""
    if not free:
        return {frozenset()}
    found = set()
    for first in free:
        cluster = frozenset([first])
        while len(cluster) < most:
            fringe = {b for a in cluster for b in network.neighbours[a]} & (free - cluster)
            if not fringe:
                break
            cluster |= {
                max(sorted(fringe), key=lambda b: rate[cluster | {b}] - rate[frozenset([b])])
            }
        rest = greedy_patterns(network, rate, free - cluster, most)
        found |= {pattern | {cluster} for pattern in rest}
    return found


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"users_per_cell": 2, "weights": [1, 3] * 7, "power_dbm": [20, 30, 35, 25, 40, 30, 30]},
        {"users_per_cell": 3, "antennas": 2, "max_cluster_size": 2},
        {"users_per_cell": 2, "mute": True, "max_cluster_size": 4},
    ],
    ids=["default", "unequal", "crowded", "muted"],
)
def test_greedy_grows_each_cluster_by_its_best_neighbour(settings):
    seen = []

    class Watched(Greedy):
        def pattern(self, view):
            pattern = super().pattern(view)
            seen.append([a.copy() for a in (view.links, view.multiplier, view.level, pattern)])
            return pattern

    setup = run(Watched, 40, cells=7, **settings)
    network, most = setup.network, setup.scenario.network.max_cluster_size
    everyone, checked = range(network.stations), 0
    for links, multiplier, level, pattern in seen[-15:]:
        channel = np.take_along_axis(links, setup.links.of_station[:, :, None], axis=1)
        worth, own = worth_of(setup, level), channel[range(network.users), network.station_of_user]
        chosen = semi_orthogonal(network, own, worth)
        rate = {
            frozenset(stations): sum_rate(network, channel, multiplier, worth, chosen, stations)
            for size in range(1, most + 1)
            for stations in combinations(everyone, size)
        }
        found = frozenset(frozenset(np.flatnonzero(pattern == c).tolist()) for c in set(pattern))
        assert found in greedy_patterns(network, rate, frozenset(everyone), most)
        checked += bool(worth.any())
    assert checked == 15


def test_greedy_starts_at_every_station_equally_often():
    alone = []

    class Watched(Greedy):
        def pattern(self, view):
            # With no channel every gain ties, and the first station takes its lowest neighbour.
            view.links = np.zeros_like(view.links)
            pattern = super().pattern(view)
            alone.append(int(np.flatnonzero(pattern < 3)[0]))
            return pattern

    run(Watched, 600, cells=3, max_cluster_size=2)
    assert alone.count(1) / 600 == pytest.approx(1 / 3, abs=0.06)  # Station 2 went first.
    assert alone.count(1) + alone.count(2) == 600


@pytest.mark.parametrize("mute", [False, True])
def test_a_crowded_station_serves_the_users_of_semi_orthogonal_selection(mute):
    choices = []

    class Watched(Static):
        def precoders(self, view):
            network, precoder = self.setup.network, super().precoders(view)
            own = np.zeros((network.users, network.antennas), dtype=complex)
            for stations, users, _ in view.clusters():
                place = np.searchsorted(stations, network.station_of_user[users])
                own[users] = view.channel[users, place]
            worth = worth_of(self.setup, view.level)
            wanted = [user for user in semi_orthogonal(network, own, worth) if worth[user] > 0]
            choices.append((np.flatnonzero(precoder.any(axis=(1, 2))).tolist(), sorted(wanted)))
            return precoder

    run(Watched, 100, mute, cells=4, antennas=3, users_per_cell=[6, 2, 4, 3])
    assert all(served == wanted for served, wanted in choices)
    assert sum(a != b for a, b in pairwise(choices)) > 50
