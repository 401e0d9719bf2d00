"""The choices that `queue-aware-plus` makes for itself."""

from itertools import product

import pytest

import netmimo
from tests.helpers import scenario, simulate

pytestmark = pytest.mark.usefixtures("forked_workers")

PLUS = {"policy.name": "queue-aware-plus", "network.cells": 3, "slots": 150}
PLUS |= {"network.users_per_cell": 3, "network.max_cluster_size": 1, "traffic.packets_per_s": 30}
CAPPED = {"channel.max_bps_per_hz": 3}
BUDGET = {"traffic.delay_budget_s": 0.2}
PAPERS = {"selection": "priority", "leak_prices": "per-stream", "harm": "steady"}
LOADED = {"selection": "pairing", "leak_prices": "per-cluster", "harm": "bursty"}


@pytest.mark.parametrize(
    ("settings", "chosen"),
    [
        ({}, PAPERS),
        (BUDGET, LOADED),
        ({"link.model": "nr"}, LOADED),
        ({"network.users_per_cell": 5}, LOADED),
        ({"traffic.model": "full-buffer"}, LOADED),
        (BUDGET | {"policy.name": "user-centric"}, {"harm": "bursty"}),
    ],
)
def test_a_result_records_the_choices_and_stating_them_changes_nothing(settings, chosen):
    automatic = simulate(PLUS | settings)
    stated = simulate(PLUS | settings | {"policy.options": chosen})
    assert (automatic.chosen_options, stated.chosen_options) == (chosen, {})
    assert automatic.users == stated.users


def test_each_choice_acts_by_itself():
    mixes = product(*zip(PAPERS.values(), LOADED.values(), strict=True))
    results = [
        simulate(PLUS | CAPPED | {"policy.options": dict(zip(PAPERS, mix, strict=True))})
        for mix in mixes
    ]
    throughputs = [result.throughput_bps for result in results]
    assert len(set(throughputs)) == 8
    assert max(throughputs) < 1.2 * min(throughputs)


@pytest.mark.parametrize(
    "options", [{"harm": "some"}, {"leak_prices": "per-cluster", "precoder": "weighted"}]
)
def test_a_wrong_choice_is_refused_by_name(options):
    with pytest.raises(netmimo.InputError, match=f"policy.options.{next(iter(options))}"):
        simulate(PLUS | {"policy.options": options})


def test_a_sweep_warns_when_a_choice_changes_between_its_points():
    def warnings(settings):
        vary = {"network.users_per_cell": [4, 5]}
        sweep = netmimo.sweep(
            scenario(PLUS | {"slots": 20} | settings), vary=vary, seeds=1, workers=1
        )
        return [text for text in sweep.warnings if "chose" in text]

    (warning,) = warnings({})
    assert "policy.options.selection" in warning
    assert not warnings({"policy.options": LOADED})
