"""A replay over gRPC, against the local engine."""

import numpy as np
import pytest

import netmimo
from tests.helpers import scenario


@pytest.mark.slow
def test_a_replay_has_one_digest_on_both_engines(stack):
    random = np.random.default_rng(0)
    real, imaginary = random.normal(size=(2, 11, 6, 5, 2))
    channels = (real + 1j * imaginary) * 10 ** random.uniform(-6.5, -5.5, (6, 5, 1))
    chosen = scenario(
        {
            "slots": 60,
            "traffic.packets_per_s": 30,
            "channel.replay": {"content": channels, "quantity": "channel"},
            "channel.estimation_error": 0.05,
            "backhaul.bs_to_cm.delay_slots": 1,
        }
    )

    local, distributed = netmimo.run(chosen), stack.client.run(chosen)

    assert local.throughput_bps > 0
    assert (distributed.engine, distributed.digest) == ("distributed", local.digest)


def test_mapped_sectors_have_that_digest_when_sent(stack, tmp_path):
    own = scenario({"slots": 80, "network": {"cells": 3, "sectors": 3, "users_per_cell": 3}})
    netmimo.save_fading(own, path := tmp_path / "own.npy", "channel")
    replay = {"file": path, "quantity": "channel"}
    chosen = own.with_settings({"channel.replay": replay, "network.cooperation": "site"})

    local, distributed = netmimo.run(chosen), stack.client.run(chosen)

    assert local.scenario.channel.replay.sha256  # It is large enough to be mapped.
    assert (distributed.digest, distributed.scenario) == (local.digest, local.scenario)
