"""What a policy may see. Arrays are reused from slot to slot: copy what you keep."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints, read_only
from netmimo.jit import entry, lean
from netmimo.policies.interface.filling import Filling, water_fill
from netmimo.policies.interface.guard import GuardedView
from netmimo.policies.interface.guard import like as like
from netmimo.policies.interface.selection import select_by_priority
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.slots import ControllerSlot, ManagerSlot, active_clusters
from netmimo.radio.clusters import stations_of, users_of
from netmimo.radio.precoding import ZeroForcing, zero_force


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

    def read_only(self) -> "Bulletin":
        return Bulletin(*map(read_only, self))


class ControllerView(GuardedView[ControllerSlot]):
    """What the controller knows when it picks a pattern."""

    slot: int
    level: Ints  # (users,) queue lengths
    table: Floats  # what the managers have reported
    previous: Ints | None  # the last pattern chosen
    cheapest: Callable[[Floats], Ints]  # from a cost for each cluster to the best pattern
    multiplier: Floats | None  # (stations,) only with Needs.controller_channels
    links: Complexes | None  # (users, links, antennas) likewise; see Setup.links, up to its reach

    _assignable = ("level", "multiplier", "links", "table")
    _writable = ("table",)

    def __init__(
        self, setup: Setup, record: ControllerSlot, cheapest: Callable[[Floats], Ints]
    ) -> None:
        absent = {} if record.links.size else {"multiplier": None, "links": None}
        self._show(record, setup.load.levels, cheapest=cheapest, **absent)

    def _replace(self, name: str, value: object) -> None:
        if name == "table":  # It lasts from slot to slot.
            self.table[:] = like(self.table, value, "view.table")
        else:
            super()._replace(name, value)


class ActiveCluster(NamedTuple):
    stations: Ints
    users: Ints
    channel: Complexes  # (users, stations × antennas)


class ManagerView(GuardedView[ManagerSlot]):
    """What a manager knows in a slot. Arrays span the network; only rows of `users` mean anything.

    Which clusters share a manager depends on the engine. Decide for each cluster from its own
    rows alone, and the result is the same everywhere.
    """

    slot: int
    active: Ints  # this manager's clusters in the slot's pattern
    users: Ints  # their users
    member: Ints  # (users,) each one's index among Clusters.member_user
    pattern: Ints  # (stations,) each station's cluster
    serving: Ints  # (users, cluster positions) the stations that serve each user, padded with -1
    level: Ints  # (users,) queue lengths
    multiplier: Floats  # (stations,) price of a watt
    channel: Complexes  # (users, cluster positions, antennas) estimate; |h|² is SNR per watt
    links: Complexes | None  # (users, links, antennas) only with Needs.all_channels
    priority: Floats  # (users,) from Policy.priorities
    precoder: Complexes  # from Policy.precoders, as are the next two
    gain_per_w: Floats  # (users,) |h · w|²
    price_per_w: Floats  # (users,) Σ multiplier ‖w‖² over the cluster's stations
    interference: Floats  # (users,) over the noise power, under the last round's powers

    _writable = ("priority", "price_per_w")
    _assignable = (
        *_writable,
        *("level", "multiplier", "channel", "links", "precoder", "gain_per_w", "interference"),
    )

    def __init__(self, setup: Setup, record: ManagerSlot) -> None:
        network, shape = setup.network, record.channel.shape
        self._crowded = np.bincount(network.station_of_user).max() > network.antennas
        self._everyone = read_only(np.ones(network.users, dtype=np.bool_))
        self._forcing = ZeroForcing.plain(shape, network.stations, setup.clusters.most_users)
        self._filling = Filling.empty(*shape[:2])
        self._show(
            record,
            setup.load.levels,
            member=read_only(record.member),
            pattern=read_only(record.pattern),
            serving=read_only(record.serving.stations),
            **({} if record.links.size else {"links": None}),
        )

    def clusters(self) -> Iterator[ActiveCluster]:
        """This manager's active clusters, one by one."""
        clusters = self._record.clusters
        for cluster in self.active:
            size = clusters.size[cluster]
            first, last = clusters.member_start[cluster : cluster + 2]
            users = clusters.member_user[first:last].copy()
            channel = self.channel[users, :size].reshape(len(users), size * self.channel.shape[2])
            yield ActiveCluster(clusters.stations[cluster, :size].copy(), users, channel)

    def select_users(self) -> Bools:
        """Everyone; but at a station with more users than antennas, as many as it has antennas,
        the highest in priority × ln(1 + ‖h‖²)."""
        return select_by_priority(self._record) if self._crowded else self._everyone.copy()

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
        work = self._forcing
        if nulled is None:
            work.nulled[:] = self.select_users() if self._crowded else self._everyone
        else:
            work.nulled[:] = like(work.nulled, nulled, "nulled")
        cost = work.station_cost
        cost[:] = 1 if station_cost is None else like(cost, station_cost, "station_cost")
        work.slack[:] = 0 if slack is None else like(work.slack, slack, "slack")
        _zero_force(self._record, work)
        return work.precoder

    def water_fill(self, interference: Floats, price_per_w: Floats | None = None) -> Floats:
        """The powers that maximise Σ priority · ln(1 + SINR) - price · power in each cluster,
        with every station within `network.peak_power_dbm`."""
        work, other = self._filling, interference is not self.interference
        if price_per_w is not None:
            work.price_per_w[:] = like(work.price_per_w, price_per_w, "price_per_w")
        if other:
            work.interference[:] = like(work.interference, interference, "interference")
        water_fill(self._record, work, price_per_w is not None, other)
        return work.power_w


@entry
@lean
def _zero_force(slot: ManagerSlot, work: ZeroForcing) -> None:
    for cluster in active_clusters(slot):
        stations, users = stations_of(slot.clusters, cluster), users_of(slot.clusters, cluster)
        slot.deficient[cluster] += zero_force(work, stations, users, slot.channel, slot.priority)
