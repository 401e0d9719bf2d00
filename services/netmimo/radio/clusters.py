"""The candidate clusters: every connected set of stations up to the size limit."""

import numpy as np

from netmimo.arrays import Ints
from netmimo.errors import InputError
from netmimo.jit import ArrayRecord, entry, inline, lean
from netmimo.radio.network import Network

MAX_CLUSTER_SIZE = 7
MAX_CLUSTERS = 200_000
MAX_MEMBERS = 2_000_000


class Clusters(ArrayRecord):
    """Cluster b is station b alone, for every station b; larger clusters follow.

    A *member* is one user of one candidate cluster. Cluster c has the members
    ``member_start[c]:member_start[c + 1]``, ordered by station and then by user.
    A *pattern* is an array that gives each station's cluster.
    """

    stations: Ints  # (clusters, max size) ascending, padded with -1
    size: Ints  # (clusters,) stations in each
    member_start: Ints  # (clusters + 1,) each cluster's first member
    member_user: Ints  # (members,) each member's user
    index: dict[tuple[int, ...], int]  # from ascending stations to the cluster

    def __len__(self) -> int:
        return len(self.size)

    @property
    def most_users(self) -> int:
        """The most users in any one cluster."""
        return int(np.diff(self.member_start).max())


@inline
def members_of(clusters: Clusters, cluster: int) -> range:
    return range(clusters.member_start[cluster], clusters.member_start[cluster + 1])


@inline
def users_of(clusters: Clusters, cluster: int) -> Ints:
    return clusters.member_user[clusters.member_start[cluster] : clusters.member_start[cluster + 1]]


@inline
def stations_of(clusters: Clusters, cluster: int) -> Ints:
    return clusters.stations[cluster, : clusters.size[cluster]]


def require_cluster_size(max_size: int) -> None:
    if max_size > MAX_CLUSTER_SIZE:
        raise InputError.at(
            "network.max_cluster_size",
            f"should be at most {MAX_CLUSTER_SIZE} for a policy that divides the stations into "
            "clusters; user-centric takes any number, and full-cooperation joins them all",
        )


def find_clusters(network: Network, max_size: int) -> Clusters:
    """Every connected set of at most `max_size` stations, by size and then by its stations."""
    require_cluster_size(max_size)
    found: list[tuple[int, ...]] = [(station,) for station in range(network.stations)]
    newest = found
    for size in range(2, max_size + 1):
        grown: set[tuple[int, ...]] = set()
        for cluster in newest:
            fringe = {other for station in cluster for other in network.neighbours[station]}
            grown.update(tuple(sorted((*cluster, other))) for other in fringe.difference(cluster))
            if len(found) + len(grown) > MAX_CLUSTERS:
                raise InputError.at(
                    "network.max_cluster_size",
                    f"this layout has more than {MAX_CLUSTERS:,} candidate clusters of up to "
                    f"{size} stations; lower this to {size - 1}, or use fewer cells",
                )
        newest = sorted(grown)
        found = found + newest
    # The width is the size asked for, even where the layout has no cluster that large.
    return _tabulate(network, found, max_size)


def lone_stations(network: Network, positions: int) -> Clusters:
    """Under serving sets no cluster is larger, and the table has the width of a set."""
    return _tabulate(network, [(station,) for station in range(network.stations)], positions)


def _tabulate(network: Network, found: list[tuple[int, ...]], width: int) -> Clusters:
    stations = np.array([(*cluster, *[-1] * (width - len(cluster))) for cluster in found])
    users_at = np.bincount(network.station_of_user, minlength=network.stations)
    counts = np.where(stations >= 0, users_at[stations], 0)
    if counts.sum() > MAX_MEMBERS:
        raise InputError.at(
            "network.max_cluster_size",
            f"the {len(found):,} candidate clusters hold {counts.sum():,} users between them, and "
            f"the limit is {MAX_MEMBERS:,}; use smaller clusters or fewer users",
        )
    by_station = np.argsort(network.station_of_user, kind="stable")
    runs = counts.ravel()
    shift = (np.cumsum(users_at) - users_at)[stations.ravel()] - (np.cumsum(runs) - runs)
    return Clusters(
        stations=stations,
        size=np.count_nonzero(stations >= 0, axis=1).astype(np.int64),
        member_start=np.concatenate([[0], np.cumsum(counts.sum(axis=1))]),
        member_user=by_station[np.repeat(shift, runs) + np.arange(runs.sum())],
        index={cluster: number for number, cluster in enumerate(found)},
    )


class Proposal(ArrayRecord):
    """Room for a pattern that has yet to be checked."""

    pattern: Ints
    clusters: Clusters


@entry
@lean
def is_sound(proposal: Proposal) -> bool:
    return is_pattern(proposal.pattern, proposal.clusters.stations)


@lean
def is_pattern(pattern: Ints, cluster_stations: Ints) -> bool:
    """Whether each station names a candidate cluster that holds it, as do all its partners."""
    for station in range(pattern.size):
        cluster = pattern[station]
        if not 0 <= cluster < len(cluster_stations):
            return False
        inside = False
        for partner in cluster_stations[cluster]:
            if partner >= 0 and pattern[partner] != cluster:
                return False
            inside |= partner == station
        if not inside:
            return False
    return True
