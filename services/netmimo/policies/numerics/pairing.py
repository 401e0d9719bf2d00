"""Multi-user selection: which of a cluster's users share a slot.

Users join one at a time, each time the one that most raises Σ weight · rate - price · power, until
none does. Rates are those of zero forcing, with each station water-filling over its own users.
A candidate's channel is kept as a mix of the chosen channels plus a residual that is orthogonal to
them. Its own cost is then 1 / ‖residual‖², and it adds |mix|² times that to each chosen user's.
"""

import math

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.jit import ArrayRecord, entry, inline, lean
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ManagerView
from netmimo.policies.numerics.water_level import Basin, poured, water_level
from netmimo.radio.clusters import Clusters, stations_of, users_of
from netmimo.radio.precoding import squared

_TOLERANCE = 1e-9


class Pairing(ArrayRecord):
    """The terms of `choose`, its result, and working space for one cluster."""

    clusters: Clusters
    station_of_user: Ints
    active: Ints
    channel: Complexes
    weight: Floats  # (users,) as are the next two
    interference: Floats
    leak: Floats  # through errors in the reports, were all power for others; less that interference
    gap: float  # to Shannon's rate
    most_sinr: float  # over that gap
    cap_w: Floats  # (stations,) as is the next
    price_per_w: Floats

    chosen: Bools  # (users,) as is the next
    power_w: Floats  # that a chosen user can expect

    cost: Floats  # (stations,) of a watt, as precoders would see it
    # By a user's place in the cluster:
    residual: Complexes
    mix: Complexes
    promise: Floats  # what it added when last tried, which seldom grows; 0 once it is out
    # By the order of choice:
    stream_user: Ints
    stream_cost: Floats  # of a unit of received power
    trial_cost: Floats
    basin: Basin

    @classmethod
    def empty(cls, setup: Setup) -> "Pairing":
        network, clusters = setup.network, setup.clusters
        users, positions, most = network.users, clusters.stations.shape[1], clusters.most_users
        streams = min(most, positions * network.antennas)
        return cls(
            clusters=clusters,
            station_of_user=network.station_of_user,
            active=np.zeros(network.stations, dtype=np.int64),
            channel=np.zeros((users, positions, network.antennas), dtype=np.complex128),
            weight=np.zeros(users),
            interference=np.zeros(users),
            leak=np.zeros(users),
            gap=setup.snr_gap,
            most_sinr=math.expm1(min(setup.most_nats, 50.0)),
            cap_w=np.full(network.stations, setup.peak_w),
            price_per_w=np.zeros(network.stations),
            chosen=np.zeros(users, dtype=np.bool_),
            power_w=np.zeros(users),
            cost=np.ones(network.stations),
            residual=np.zeros((most, positions * network.antennas), dtype=np.complex128),
            mix=np.zeros((most, streams), dtype=np.complex128),
            promise=np.zeros(most),
            stream_user=np.zeros(streams, dtype=np.int64),
            stream_cost=np.zeros(streams),
            trial_cost=np.zeros(streams),
            basin=Basin.empty(streams),
        )

    def expect_leaks(self, setup: Setup, view: ManagerView) -> None:
        """Before `choose`. Stations send their steady power. A leak once heard counts only once."""
        if setup.csi:
            serving = view.serving[view.users]
            steady_w = np.minimum(setup.network.budget_w, setup.peak_w)[serving]
            unknown = setup.csi.unknown_gain(view.slot, view.users, serving)
            leak = (unknown * steady_w).sum(axis=1) * setup.csi.past_nulls[view.users]
            self.leak[view.users] = np.maximum(leak - view.mean_interference[view.users], 0)

    def choose(self, view: ManagerView) -> Bools:
        """By priorities and mean interference. A station needs a finite cap, or a price."""
        self.active[: view.active.size] = view.active
        self.channel[...], self.weight[...] = view.channel, view.priority
        self.interference[...] = view.mean_interference
        _choose(self, view.active.size)
        return self.chosen


@entry
@lean
def _choose(work: Pairing, active: int) -> None:
    for cluster in work.active[:active]:
        stations, users = stations_of(work.clusters, cluster), users_of(work.clusters, cluster)
        _open(work, stations, users)
        count, value = 0, 0.0
        while count < min(work.stream_user.size, stations.size * work.channel.shape[2]):
            best = _best_addition(work, stations, users, count, value)
            if best < 0:
                break
            value = _try(work, stations, users[best], best, count)
            count += 1
            for i in range(count):
                work.stream_cost[i] = work.trial_cost[i]
            work.chosen[users[best]], work.promise[best] = True, 0.0
            _project(work, users.size, best, count - 1)
        for station in stations:
            _fill(work, station, work.stream_cost, count)


@lean
def _open(work: Pairing, stations: Ints, users: Ints) -> None:
    heaviest, antennas = 1e-100, work.channel.shape[2]
    for user in users:
        heaviest = max(heaviest, work.weight[user])
    for station in stations:
        work.cost[station] = work.price_per_w[station] + heaviest / work.cap_w[station]
    for k, user in enumerate(users):
        work.chosen[user] = False
        work.promise[k] = math.inf if work.weight[user] > 0 else 0.0
        for j in range(work.channel.shape[1] if work.weight[user] > 0 else 0):
            scale = 1 / math.sqrt(work.cost[stations[j]]) if j < stations.size else 0.0
            for a in range(antennas):
                work.residual[k, j * antennas + a] = work.channel[user, j, a] * scale


@lean
def _best_addition(work: Pairing, stations: Ints, users: Ints, count: int, value: float) -> int:
    """The place of the user that adds most, or -1."""
    best, most = -1, _TOLERANCE * value
    for k, user in enumerate(users):
        if work.promise[k] > most:
            work.promise[k] = _try(work, stations, user, k, count) - value
            if work.promise[k] > most:
                best, most = k, work.promise[k]
    return best


@lean
def _try(work: Pairing, stations: Ints, user: int, k: int, count: int) -> float:
    """The cluster's value with this user beside those chosen."""
    left = _norm(work.residual, k)
    if not left > 1e-100:
        return 0.0
    work.stream_user[count], work.trial_cost[count] = user, 1 / left
    for i in range(count):
        work.trial_cost[i] = work.stream_cost[i] + squared(work.mix[k, i]) / left
    value = 0.0
    for station in stations:
        value += _fill(work, station, work.trial_cost, count + 1)
    return value


@lean
def _fill(work: Pairing, station: int, costs: Floats, count: int) -> float:
    """Water-fill one station's users, and set their `power_w`. Returns their value."""
    basin, size, price = work.basin, 0, work.price_per_w[station]
    for_others = 1 - 1 / max(count, 1)
    for i in range(count):
        user = work.stream_user[i]
        if work.station_of_user[user] == station:
            basin.user[size], basin.weight[size] = user, work.weight[user]
            floor = work.gap * (1 + work.interference[user] + work.leak[user] * for_others)
            basin.floor[size] = floor * costs[i] / work.cost[station]
            basin.depth[size] = basin.floor[size] * work.most_sinr
            size += 1
    level, value = min(water_level(basin, size, work.cap_w[station]), 1 / price), 0.0
    for i in range(size):
        work.power_w[basin.user[i]] = power_w = poured(basin, i, level)
        value += basin.weight[i] * math.log1p(power_w / basin.floor[i]) - price * power_w
    return value


@lean
def _project(work: Pairing, users: int, best: int, stream: int) -> None:
    residual, mix, left = work.residual, work.mix, _norm(work.residual, best)
    for k in range(users):
        if work.promise[k] > 0:
            along = 0j
            for x in range(residual.shape[1]):
                along += residual[k, x] * residual[best, x].conjugate()
            mix[k, stream] = along = along * (1 / left)
            for x in range(residual.shape[1]):
                residual[k, x] -= along * residual[best, x]
            for i in range(stream):
                mix[k, i] -= along * mix[best, i]


@inline
def _norm(rows: Complexes, k: int) -> float:
    total = 0.0
    for x in range(rows.shape[1]):
        total += squared(rows[k, x])
    return total
