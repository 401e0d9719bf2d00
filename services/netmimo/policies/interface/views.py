"""What a policy may see. Arrays are reused from slot to slot: copy what you keep."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple, TypeVar

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints, read_only
from netmimo.jit import entry, lean
from netmimo.policies.interface.filling import Filling, water_fill
from netmimo.policies.interface.guard import GuardedView
from netmimo.policies.interface.guard import like as like
from netmimo.policies.interface.needs import READINGS
from netmimo.policies.interface.reference import documented
from netmimo.policies.interface.selection import (
    fitting_users,
    most_streams,
    select_by_priority,
    takes_all,
)
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.slots import ControllerSlot, ManagerSlot, active_clusters
from netmimo.radio.clusters import stations_of, users_of
from netmimo.radio.precoding import ZeroForcing, zero_force

_Slot = TypeVar("_Slot", ControllerSlot, ManagerSlot)


@documented
class Outcome(NamedTuple):
    """What became of each user in a slot. Only the rows of `view.users` mean anything."""

    rate_nats: Floats
    """(users,) ln(1 + SINR) obtained, with the true channel and interference. Times
    `setup.bits_per_nat` it is the bits that could be sent, whether or not they were queued.
    Under `link.model: nr` it is the rate of the MCS, or 0 if the block failed."""
    next_level: Ints  # (users,) the queue in levels, after service and arrivals
    mean_arrivals: Floats  # (users,) levels a slot, estimated so far


@documented
class Update(NamedTuple):
    """New values for entries of the controller's table. An entry belongs to one cluster."""

    entries: Ints  # (changes,) places in `ControllerView.table`
    values: Floats  # (changes,) finite, in the policy's own unit


@documented
class UserMean(IntEnum):
    """Columns of `Bulletin.users`: means over all slots. Those after PRECODED count as 0 in a
    slot without a precoder, so divide them by PRECODED for a mean over the others."""

    ARRIVALS = 0  # levels offered in a slot, dropped ones included
    LEVEL = 1  # the queue in levels
    BUSY = 2  # 1 if the queue holds anything
    PRECODED = 3  # 1 if the user has a precoder
    INTERFERENCE = 4  # in units of the noise power
    RATE_NATS = 5  # ln(1 + SINR)
    HARM = 6  # nats lost to one more unit of interference
    LEVEL_HARM = 7  # HARM times the level


@documented
class Bulletin(NamedTuple):
    """Slowly changing numbers from every station: means over the slots since the last one."""

    users: Floats  # (users, 8) with the columns and units of `UserMean`
    power_w: Floats  # (stations,) watts sent
    multiplier: Floats  # (stations,) the latest price of a watt

    def read_only(self) -> "Bulletin":
        return Bulletin(*map(read_only, self))


class _Unreported:
    """Stands in for a reading that was not asked for. A `__getattr__` would slow every field."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, view: object, kind: type) -> "_Unreported":
        if view is None:
            return self
        name = self._name
        flag = f"{name}=True" if isinstance(view, ManagerView) else f"at_controller=({name!r},)"
        raise AttributeError(f"view.{name} is reported only if needs returns Needs({flag})")


class _View(GuardedView[_Slot]):
    def _offer(self, readings: dict[str, Floats]) -> None:
        vars(self).update({name: read_only(array) for name, array in readings.items()})


for _name in READINGS:
    setattr(_View, _name, _Unreported(_name))


@documented
class ControllerView(_View[ControllerSlot]):
    """What the controller knows when it picks a pattern."""

    slot: int  # from 0
    level: Ints  # (users,) queue lengths, in the levels that `Load` describes
    backlog_bits: Floats  # (users,) as at a manager, if named in `Needs.at_controller`
    oldest_age_s: Floats  # (users,) as at a manager, if named in `Needs.at_controller`
    time_to_deadline_s: Floats  # (users,) as at a manager, if named in `Needs.at_controller`
    mean_rate_bps: Floats  # (users,) as at a manager, if named in `Needs.at_controller`
    mean_interference: Floats  # (users,) as at a manager, if named in `Needs.at_controller`
    table: Floats  # (entries,) `Policy.initial_table`, with the managers' updates; writable
    previous: Ints | None
    """(stations,) the last pattern chosen, or the last serving sets as (users, positions); None in
    slot 0"""
    cheapest: Callable[[Floats], Ints]
    """From a cost for each candidate cluster to the pattern with the least sum of costs."""
    multiplier: Floats | None  # (stations,) price of a watt; None without `controller_channels`
    links: Complexes | None
    """(users, links, antennas) channels, scaled like `ManagerView.channel`, to the stations in
    `setup.links.station`, and zero past a user's reach; None without `controller_channels`"""

    _assignable = ("level", "multiplier", "links", "table")
    _writable = ("table",)

    def __init__(
        self, setup: Setup, record: ControllerSlot, cheapest: Callable[[Floats], Ints]
    ) -> None:
        absent = {} if record.links.size else {"multiplier": None, "links": None}
        self._show(record, setup.load.levels, cheapest=cheapest, **absent)

    def _replace(self, name: str, value: object) -> None:
        if name == "table":  # It lasts from slot to slot.
            self.table[...] = like(self.table, value, "view.table")
        else:
            super()._replace(name, value)


@documented
class ActiveCluster(NamedTuple):
    """One of a manager's clusters in a slot, from `view.clusters()`."""

    stations: Ints  # (its stations,) ascending
    users: Ints  # (its users,) by station, and then ascending
    channel: Complexes  # (its users, its stations × antennas) scaled like `view.channel`


@documented
class Neighbourhood(NamedTuple):
    """One user and those that share a serving station with it, from `view.neighbourhoods()`."""

    stations: Ints  # (its stations,) ascending
    users: Ints  # (1 + its neighbours,) the user, and then the others, ascending
    channel: Complexes
    """(1 + its neighbours, its stations × antennas) scaled like `view.channel`; zero from a station
    that is too far for a link"""


@documented
class ManagerView(_View[ManagerSlot]):
    """What a manager knows in a slot. Arrays span the network; only rows of `users` mean anything.

    Which clusters share a manager depends on the engine. Decide for each cluster from its own
    rows alone, and the result is the same everywhere. A *position* is a station's place in its
    cluster or serving set; there are `setup.positions` of them.

    Under serving sets every cluster is a lone station with its own users. Decide for each user from
    its `Neighbourhood`: the levels and readings of those users are valid too, as are the
    multipliers of its stations.
    """

    slot: int  # from 0
    active: Ints  # (active clusters,) this manager's clusters in the slot's pattern
    users: Ints  # (served users,) the users of those clusters
    member: Ints  # (users,) each one's index in `Clusters.member_user`
    pattern: Ints  # (stations,) each station's cluster
    serving: Ints  # (users, positions) the stations that serve each user, padded with -1
    level: Ints  # (users,) queue lengths, in the levels that `Load` describes
    backlog_bits: Floats  # (users,) bits queued. Needs `Needs(backlog_bits=True)`
    oldest_age_s: Floats
    """(users,) from the oldest queued packet's arrival to the slot's start; 0 for an empty queue.
    Needs `Needs(oldest_age_s=True)`"""
    time_to_deadline_s: Floats
    """(users,) the delay budget less that age. The packet is on time if it leaves in a slot that
    starts with `slot_s` or more left. Negative once it is late; infinite without a packet or a
    budget.
    Needs `Needs(time_to_deadline_s=True)`"""
    mean_rate_bps: Floats
    """(users,) a moving average of the bits delivered. It starts at the rate of one nat, and
    never falls below 1 b/s. Needs `Needs(mean_rate_bps=True)`"""
    mean_interference: Floats
    """(users,) over the noise power: a moving average over the last few slots in which the user
    had a precoder. It starts at 0. Needs `Needs(mean_interference=True)`"""
    multiplier: Floats  # (stations,) price of a watt, which starts at 1 / budget
    channel: Complexes  # (users, positions, antennas) the estimate h; abs(h)² is SNR per watt
    links: Complexes | None
    """(users, links, antennas) likewise, to the stations in `setup.links.station`; None without
    `all_channels`"""
    priority: Floats  # (users,) the worth of a nat, from `Policy.priorities`; writable
    precoder: Complexes  # (users, positions, antennas) w, from `Policy.precoders`
    gain_per_w: Floats  # (users,) abs(h · w)² / `setup.snr_gap`, once there are precoders
    price_per_w: Floats  # (users,) Σ multiplier ‖w‖² over the positions, likewise; writable
    interference: Floats  # (users,) over the noise power, under the last round's powers

    _writable = ("priority", "price_per_w")
    _assignable = (
        *_writable,
        *("level", "multiplier", "channel", "links", "precoder", "gain_per_w", "interference"),
    )

    def __init__(self, setup: Setup, record: ManagerSlot) -> None:
        network, shape = setup.network, record.channel.shape
        self._crowded, self._room = (
            not takes_all(setup),
            (most_streams(setup), fitting_users(setup)),
        )
        self._plain = True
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
        """This manager's active clusters, one by one. Serving sets have none."""
        clusters = self._record.clusters
        for cluster in self.active:
            size = clusters.size[cluster]
            first, last = clusters.member_start[cluster : cluster + 2]
            users = clusters.member_user[first:last].copy()
            channel = self.channel[users, :size].reshape(len(users), size * self.channel.shape[2])
            yield ActiveCluster(clusters.stations[cluster, :size].copy(), users, channel)

    def neighbourhoods(self) -> Iterator[Neighbourhood]:
        """Those of this manager's users that have a serving station, one by one."""
        for stations, users, channel in self.clusters():
            for user in users:
                order = np.lexsort((users, users != user))
                yield Neighbourhood(stations, users[order], channel[order])

    def select_users(self) -> Bools:
        """Everyone; but at a station with more users than antennas, as many as it has antennas,
        the highest in priority × ln(1 + ‖h‖²). With `policy.stream_share`, every station chooses
        that many in this way."""
        if self._crowded:
            return select_by_priority(self._record, *self._room)
        return self._everyone.copy()

    def zero_forcing(
        self,
        nulled: Bools | None = None,
        station_cost: Floats | None = None,
        slack: Floats | None = None,
    ) -> Complexes:
        """Unit-norm precoders for the nulled users (by default `select_users`) with priority.

        They minimise the norm, weighted by a positive `station_cost` if given. A positive `slack`
        lets a user receive some leakage, priced at its inverse: regularised zero forcing.

        Under serving sets, `nulled` says only who gets a precoder. Each spares the neighbours that
        have something to send: the strongest, if its antennas are too few for all.
        """
        work, cost = self._forcing, self._forcing.station_cost
        plain = nulled is None and station_cost is None and slack is None and not self._crowded
        if not (plain and self._plain):  # Otherwise the terms are still those of the last call.
            vars(self)["_plain"] = False
            chosen = self.select_users() if nulled is None else nulled
            work.nulled[...] = like(work.nulled, chosen, "nulled")
            cost[...] = 1 if station_cost is None else like(cost, station_cost, "station_cost")
            work.slack[...] = 0 if slack is None else like(work.slack, slack, "slack")
            vars(self)["_plain"] = plain
        _zero_force(self._record, work)
        return work.precoder

    def water_fill(self, interference: Floats, price_per_w: Floats | None = None) -> Floats:
        """The powers that maximise Σ priority · ln(1 + SINR) - price · power in each cluster,
        with every station within `network.peak_power_dbm`. Where serving sets differ, each user
        alone is held to that, and stations then cut what is too much in sum."""
        work, other = self._filling, interference is not self.interference
        if price_per_w is not None:
            work.price_per_w[...] = like(work.price_per_w, price_per_w, "price_per_w")
        if other:
            work.interference[...] = like(work.interference, interference, "interference")
        water_fill(self._record, work, price_per_w is not None, other)
        return work.power_w


@entry
@lean
def _zero_force(slot: ManagerSlot, work: ZeroForcing) -> None:
    for cluster in active_clusters(slot):
        stations, users = stations_of(slot.clusters, cluster), users_of(slot.clusters, cluster)
        slot.deficient[cluster] += zero_force(work, stations, users, slot.channel, slot.priority)
