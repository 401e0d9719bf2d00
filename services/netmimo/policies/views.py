"""What a policy may see. Arrays are reused from slot to slot: copy what you keep."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from netmimo.arrays import AnyArray, Bools, Complexes, Floats, Ints
from netmimo.jit import kernel
from netmimo.policies.filling import slot_limit_w, water_fill
from netmimo.policies.setup import Setup
from netmimo.radio.precoding import squared, zero_force


class Outcome(NamedTuple):
    """What became of each user in a slot."""

    rate_nats: Floats  # ln(1 + SINR) obtained, with the true channel and interference
    next_level: Ints  # after service and arrivals
    mean_arrivals: Floats  # levels a slot, estimated so far


class Update(NamedTuple):
    """New values for entries of the controller's table. An entry belongs to one cluster."""

    entries: Ints
    values: Floats


class UserMean(IntEnum):
    """Columns of `Bulletin.users`. Interference is in units of the noise power."""

    ARRIVALS = 0  # levels offered, dropped ones included
    LEVEL = 1
    BUSY = 2  # 1 if the queue holds anything
    PRECODED = 3  # 1 if the user has a precoder; only then are the rest measured
    INTERFERENCE = 4
    RATE_NATS = 5
    HARM = 6  # nats lost to one more unit of interference
    LEVEL_HARM = 7  # the same, times the level


class Bulletin(NamedTuple):
    """Slowly changing numbers from every station: means over the slots since the last one."""

    users: Floats  # (users, UserMean)
    power_w: Floats  # (stations,)
    multiplier: Floats  # (stations,) the latest, per watt


class ControllerView:
    """What the controller knows when it picks a pattern."""

    slot: int
    level: Ints  # (users,) queue lengths
    table: Floats  # what the managers have reported
    previous: Ints | None  # the last pattern chosen
    cheapest: Callable[[Floats], Ints]  # from a cost for each cluster to the best pattern
    multiplier: Floats | None  # (stations,) only with Needs.controller_channels
    links: Complexes | None  # (users, links, antennas) likewise; see Setup.links, up to its reach


class ActiveCluster(NamedTuple):
    stations: Ints
    users: Ints
    channel: Complexes  # (users, stations × antennas)


class ManagerView:
    """What a manager knows in a slot. Arrays span the network; only rows of `users` mean anything.

    Which clusters share a manager depends on the engine. Decide for each cluster from its own
    rows alone, and the result is the same everywhere.
    """

    slot: int
    active: Ints  # this manager's clusters in the slot's pattern
    users: Ints  # their users
    member: Ints  # (users,) each one's index among Clusters.member_user
    pattern: Ints  # (stations,) each station's cluster
    level: Ints  # (users,) queue lengths
    multiplier: Floats  # (stations,) price of a watt
    channel: Complexes  # (users, cluster positions, antennas) estimate; |h|² is SNR per watt
    links: Complexes | None  # (users, links, antennas) only with Needs.all_channels
    priority: Floats  # (users,) from Policy.priorities
    precoder: Complexes  # from Policy.precoders, as are the next two
    gain_per_w: Floats  # (users,) |h · w|²
    price_per_w: Floats  # (users,) Σ multiplier ‖w‖² over the cluster's stations
    norms: Floats  # (users, cluster positions) ‖w‖² at each station
    most_sinr: Floats  # (users,) past which the backlog or `max_bps_per_hz` allows no more bits
    interference: Floats  # (users,) over the noise power, under the last round's powers

    def __init__(self, setup: Setup, deficient: Ints) -> None:
        network = setup.network
        self._clusters = setup.clusters
        self._station_of_user = network.station_of_user
        self._crowded = np.bincount(network.station_of_user).max() > network.antennas
        self._everyone = np.ones(network.users, dtype=np.bool_)
        self._no_slack = np.zeros(network.users)
        self._equal_cost = np.ones(network.stations)
        self._deficient = deficient
        self._limit_w = slot_limit_w(setup)
        self.interference = np.zeros(network.users)
        shape = (network.users, setup.clusters.stations.shape[1], network.antennas)
        self._precoder = np.zeros(shape, dtype=np.complex128)
        self.filled_w = np.zeros(network.users)

    def clusters(self) -> Iterator[ActiveCluster]:
        """This manager's active clusters, one by one."""
        clusters = self._clusters
        for cluster in self.active:
            size = clusters.size[cluster]
            first, last = clusters.member_start[cluster : cluster + 2]
            users = clusters.member_user[first:last]
            channel = self.channel[users, :size].reshape(len(users), size * self.channel.shape[2])
            yield ActiveCluster(clusters.stations[cluster, :size], users, channel)

    def select_users(self) -> Bools:
        """Everyone; but at a station with more users than antennas, as many as it has antennas,
        the highest in priority × ln(1 + ‖h‖²)."""
        if not self._crowded:
            return self._everyone
        return _select(self.channel, self.users, self._station_of_user, self.priority)

    def zero_forcing(
        self,
        nulled: Bools | None = None,
        station_cost: Floats | None = None,
        slack: Floats | None = None,
    ) -> Complexes:
        """Unit-norm precoders for the nulled users (by default `select_users`) with priority.

        They minimise the norm, weighted by a positive `station_cost` if given. A positive `slack`
        lets a user receive some leakage, priced at its inverse: regularised zero forcing.
        """
        clusters, everyone = self._clusters, self._everyone
        zero_force(
            self.channel,
            self.active,
            clusters.stations,
            clusters.member_start,
            clusters.member_user,
            self.priority,
            self.select_users() if nulled is None else like(everyone, nulled, "nulled"),
            self._equal_cost
            if station_cost is None
            else like(self._equal_cost, station_cost, "station_cost"),
            self._no_slack if slack is None else like(self._no_slack, slack, "slack"),
            self._deficient,
            self._precoder,
        )
        return self._precoder

    def water_fill(self, interference: Floats, price_per_w: Floats | None = None) -> Floats:
        """The powers that maximise priority · ln(1 + SINR) - price · power within the peak limit."""
        power_w = self.filled_w
        price = self.price_per_w if price_per_w is None else like(power_w, price_per_w, "price")
        if interference is not self.interference:
            interference = like(power_w, interference, "interference")
        clusters = self._clusters
        water_fill(
            self.active,
            clusters.stations,
            clusters.member_start,
            clusters.member_user,
            self.priority,
            price,
            self.gain_per_w,
            interference,
            self.most_sinr,
            self.norms,
            self._limit_w,
            power_w,
        )
        return power_w


def like(model: AnyArray, given: object, name: str) -> AnyArray:
    """`given` with the type and shape of `model`, which makes it safe to hand to a kernel."""
    array = np.ascontiguousarray(given, model.dtype)
    if array.shape != model.shape:
        raise ValueError(f"{name} has the shape {array.shape}, not {model.shape}")
    return array  # type: ignore[return-value]


@kernel
def _select(channel: Complexes, users: Ints, station_of_user: Ints, priority: Floats) -> Bools:
    chosen = np.zeros(priority.size, dtype=np.bool_)
    score = np.zeros(priority.size)
    antennas = channel.shape[2]
    for user in users:
        strength = 0.0
        for j in range(channel.shape[1]):
            for a in range(antennas):
                strength += squared(channel[user, j, a])
        score[user] = priority[user] * np.log1p(strength)
    first = 0
    while first < users.size:  # A station's users stand together.
        last = first
        while last < users.size and station_of_user[users[last]] == station_of_user[users[first]]:
            last += 1
        for _ in range(min(antennas, last - first)):
            best = -1
            for user in users[first:last]:
                if not chosen[user] and (best < 0 or score[user] > score[best]):
                    best = user
            chosen[best] = last - first <= antennas or score[best] > 0
        first = last
    return chosen
