import pytest

import netmimo
from tests.helpers import scenario


@pytest.mark.slow
def test_3gpp_fading_gives_one_digest_on_both_engines(stack):
    settings = {"channel.fading": "3gpp", "channel.path_loss": "uma", "channel.indoor_share": 0.5}
    settings |= {"channel.speed_m_per_s": 0.3, "network.antenna.polarisations": 2, "slots": 60}
    settings |= {"network.cells": 4, "network.sectors": 3, "network.antenna.port_rows": 2}
    settings |= {"network.interference": "sparse", "network.near_stations": 4}
    chosen = scenario(settings | {"traffic.packets_per_s": 100, "output.samples": 3})
    ours, theirs = netmimo.run(chosen), stack.client.run(chosen)
    assert ours.throughput_bps > 0
    assert (theirs.digest, theirs.throughput_bps) == (ours.digest, ours.throughput_bps)
