"""`netmimo.Scheduler`, as a researcher would use it."""

from pathlib import Path

import numpy as np
import pytest

import netmimo
from netmimo.policies.registry import load_policy_file
from tests.helpers import engine, open_slot, simulate

EXAMPLES = Path(__file__).parents[2] / "examples" / "plugin"
CROWDED = {"network.cells": 3, "network.users_per_cell": 6, "network.cell_radius_m": 250}
VIDEO = CROWDED | {"slot_s": 0.001, "traffic.model": "xr", "network.cell_radius_m": 200}


class SameMetric(netmimo.Scheduler):
    trial = False

    @classmethod
    def needs(cls, setup):
        return netmimo.Needs(mean_rate_bps=True, mean_rate_slots=200)

    def metric(self, view):
        return 1 / view.mean_rate_bps


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"traffic.model": "full-buffer", "network.peak_power_dbm": 30},
        {"network.max_cluster_size": 1, "link.model": "nr", "backhaul.max_rounds": 1},
    ],
    ids=str,
)
def test_the_proportional_fair_metric_gives_the_built_in_scheduler(settings):
    own, built_in = (simulate(CROWDED | settings, p) for p in (SameMetric, "proportional-fair"))
    assert own.digest == built_in.digest
    assert own.throughput_bps == pytest.approx(built_in.throughput_bps, rel=1e-6)
    assert own.signalling == built_in.signalling


@pytest.mark.parametrize("value", [-1.0, np.nan, np.inf])
def test_a_metric_that_is_no_weight_is_named(value):
    class Wrong(SameMetric):
        def metric(self, view):
            return np.full(view.level.size, value)

    with pytest.raises(netmimo.PolicyError, match=f"the metric of user 0 is {value}"):
        simulate({"traffic.model": "full-buffer"}, Wrong)


def test_a_scheduler_without_a_metric_says_so():
    with pytest.raises(netmimo.PolicyError, match="needs the method metric"):
        simulate({}, type("Empty", (netmimo.Scheduler,), {"trial": False}))


def priorities(file):
    """At a manager, once queues have built up; with the ages and mean rates behind them."""
    settings = VIDEO | {"network.power_dbm": 5, "traffic.delay_budget_s": 0.04}
    local = engine(settings, load_policy_file(EXAMPLES / file), slots=60)
    report = open_slot(local).report
    assert np.count_nonzero(report.level) > 6
    return local.manager._view.priority, report


def test_exp_pf_is_the_exponential_rule():
    found, report = priorities("exp_pf.py")
    for user in np.flatnonzero(report.level):
        cell = [u for u in range(user // 6 * 6, user // 6 * 6 + 6) if report.level[u]]
        delay = {u: -np.log(0.01) / 0.04 * min(report.oldest_age_s[u], 0.04) for u in cell}
        mean = sum(delay.values()) / len(cell)
        rule = np.exp((delay[user] - mean) / (1 + mean**0.5)) / report.mean_rate_bps[user]
        assert found[user] == pytest.approx(rule)


def test_earliest_deadline_first_ranks_by_the_time_left():
    found, report = priorities("earliest_deadline.py")
    busy = report.level > 0
    assert not found[~busy].any()
    assert (np.diff(found[busy][np.argsort(report.time_to_deadline_s[busy])]) <= 0).all()
    assert np.ptp(found[busy]) > 0
