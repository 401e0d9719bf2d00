import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from netmimo.bsc.search import PatternSearch, count_patterns
from netmimo.policies.interface.setup import build_setup
from tests.helpers import scenario


def laid_out(cells, size=3):
    setup = build_setup(scenario({"network.cells": cells, "network.max_cluster_size": size}))
    return setup.network, setup.clusters


def partitions(left, clusters):
    if not left:
        yield []
    for stations, cluster in clusters.index.items() if left else ():
        if min(left) in stations and left.issuperset(stations):
            yield from ([cluster, *rest] for rest in partitions(left - set(stations), clusters))


@pytest.mark.parametrize(
    ("cells", "size", "candidates", "patterns"),
    [
        (19, 2, 61, 351_284),
        (19, 3, 172, 13_362_807),
        (19, 4, 480, 56_514_249),
        (37, 3, 394, 425_565_516_011_621),
    ],
)
def test_the_known_counts_hold(cells, size, candidates, patterns):
    network, clusters = laid_out(cells, size)

    assert (len(clusters), count_patterns(network, clusters)) == (candidates, patterns)


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_the_pattern_is_that_of_brute_force(size):
    network, clusters = laid_out(7, size)
    every, search = list(partitions(set(range(7)), clusters)), PatternSearch(network, clusters)

    for costs in np.random.default_rng(size).normal(size=(30, len(clusters))):
        best = min(every, key=lambda chosen: costs[chosen].sum())
        assert set(search.cheapest(costs)) == set(best)
    assert len(every) == count_patterns(network, clusters)


def test_ties_go_to_larger_clusters():
    network, clusters = laid_out(7)

    pattern = PatternSearch(network, clusters).cheapest(clusters.size.astype(float))

    assert sorted(clusters.size[np.unique(pattern)]) == [1, 3, 3]


@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_a_cost_that_is_no_number_is_refused(bad):
    network, clusters = laid_out(7)

    with pytest.raises(ValueError, match="NaN or -inf"):
        PatternSearch(network, clusters).cheapest(np.full(len(clusters), bad))


def test_windows_come_close_to_the_milp_optimum_and_never_lose_ground():
    network, clusters = laid_out(37)
    search = PatternSearch(network, clusters, "windows")
    costs = clusters.size * np.random.default_rng(1).uniform(0.8, 1, len(clusters))
    holds = (clusters.stations[None] == np.arange(37)[:, None, None]).any(axis=2)
    best = milp(costs, constraints=LinearConstraint(holds, 1, 1), integrality=1)

    first = search.cheapest(costs)
    again = search.cheapest(costs, first)

    assert not search.exact
    assert (holds[:, np.unique(again)].sum(axis=1) == 1).all()
    assert best.fun - 1e-9 <= costs[np.unique(again)].sum() <= costs[np.unique(first)].sum()
    assert costs[np.unique(again)].sum() <= 1.01 * best.fun
