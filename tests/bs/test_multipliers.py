"""Prices catch up with priorities, however long the buffer lets those grow."""

import pytest

import netmimo
from tests.helpers import scenario

OVERLOAD = {"slots": 8000, "traffic.packets_per_s": 14, "output.samples": 1}


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("name", "buffer_packets"), [("queue-aware-plus", 1000), ("queue-aware", 50)]
)
def test_an_overloaded_long_buffer_keeps_to_the_budget(name, buffer_packets):
    policy = {"name": name, "drop_penalty": 0}
    settings = {"policy": policy, "traffic.buffer_packets": buffer_packets}

    stations = netmimo.run(scenario(OVERLOAD | settings)).stations

    shares = [station.mean_power_w / station.budget_w for station in stations]
    assert sum(shares) / len(shares) < 1.02
    assert max(shares) < 1.1
