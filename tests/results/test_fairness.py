from pathlib import Path

import numpy as np
import pytest

import netmimo
from netmimo.studies.capacity.criterion import read_criterion
from tests.helpers import scenario, simulate

FORMATS = Path(__file__).parents[1] / "formats"


def by_variation(rates):
    """Jain's index is 1 / (1 + v²), for the coefficient of variation v."""
    return 1 / (1 + (np.std(rates) / np.mean(rates)) ** 2)


def test_fairness_is_jains_index_for_the_network_and_for_each_class():
    classes = [{"name": "bulk", "model": "full-buffer"}, {"name": "web", "packets_per_s": 2}]
    result = simulate({"traffic.classes": classes})

    rates = np.array([user.throughput_bps for user in result.users])
    bulk = np.array([user.saturated for user in result.users])
    assert result.fairness == pytest.approx(by_variation(rates), rel=1e-12)
    assert [each.fairness for each in result.classes] == pytest.approx(
        [by_variation(rates[bulk]), by_variation(rates[~bulk])], rel=1e-12
    )
    assert result.table("summary")["fairness"] == [result.fairness]


def test_one_user_with_all_the_traffic_gives_one_over_the_users():
    classes = [{"name": "busy", "share": 1 / 7}, {"name": "idle", "packets_per_s": 0}]
    result = simulate({"traffic.classes": classes})

    assert result.fairness == pytest.approx(1 / 7)
    assert [each.fairness for each in result.classes] == [pytest.approx(1), None]


def test_fairness_is_null_without_bits_and_in_what_was_stored_without_it():
    assert simulate({"traffic.packets_per_s": 0, "slots": 20}).fairness is None
    assert netmimo.load_result(FORMATS / "1/export").fairness is None
    assert netmimo.load_result(FORMATS / "2/summary.json").to_dict()["fairness"] is None
    with pytest.raises(netmimo.InputError, match="did not measure fairness"):
        netmimo.load_sweep(FORMATS / "2/sweep.json").plot("fairness")


def test_a_criterion_of_fairness_lies_between_zero_and_one():
    full = scenario({"traffic.model": "full-buffer"})
    assert read_criterion("fairness>=0.8", full).limit == 0.8
    with pytest.raises(netmimo.InputError, match="from 0 to 1, and never 80"):
        read_criterion("fairness>=80", full)
