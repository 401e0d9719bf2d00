"""Who serves whom: each user's serving stations, and its manager.

A partition into clusters is one way to fill this table.
"""

from typing import NamedTuple

import numpy as np

from netmimo.arrays import Ints
from netmimo.jit import lean


class Serving(NamedTuple):
    stations: Ints  # (users, positions) padded at the end with -1
    manager: Ints  # (users,) the station whose manager decides for the user

    @classmethod
    def empty(cls, users: int, positions: int) -> "Serving":
        return cls(np.full((users, positions), -1, np.int64), np.zeros(users, np.int64))


@lean
def serve_by_pattern(
    pattern: Ints, cluster_stations: Ints, station_of_user: Ints, stations: Ints, manager: Ints
) -> None:
    """Fill a `Serving`: a user is served by its station's cluster, managed at the first of them."""
    for user in range(station_of_user.size):
        cluster = pattern[station_of_user[user]]
        manager[user] = cluster_stations[cluster, 0]
        for position in range(stations.shape[1]):
            stations[user, position] = cluster_stations[cluster, position]
