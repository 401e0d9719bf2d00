"""Sectors on both engines, with a site's stations in different processes."""

import pytest

import netmimo
from tests.end_to_end.test_distributed import measured


@pytest.mark.slow
def test_a_sectored_network_gives_one_result_on_both_engines(stack):
    settings = {
        "slots": 40,
        "output.samples": 2,
        "network.cells": 7,
        "network.users_per_cell": 2,
        "traffic.packets_per_s": 100,
        "backhaul.bs_to_cm": {"delay_slots": 2, "loss": 0.2},
    }
    chosen = netmimo.load_scenario("3gpp-uma").with_settings(settings)

    assert measured(stack.client.run(chosen)) == measured(netmimo.run(chosen))
