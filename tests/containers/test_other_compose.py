"""test_compose.py uses `docker compose` where it exists. This starts the network with 1.29."""

import pytest

import netmimo

pytestmark = [pytest.mark.containers, pytest.mark.timeout(1800)]
OTHER_TOOL = True


def test_the_other_compose_starts_the_same_network(network):
    run = network.follow(network.start_run({"slots": 50}))

    assert run["state"] == "succeeded", run["error"]
    assert run["result"]["processes"] == {"bs": 3, "bsc": 1, "cm": 2}
    assert run["result"]["digest"] == netmimo.run(netmimo.Scenario(slots=50)).digest
