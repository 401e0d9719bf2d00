"""What counts alone can refuse is refused before a network is laid out, which takes seconds."""

import pytest

import netmimo
from netmimo.engine.roles import Roles
from netmimo.policies.interface import setup
from tests.helpers import scenario

LARGEST = {"network.cells": 2_000, "network.users_per_cell": 5}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"network.antennas": 64}, "20,480,000 channel coefficients"),
        ({"network.interference": "dense"}, "80,000,000 channel coefficients"),
        ({"policy.name": "full-cooperation"}, "80,000,000 channel coefficients"),
        ({"network.users_per_cell": 6}, "12,000 users"),
        ({"network.sectors": 3}, "6,000 stations"),
        ({"network.max_cluster_size": 8}, "at most 7"),
        ({"slots": 100_000, "output.packet_records": True}, "over the limit of 5,000,000 records"),
        ({"traffic.packets_per_s": 100_000}, "packets a slot over all users"),
        ({"policy.outage_packets": 10}, "past the buffer of 9"),
        (
            {"network.antennas": 16, "channel.speed_m_per_s": 1, "channel.waves": 1_024},
            "GiB of memory, over the limit of 16 GiB; lower channel.waves",
        ),
    ],
)
def test_a_network_past_a_limit_is_never_laid_out(monkeypatch, settings, cause):
    monkeypatch.delenv("NETMIMO_MAX_MEMORY_GIB", raising=False)
    monkeypatch.setattr(setup, "build_network", lambda *_: pytest.fail("it was laid out"))

    with pytest.raises(netmimo.InputError, match=cause):
        Roles(scenario(LARGEST | settings))
