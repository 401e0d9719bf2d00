"""Who serves whom: each user's serving stations, its manager, and its streams.

The air, the managers' checks and the routes between processes all start from this table.
A partition into clusters is one way to fill it, and a policy's own serving sets are the other.
"""

import numpy as np

from netmimo.arrays import Ints, Keys
from netmimo.jit import ArrayRecord, inline, lean
from netmimo.radio.clusters import Clusters


class Serving(ArrayRecord):
    """The positions of a user's channel, and of its streams' precoders, line up with this."""

    stations: Ints  # (users, positions) padded at the end with -1
    manager: Ints  # (users,) the station whose manager decides for the user

    @classmethod
    def empty(cls, users: int, positions: int) -> "Serving":
        return cls(np.full((users, positions), -1, np.int64), np.zeros(users, np.int64))


class Streams(ArrayRecord):
    """A *stream* has a precoder and a power, and is sent by its user's stations.

    Roles give each user one, so that managers and the wire can take stream k to be user k's.
    """

    user: Keys  # (streams,) ascending
    first: Keys  # (users + 1,) user k has the streams first[k]:first[k + 1]

    @classmethod
    def of(cls, counts: Ints) -> "Streams":
        """`counts` has the number of each user's."""
        user, first = np.repeat(np.arange(counts.size), counts), np.cumsum([0, *counts])
        return cls(user.astype(np.uint64), first.astype(np.uint64))

    @property
    def most_per_user(self) -> int:
        return int(np.diff(self.first).max())


@inline
def streams_of(streams: Streams, user: int) -> range:
    return range(streams.first[user], streams.first[user + 1])


@lean
def serve_by_pattern(
    serving: Serving, pattern: Ints, clusters: Clusters, station_of_user: Ints
) -> None:
    """A user is served by its station's cluster, which is managed at the first of its stations."""
    for user in range(station_of_user.size):
        cluster = pattern[station_of_user[user]]
        serving.manager[user] = clusters.stations[cluster, 0]
        for position in range(serving.stations.shape[1]):
            serving.stations[user, position] = clusters.stations[cluster, position]
