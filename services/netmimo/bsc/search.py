"""Pattern selection: split the stations into candidate clusters at the least total cost."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from netmimo.arrays import Floats, Ints
from netmimo.bsc.cover_graph import count_patterns as count_patterns
from netmimo.bsc.cover_graph import exact_edges, whole_graph
from netmimo.bsc.windows import Window, cut_windows
from netmimo.jit import inline, kernel, lean, pinned
from netmimo.radio.clusters import Clusters
from netmimo.radio.network import Network

# Costs become integers, so that a sum is the same in any order and an improvement is real.
_UNITS = 2.0**48  # in the largest cost that can matter
_TIE_BONUS = 64  # times a cluster's size squared: more than rounding, less than anything else
_FORBIDDEN = 2**61
_WARM_PASSES, _COLD_PASSES = 2, 20

Indices = NDArray[np.uint32]  # Unsigned, which spares numba a test for negative indices.


class PatternSearch:
    """Exact while the graph of all patterns is small, and window by window beyond that."""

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
        self._stations, self._size = clusters.stations, clusters.size
        self._tables = _pack(
            [Window(np.arange(len(clusters)), whole)] if whole else cut_windows(network, clusters)
        )

    def cheapest(self, costs: Floats, previous: Ints | None = None) -> Ints:
        """Each station's cluster, from each cluster's cost. Ties go to larger clusters.

        A cost of +inf forbids a cluster of two or more. An inexact search starts from the
        `previous` pattern, and returns none that costs more.
        """
        start, passes = self._alone, 1 if self.exact else _COLD_PASSES
        if previous is not None and not self.exact:
            start, passes = previous, _WARM_PASSES
        if costs.shape != self._size.shape or start.shape != self._alone.shape:
            raise ValueError(
                "a search needs one cost a cluster, and one previous cluster a station"
            )
        pattern = start.astype(np.int64)
        costs = np.ascontiguousarray(costs, np.float64)
        if not _search(costs, pattern, passes, self._stations, self._size, *self._tables):
            raise ValueError(
                "a cluster's cost is NaN or -inf, a single station's is not finite, "
                "or the previous pattern is not a pattern"
            )
        return pattern


def _pack(windows: list[Window]) -> tuple[Ints, Indices, Indices, Indices, Indices, Indices]:
    """Lay the windows end to end, with each distinct graph once.

    Returns a row for each window (the range of its clusters, then of its nodes), and the arrays
    that those ranges index: clusters, each node's first edge, each edge's cluster and target,
    and the graphs' sweeps.
    """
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

    return (
        np.array(rows, dtype=np.int64),
        joined([window.clusters for window in windows]),
        joined(edge_starts),
        joined([graph.edge_cluster for graph in graphs.values()]),
        joined([graph.edge_target for graph in graphs.values()]),
        joined([graph.sweep().ravel() for graph in graphs.values()]),
    )


@pinned
@kernel
def _search(
    costs: Floats,
    pattern: Ints,
    passes: int,
    stations: Ints,
    size: Ints,
    windows: Ints,
    window_clusters: Indices,
    edge_start: Indices,
    edge_cluster: Indices,
    edge_target: Indices,
    sweep: Indices,
) -> bool:
    """Improve `pattern` in place, a window at a time. Returns whether the input was valid.

    In a window, the pattern's clusters that lie wholly inside are dissolved and their stations
    split anew, exactly. A later pass visits only windows in which something has changed since.
    """
    price = np.empty(len(costs), np.int64)
    if not (_to_prices(costs, size, len(pattern), price) and _is_pattern(pattern, stations, size)):
        return False
    for station in range(len(pattern)):
        if price[pattern[station]] == _FORBIDDEN:
            pattern[station] = station

    most_clusters = most_nodes = 0
    for window in range(len(windows)):
        most_clusters = max(most_clusters, windows[window, 1] - windows[window, 0])
        most_nodes = max(most_nodes, windows[window, 3] - windows[window, 2])
    local_price, to_go = np.empty(most_clusters, np.int64), np.empty(most_nodes, np.int64)
    # Each holds the number of a visit to a window.
    freed_at, changed_at = np.zeros(len(pattern), np.int64), np.zeros(len(pattern), np.int64)

    whole = len(windows) == 1  # Then every station is free.
    for visit in range(1, passes * len(windows) + 1):
        window = (visit - 1) % len(windows)
        inside = window_clusters[windows[window, 0] : windows[window, 1]]
        starts = edge_start[windows[window, 2] : windows[window, 3] + 1]
        stale, present = visit <= len(windows), 0
        for local in range(len(inside)):
            local_price[local] = price[inside[local]]
        if whole:
            freed_at[:], present = visit, _FORBIDDEN
        for cluster in inside[:0] if whole else inside:
            if cluster < len(pattern) and changed_at[cluster] > visit - len(windows):
                stale = True
            if pattern[stations[cluster, 0]] == cluster:
                present += price[cluster]
                for index in range(size[cluster]):
                    freed_at[stations[cluster, index]] = visit
        if not stale:
            continue
        for local in range(0 if whole else len(inside)):
            cluster = inside[local]
            for index in range(size[cluster]):
                if freed_at[stations[cluster, index]] != visit:
                    # A station that is spoken for is passed over, alone and for nothing.
                    local_price[local] = 0 if size[cluster] == 1 else _FORBIDDEN

        _relax(sweep[3 * starts[0] : 3 * starts[-1]], local_price, to_go[: len(starts) - 1])
        node = len(starts) - 2
        if to_go[node] >= present:
            continue
        while node > 0:
            step = np.int64(starts[node])
            while local_price[edge_cluster[step]] + to_go[edge_target[step]] != to_go[node]:
                step += 1
            cluster, node = inside[edge_cluster[step]], int(edge_target[step])
            for index in range(size[cluster]):
                station = stations[cluster, index]
                if freed_at[station] == visit and pattern[station] != cluster:
                    pattern[station], changed_at[station] = cluster, visit
    return True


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


@inline
def _is_pattern(pattern: Ints, stations: Ints, size: Ints) -> bool:
    for station in range(len(pattern)):
        cluster = pattern[station]
        if not 0 <= cluster < len(size):
            return False
        belongs = False
        for index in range(size[cluster]):
            belongs |= stations[cluster, index] == station
            if pattern[stations[cluster, index]] != cluster:
                return False
        if not belongs:
            return False
    return True
