"""Channels that no policy may trip over."""

import numpy as np
import pytest

from netmimo.policies.registry import BUILT_IN
from tests.helpers import simulate


@pytest.mark.parametrize("name", BUILT_IN)
def test_dead_and_equal_channels_give_finite_numbers(name):
    gains = "user,a,b,c\n1,1e-12,1e-12,0\n2,1e-12,1e-12,0\n3,1e-29,0,0\n"
    settings = {"network.gains": {"content": gains, "quantity": "gain_linear"}, "slots": 200}

    result = simulate(settings | {"policy.name": name, "network.antennas": 1})

    assert np.isfinite([station.mean_power_w for station in result.stations]).all()
    assert result.throughput_bps > 1 > result.users[2].throughput_bps
