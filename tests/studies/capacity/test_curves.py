"""The search and its intervals, on curves whose answers are known."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

import netmimo
from netmimo.studies.capacity.axis import Axis, make_axis
from netmimo.studies.capacity.criterion import Margin
from netmimo.studies.capacity.curve import Curve
from netmimo.studies.capacity.search import Edges, search
from netmimo.studies.intervals import estimate
from netmimo.studies.tasks import store
from tests.helpers import scenario


def searched(axis, drops, margins_at):
    """`margins_at` gives every drop's margin at a value."""

    @cache
    def margin(rung, count):
        values = [float(each) for each in margins_at(axis.value(rung))[:count]]
        found = estimate(values)
        return Margin(found.mean, math.inf if found.ci95 is None else found.ci95, tuple(values))

    steps, made = search(axis, drops), {}
    try:
        rung, count = next(steps)
        while True:
            made[rung] = max(made.get(rung, 0), count)
            rung, count = steps.send(margin(rung, made[rung]))
    except StopIteration as end:
        return Curve(axis, end.value, {rung: margin(rung, made[rung]) for rung in made})


def users(own=1):
    return Axis("users", True, 1, 200, own, dict)


@pytest.mark.parametrize("drops", [1, 5])
@pytest.mark.parametrize(
    ("dip", "most"),
    [([4], 6), ([4], 5), ([2], 3), ([1], 7), ([7, 8], 12), ([9], 10), (range(27, 35), 50)],
)
def test_a_dip_is_passed_from_any_start(dip, most, drops):
    def margins(count):
        return [-0.5 if count in dip or count > most else 0.1] * drops

    curves = [searched(users(own), drops, margins) for own in (1, 3, 4, 5, 9, 40, 200)]

    assert {curve.edges.mean for curve in curves} == {most}
    assert len({(curve.middle, curve.interval()) for curve in curves}) == 1


def test_noisy_loads_give_one_answer_from_any_start():
    def margins(bps):
        noise = np.random.default_rng(round(bps)).normal(0, 0.1, 5)
        return math.log(7e6 / bps) + noise

    starts = [scenario({"traffic.model": "xr", "traffic.xr.rate_bps": r}) for r in (1e6, 9e6, 5e7)]
    curves = [searched(make_axis(start, "load", None), 5, margins) for start in starts]

    assert len({(curve.middle, curve.interval()) for curve in curves}) == 1
    assert curves[0].middle == pytest.approx(7e6, rel=0.15)


def test_a_ratio_at_a_cliff_is_no_surer_than_its_drops():
    def curve(edges):
        return searched(users(), 3, lambda count: ndtr((np.array(edges) - count) / 0.5) - 0.9)

    ratios = np.array([1.20, 1.04, 1.17])
    below = np.array([20.0, 23.0, 21.0])

    assert curve(ratios * below).over(curve(below)).ci95 >= 0.9 * estimate(list(ratios)).ci95


def test_a_straight_curve_gets_students_interval():
    edges = np.array([10.2, 10.5, 10.4, 10.6, 10.3])

    curve = searched(users(), 5, lambda count: edges - count)

    expected = estimate(list(edges))
    assert curve.edges == Edges(10, 10, 10)
    assert curve.interval() == pytest.approx((expected.low, expected.high), abs=1e-6)


def coverage(whole, drops, scatter, softness, trials):
    """A drop's share of satisfied users falls as a normal ogive in the logarithm of the load,
    around an edge that is itself normal. The mean over all drops is then such an ogive too."""
    random = np.random.default_rng(0)
    axis = users() if whole else Axis("load", False, 1, 256, 16, dict)
    width = math.hypot(scatter, softness)

    def truth(edge):
        def share(load):
            return ndtr(math.log(edge / load) / width) - 0.9

        exact = brentq(share, 0.1, 300)
        if not whole:
            return exact
        count = math.floor(exact)
        return count + share(count) / (share(count) - share(count + 1))

    def curve(edge, shared):
        edges = edge * np.exp(scatter * (0.8 * shared + 0.6 * random.normal(size=drops)))
        return searched(axis, drops, lambda load: ndtr(np.log(edges / load) / softness) - 0.9)

    capacities = ratios = 0
    for _ in range(trials):
        shared, edges = random.normal(size=drops), random.uniform(5, 20, 2)
        own, other = (curve(edge, shared) for edge in edges)
        (low, high), ratio = own.interval(), own.over(other)
        capacities += (low or 0) <= truth(edges[0]) <= (high or math.inf)
        ratios += ratio.low <= truth(edges[0]) / truth(edges[1]) <= ratio.high
    return capacities / trials, ratios / trials


@pytest.mark.slow
@pytest.mark.parametrize("whole", [True, False], ids=["users", "load"])
@pytest.mark.parametrize(
    ("drops", "scatter", "softness"),
    [(5, 0.05, 0.3), (5, 0.1, 0.01), (3, 0.1, 0.01), (5, 0.005, 0.005)],
    ids=["slope", "cliffs", "three-cliffs", "one-cliff"],
)
def test_intervals_cover_the_truth(whole, drops, scatter, softness):
    # Of 100 honest intervals, fewer than 89 cover once in 200 times.
    assert min(coverage(whole, drops, scatter, softness, trials=100)) >= 0.89


@pytest.fixture
def in_this_process(monkeypatch):
    def here(tasks, *_, **__):
        return ((task, task.work()) for task in tasks)

    monkeypatch.setattr(store, "run_in_processes", here)


@pytest.mark.slow
def test_a_real_dip_is_passed_and_named(in_this_process):
    """Zero forcing has no gain left when a cell has as many users as antennas."""
    settings = {"network.cells": 3, "network.cell_radius_m": 200, "network.power_dbm": 24}
    settings |= {"traffic.model": "xr", "slot_s": 0.001, "slots": 900, "warmup_slots": 300}
    results = [
        netmimo.capacity(
            scenario(settings | {"network.users_per_cell": own}), "greedy+mute", seeds=3
        )
        for own in (3, 5)
    ]

    assert results[0].capacities == results[1].capacities
    assert results[0].capacities[0].capacity > 4
    for result in results:
        assert any("missed at network.users_per_cell=4," in text for text in result.warnings)


def test_a_load_too_light_to_measure_is_passed(in_this_process):
    """With one user there is none in the small class."""
    classes = [{"name": "most", "share": 0.8}, {"name": "few"}]
    settings = {"network.cells": 1, "network.users_per_cell": 5, "traffic.classes": classes}
    goal = {"criterion": "classes.few.mean_delay_s<=100", "seeds": 1, "between": (1, 5)}

    result = netmimo.capacity(scenario(settings), "max-weight", **goal)

    assert result.capacities[0].capacity == 5
