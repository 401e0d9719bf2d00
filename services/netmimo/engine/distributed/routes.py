"""Which rows travel between which processes. Both ends work it out, so no index is ever sent."""

from typing import NamedTuple

import numpy as np

from netmimo.arrays import Ints
from netmimo.engine.cast import Cast
from netmimo.engine.distributed.transport import ProtocolError
from netmimo.messages import is_pattern


class Rows(NamedTuple):
    stations: Ints
    users: Ints
    positions: Ints  # rows of a (users × cluster positions, antennas) array, within each cluster


class Routes:
    """The shares of this many station and manager processes, and how a pattern joins them."""

    def __init__(self, cast: Cast, station_processes: int, manager_processes: int) -> None:
        network, self._clusters = cast.setup.network, cast.setup.clusters
        self._station_of_user = network.station_of_user
        self.stations = cast.split_stations(station_processes)
        self.clusters = cast.split_clusters(manager_processes)
        self._host_of_station = _owners(self.stations)
        self._manager_of_cluster = _owners(self.clusters)
        hosts = self._host_of_station[network.station_of_user]
        self.users = [np.flatnonzero(hosts == host) for host in range(len(self.stations))]
        self._position = np.arange(self._clusters.stations.shape[1])
        self._manager_of_station = self._manager_of_cluster[: network.stations]
        self._filled = np.zeros((network.users, self._position.size), dtype=np.bool_)

    def check(self, pattern: Ints) -> Ints:
        if not is_pattern(pattern, self._clusters.stations):
            raise ProtocolError("the pattern is no partition into candidate clusters")
        return pattern

    def follow(self, pattern: Ints) -> None:
        self._manager_of_station = self._manager_of_cluster[self.check(pattern)]
        self._filled = self._position < self._clusters.size[pattern[self._station_of_user], None]

    def rows(self, manager: int, host: int | None = None) -> Rows:
        """Those in a manager's active clusters; if a station process is named, only its own."""
        chosen = self._manager_of_station == manager
        if host is not None:
            chosen &= self._host_of_station == host
        users = chosen[self._station_of_user]
        positions = (self._filled & users[:, None]).ravel()
        return Rows(chosen.nonzero()[0], users.nonzero()[0], positions.nonzero()[0])


def _owners(shares: list[Ints]) -> Ints:
    owner = np.zeros(sum(share.size for share in shares), dtype=np.int64)
    for number, share in enumerate(shares):
        owner[share] = number
    return owner
