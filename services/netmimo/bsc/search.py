"""Pattern selection: split the stations into candidate clusters at the least total cost."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from netmimo.arrays import Floats, Ints
from netmimo.bsc.cover_graph import count_patterns as count_patterns
from netmimo.bsc.cover_graph import exact_edges, whole_graph
from netmimo.bsc.windows import Window, cut_windows
from netmimo.jit import ArrayRecord, entry, inline, lean
from netmimo.radio.clusters import Clusters, is_pattern, stations_of
from netmimo.radio.network import Network

# Costs become integers, so that a sum is the same in any order and an improvement is real.
_UNITS = 2.0**48  # in the largest cost that can matter
_TIE_BONUS = 64  # times a cluster's size squared: more than rounding, less than anything else
_FORBIDDEN = 2**61
_WARM_PASSES, _COLD_PASSES = 2, 20

Indices = NDArray[np.uint32]  # Unsigned, which spares numba a test for negative indices.


class _Search(ArrayRecord):
    """The windows end to end, with each distinct graph once; and a search's working space."""

    clusters: Clusters
    windows: Ints  # (windows, 4) the range of each one's clusters, then of its nodes
    window_clusters: Indices
    edge_start: Indices  # each node's first edge
    edge_cluster: Indices
    edge_target: Indices
    sweep: Indices

    costs: Floats
    pattern: Ints
    price: Ints  # the costs as integers
    local_price: Ints  # of one window's clusters
    to_go: Ints  # from each of its nodes
    freed_at: Ints  # (stations,) the number of a visit to a window, as is the next
    changed_at: Ints


class PatternSearch:
    """(12), exact while the graph of all patterns is small, and window by window beyond that."""

    def __init__(
        self,
        network: Network,
        clusters: Clusters,
        method: Literal["auto", "exact", "windows"] = "auto",
    ) -> None:
        edges = exact_edges(network, clusters, method)
        whole = None if edges is None else whole_graph(network, clusters, edges)
        self.exact = whole is not None
        self._alone = np.arange(network.stations)
        everything = np.arange(len(clusters))
        windows = [Window(everything, whole)] if whole else cut_windows(network, clusters)
        self._search = _pack(windows, clusters, network.stations)

    def cheapest(self, costs: Floats, previous: Ints | None = None) -> Ints:
        """Each station's cluster, from each cluster's cost. Ties go to larger clusters.

        A cost of +inf forbids a cluster of two or more. An inexact search starts from the
        `previous` pattern, and returns none that costs more.
        """
        start, passes = self._alone, 1 if self.exact else _COLD_PASSES
        if previous is not None and not self.exact:
            start, passes = previous, _WARM_PASSES
        search = self._search
        if costs.shape != search.costs.shape or start.shape != self._alone.shape:
            raise ValueError(
                "a search needs one cost a cluster, and one previous cluster a station"
            )
        search.costs[...], search.pattern[...] = costs, start
        if not _search(search, passes):
            raise ValueError(
                "a cluster's cost is NaN or -inf, a single station's is not finite, "
                "or the previous pattern is not a pattern"
            )
        return search.pattern.copy()


def _pack(windows: list[Window], clusters: Clusters, stations: int) -> _Search:
    graphs = {id(window.graph): window.graph for window in windows}
    node_range, edge_starts = {}, []
    nodes = edges = 0
    for key, graph in graphs.items():
        node_range[key] = nodes, nodes + len(graph.edge_start) - 1
        edge_starts.append(graph.edge_start + edges)
        nodes, edges = nodes + len(graph.edge_start), edges + len(graph.edge_cluster)
    ends = np.cumsum([len(window.clusters) for window in windows])
    rows = [
        (end - len(window.clusters), end, *node_range[id(window.graph)])
        for window, end in zip(windows, ends, strict=True)
    ]

    def joined(parts: list[Ints]) -> Indices:
        return np.concatenate(parts).astype(np.uint32)

    ranges = np.array(rows, dtype=np.int64)
    pattern, freed_at, changed_at = np.zeros((3, stations), dtype=np.int64)
    return _Search(
        clusters=clusters,
        windows=ranges,
        window_clusters=joined([window.clusters for window in windows]),
        edge_start=joined(edge_starts),
        edge_cluster=joined([graph.edge_cluster for graph in graphs.values()]),
        edge_target=joined([graph.edge_target for graph in graphs.values()]),
        sweep=joined([graph.sweep().ravel() for graph in graphs.values()]),
        costs=np.zeros(len(clusters)),
        pattern=pattern,
        price=np.zeros(len(clusters), dtype=np.int64),
        local_price=np.zeros((ranges[:, 1] - ranges[:, 0]).max(), dtype=np.int64),
        to_go=np.zeros((ranges[:, 3] - ranges[:, 2]).max(), dtype=np.int64),
        freed_at=freed_at,
        changed_at=changed_at,
    )


@entry
@lean
def _search(search: _Search, passes: int) -> bool:
    """Improve `pattern` in place, a window at a time. Returns whether the input was valid.

    In a window, the pattern's clusters that lie wholly inside are dissolved and their stations
    split anew, exactly. A later pass visits only windows in which something has changed since.
    """
    pattern, windows, clusters = search.pattern, search.windows, search.clusters
    valid = _to_prices(search.costs, clusters.size, len(pattern), search.price)
    if not (valid and is_pattern(pattern, clusters.stations)):
        return False
    for station in range(len(pattern)):
        search.freed_at[station], search.changed_at[station] = len(windows) == 1, 0
        if search.price[pattern[station]] == _FORBIDDEN:
            pattern[station] = station
    for visit in range(1, passes * len(windows) + 1):
        window = windows[(visit - 1) % len(windows)]
        inside = search.window_clusters[window[0] : window[1]]
        starts = search.edge_start[window[2] : window[3] + 1]
        for local in range(len(inside)):
            search.local_price[local] = search.price[inside[local]]
        stale, present = visit == 1, _FORBIDDEN
        if len(windows) > 1:
            stale, present = _dissolve(search, inside, visit)
        if stale:
            to_go = search.to_go[: len(starts) - 1]
            _relax(search.sweep[3 * starts[0] : 3 * starts[-1]], search.local_price, to_go)
            if to_go[-1] < present:
                _follow(search, inside, starts, visit)
    return True


@lean
def _dissolve(search: _Search, inside: Indices, visit: int) -> tuple[bool, int]:
    """Free the stations of the pattern's clusters in a window.

    Returns whether the window has changed since its last visit, and those clusters' price.
    """
    clusters, windows = search.clusters, len(search.windows)
    stale, present = visit <= windows, 0
    for cluster in inside:
        if cluster < len(search.pattern) and search.changed_at[cluster] > visit - windows:
            stale = True
        if search.pattern[clusters.stations[cluster, 0]] == cluster:
            present += search.price[cluster]
            for index in range(clusters.size[cluster]):
                search.freed_at[clusters.stations[cluster, index]] = visit
    for local in range(len(inside) if stale else 0):
        size = clusters.size[inside[local]]
        for index in range(size):
            if search.freed_at[clusters.stations[inside[local], index]] != visit:
                # A station that is spoken for is passed over, alone and for nothing.
                search.local_price[local] = 0 if size == 1 else _FORBIDDEN
    return stale, present


@lean
def _follow(search: _Search, inside: Indices, starts: Indices, visit: int) -> None:
    """Give the freed stations the clusters along the cheapest path."""
    price, to_go, node = search.local_price, search.to_go, len(starts) - 2
    while node > 0:
        edge = np.int64(starts[node])
        while price[search.edge_cluster[edge]] + to_go[search.edge_target[edge]] != to_go[node]:
            edge += 1
        cluster, node = inside[search.edge_cluster[edge]], int(search.edge_target[edge])
        for station in stations_of(search.clusters, cluster):
            if search.freed_at[station] == visit and search.pattern[station] != cluster:
                search.pattern[station], search.changed_at[station] = cluster, visit


@lean
def _relax(sweep: Indices, price: Ints, to_go: Ints) -> None:
    """Each node's cheapest way to node 0. One flat loop leaves no branch to mispredict."""
    for node in range(to_go.size):
        to_go[node] = _FORBIDDEN if node else 0
    for edge in range(sweep.size // 3):
        source, cluster, target = sweep[3 * edge], sweep[3 * edge + 1], sweep[3 * edge + 2]
        to_go[source] = min(to_go[source], price[cluster] + to_go[target])


@inline
def _to_prices(costs: Floats, size: Ints, singles: int, price: Ints) -> bool:
    """Fill `price` with the costs as integers. Returns whether they were valid."""
    # A huge positive cost must not coarsen the rest: its stations are cheaper alone anyway.
    largest = 1e-280
    for cluster in range(len(costs)):
        cost = costs[cluster]
        if not cost > -np.inf:
            return False
        largest = max(largest, abs(cost) if cluster < singles else -cost)
    if largest == np.inf:
        return False
    units = _UNITS / largest
    for cluster in range(len(costs)):
        scaled = costs[cluster] * units
        if scaled > (size[cluster] + 1) * _UNITS:
            price[cluster] = _FORBIDDEN
        else:
            price[cluster] = int(scaled) - _TIE_BONUS * size[cluster] * size[cluster]
    return True
