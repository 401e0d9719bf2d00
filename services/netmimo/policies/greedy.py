"""The paper's third baseline: greedy dynamic clustering on instantaneous channels."""

import math
from typing import NamedTuple

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints, Keys
from netmimo.jit import kernel
from netmimo.policies.base import Needs
from netmimo.policies.filling import peak_w
from netmimo.policies.setup import Setup
from netmimo.policies.sum_rate import SumRate
from netmimo.policies.views import ControllerView
from netmimo.radio.clusters import Clusters
from netmimo.radio.precoding import squared, zero_force
from netmimo.radio.streams import Purpose, stream_keys, uniform


class _Reports(NamedTuple):
    """All that decides a candidate cluster's sum rate in a slot."""

    links: Complexes
    link_of_station: Ints
    multiplier: Floats
    worth: Floats
    nulled: Bools
    floor: Floats
    cluster_stations: Ints
    member_start: Ints
    member_user: Ints


class _Scratch(NamedTuple):
    """The other arguments of `zero_force`."""

    channel: Complexes
    precoder: Complexes
    equal_cost: Floats
    no_slack: Floats
    active: Ints
    deficient: Ints


class Greedy(SumRate):
    """Grows clusters for the sum rate in every slot, from channels sent to the controller."""

    reads = ("mute_empty",)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        network, clusters = setup.network, setup.clusters
        self._keys = stream_keys(setup.scenario.seed, Purpose.POLICY, np.arange(network.stations))
        self._peak_w = peak_w(setup)
        self._growth = _ways_to_grow(clusters)
        self._own_link = setup.links.of_station[self._users, network.station_of_user]
        shape = (network.users, clusters.stations.shape[1], network.antennas)
        self._scratch = _Scratch(
            np.zeros(shape, dtype=np.complex128),
            np.zeros(shape, dtype=np.complex128),
            np.ones(network.stations),
            np.zeros(network.users),
            np.zeros(1, dtype=np.int64),
            np.zeros(len(clusters), dtype=np.int64),
        )

        # Noise and mean interference for each member, with every outside station at its budget.
        received = np.pad(network.gain_per_w * network.budget_w, ((0, 0), (0, 1)))
        stations = np.repeat(clusters.stations, np.diff(clusters.member_start), axis=0)
        inside = received[clusters.member_user[:, None], stations].sum(axis=1)
        self._floor = 1 + np.maximum(received.sum(axis=1)[clusters.member_user] - inside, 0)

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        return Needs(queues=setup.scenario.policy.mute_empty, controller_channels=True)

    def pattern(self, view: ControllerView) -> Ints:
        assert view.links is not None
        assert view.multiplier is not None
        clusters, worth = self.setup.clusters, self._worth(view.level)
        reports = _Reports(
            view.links,
            self.setup.links.of_station,
            np.maximum(view.multiplier, self._peak_price(worth)),
            worth,
            self._take_turns(view.links, self._own_link, worth),
            self._floor,
            clusters.stations,
            clusters.member_start,
            clusters.member_user,
        )
        return _grow_clusters(self._keys, view.slot, *self._growth, reports, self._scratch)

    def _peak_price(self, worth: Floats) -> Floats:
        """About what holds each station to its peak, whose multiplier may have sunk to nothing."""
        network = self.setup.network
        served = np.bincount(network.station_of_user, worth, network.stations)
        return np.clip(served, 1, network.antennas) / (2 * self._peak_w)


def _ways_to_grow(clusters: Clusters) -> tuple[Ints, Ints]:
    """Where each cluster's rows start, and rows of (a neighbour, the cluster that it makes)."""
    ways = [
        (smaller, station, cluster)
        for stations, cluster in clusters.index.items()
        for place, station in enumerate(stations)
        if (smaller := clusters.index.get(stations[:place] + stations[place + 1 :])) is not None
    ]
    rows = np.array(sorted(ways), dtype=np.int64).reshape(-1, 3)
    return rows[:, 0].searchsorted(np.arange(len(clusters) + 1)), rows[:, 1:].copy()


@kernel
def _grow_clusters(
    keys: Keys, slot: int, way_start: Ints, ways: Ints, reports: _Reports, scratch: _Scratch
) -> Ints:
    """Start at a random free station; add the free neighbour that gains most over being alone."""
    order, alone = np.empty(keys.size, np.int64), np.empty(keys.size)
    pattern = np.empty(keys.size, np.int64)
    for station in range(keys.size):
        place = int(uniform(keys[station], slot) * (station + 1))  # Fisher and Yates's shuffle.
        order[station] = order[place]
        order[place] = station
        alone[station], pattern[station] = _sum_rate(station, reports, scratch), -1

    for first in order:
        grown = first if pattern[first] < 0 else -1
        while grown >= 0:
            cluster, grown, most = grown, -1, -math.inf
            for station in reports.cluster_stations[cluster]:
                if station >= 0:
                    pattern[station] = cluster
            for way in range(way_start[cluster], way_start[cluster + 1]):
                neighbour, larger = ways[way, 0], ways[way, 1]
                if pattern[neighbour] < 0:
                    gain = _sum_rate(larger, reports, scratch) - alone[neighbour]
                    if gain > most:
                        grown, most = larger, gain
    return pattern


@kernel
def _sum_rate(cluster: int, reports: _Reports, scratch: _Scratch) -> float:
    """What the cluster's manager would reach by zero forcing and water-filling."""
    channel, precoder, worth = scratch.channel, scratch.precoder, reports.worth
    first, last = reports.member_start[cluster], reports.member_start[cluster + 1]
    stations = reports.cluster_stations[cluster]
    size = stations.size
    while stations[size - 1] < 0:
        size -= 1
    for user in reports.member_user[first:last]:
        for j in range(size):
            link = reports.link_of_station[user, stations[j]]
            for a in range(channel.shape[2]):
                channel[user, j, a] = reports.links[user, link, a]
    scratch.active[0] = cluster
    zero_force(
        channel,
        scratch.active,
        reports.cluster_stations,
        reports.member_start,
        reports.member_user,
        worth,
        reports.nulled,
        scratch.equal_cost,
        scratch.no_slack,
        scratch.deficient,
        precoder,
    )
    total = 0.0
    for member in range(first, last):
        user, received, price = reports.member_user[member], 0j, 0.0
        for j in range(size):
            for a in range(channel.shape[2]):
                received += channel[user, j, a] * precoder[user, j, a]
                price += reports.multiplier[stations[j]] * squared(precoder[user, j, a])
        if price > 0:
            # At the water level worth / price, this is 1 + SINR.
            ratio = worth[user] * squared(received) / (price * reports.floor[member])
            total += worth[user] * math.log(max(ratio, 1.0))
    return total
