"""The candidate clusters: every connected set of stations up to the size limit."""

from dataclasses import dataclass

from netmimo.arrays import Ints


@dataclass(frozen=True)
class Clusters:
    """Cluster b is station b alone, for every station b; larger clusters follow.

    A *member* is one user of one candidate cluster. Cluster c has the members
    ``member_start[c]:member_start[c + 1]``, ordered by station and then by user.
    A *pattern* is an array that gives each station's cluster.
    """

    stations: Ints  # (clusters, max size) ascending, padded with -1
    size: Ints  # (clusters,)
    member_start: Ints  # (clusters + 1,)
    member_user: Ints  # (members,)
    index: dict[tuple[int, ...], int]  # from ascending stations to the cluster

    def __len__(self) -> int:
        return len(self.size)
