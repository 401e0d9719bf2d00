"""Which rows travel between which processes. Both ends work it out, so no index is ever sent.

Rows are numbered through the users, then the stations. A row's *host* is the station process that
holds it. A manager process takes the rows of its users and of the stations that serve them.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from netmimo.arrays import Bools, Ints
from netmimo.jit import lean
from netmimo.radio.serving import Serving

ALL = -1
"""In the place of a manager or a host: whichever it is."""


class Per(IntEnum):
    """What a field has one item for."""

    USER = 0
    STATION = 1
    SERVING = 2  # each user and each station that serves it
    REACH = 3  # each user and each link within its reach


class Rows(NamedTuple):
    """The rows that are both taken and hosted. It follows the routes as they change."""

    items: Ints  # (Per, rows) how many items each row has
    taken: Bools
    hosted: Bools


class Routes:
    def __init__(
        self, hosts: list[Ints], managers: list[Ints], station_of_user: Ints, reach: Ints
    ) -> None:
        """`hosts` and `managers` give each process's stations; `reach` each user's links."""
        users = station_of_user.size
        host_of_station, self.manager_at = _owners(hosts), _owners(managers)
        self.hosts, self.managers = range(len(hosts)), range(len(managers))
        self.home = [int(host_of_station[stations[0]]) for stations in managers]
        """For each manager, the host that writes to it even in a slot without rows for it."""
        self.counts = np.zeros((len(managers), len(hosts) + 1, len(Per)), dtype=np.int64)
        """The items between each manager and each host, or ALL hosts."""

        self._host = np.concatenate([host_of_station[station_of_user], host_of_station])
        self._items = np.zeros((len(Per), self._host.size), dtype=np.int64)
        self._items[Per.USER, :users] = self._items[Per.STATION, users:] = 1
        self._items[Per.REACH, :users] = reach
        self._taken = np.ones((len(managers) + 1, self._host.size), dtype=np.bool_)
        self._hosted = [self._host == host for host in self.hosts] + [self._taken[ALL]]

    def rows(self, manager: int, host: int) -> Rows:
        return Rows(self._items, self._taken[manager], self._hosted[host])

    def follow(self, serving: Serving, manager_of_station: Ints) -> None:
        """`manager_of_station` names a process that hears a station even if it serves nobody."""
        _route(
            serving.stations,
            serving.manager,
            self.manager_at,
            manager_of_station,
            self._host,
            self._items,
            self._taken,
            self.counts,
        )


def _owners(shares: list[Ints]) -> Ints:
    owner = np.zeros(sum(share.size for share in shares), dtype=np.int64)
    for number, share in enumerate(shares):
        owner[share] = number
    return owner


@lean
def _route(
    serving: Ints,
    managed_at: Ints,
    manager_at: Ints,
    manager_of_station: Ints,
    host: Ints,
    items: Ints,
    taken: Bools,
    counts: Ints,
) -> None:
    users, managers = len(serving), len(counts)
    taken[:managers] = False
    for station in range(manager_of_station.size):
        taken[manager_of_station[station], users + station] = True
    for user in range(users):
        manager, positions = manager_at[managed_at[user]], 0
        taken[manager, user] = True
        while positions < serving.shape[1] and serving[user, positions] >= 0:
            taken[manager, users + serving[user, positions]] = True
            positions += 1
        items[Per.SERVING.value, user] = positions
    counts[:] = 0
    for manager in range(managers):
        for row in range(host.size):
            if taken[manager, row]:
                for per in range(len(items)):
                    counts[manager, host[row], per] += items[per, row]
                    counts[manager, ALL, per] += items[per, row]
