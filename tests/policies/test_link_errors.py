"""Precoders allow for each link's own error, and not for that of other users."""

import numpy as np
import pytest

import netmimo

WELL_SOUNDED_DB = [[-95.0, -105.0], [-100.0, -108.0], [-106.0, -97.0], [-110.0, -101.0]]


def carried_bps(gain_db, policy):
    scenario = {
        "network.gains": np.array(gain_db),
        "network.gains.quantity": "gain_db",
        "network.sites": [[0, 0], [300, 0]],
        "network.power_dbm": 40,
        "network.peak_power_dbm": "budget",
        "slots": 300,
        "traffic.model": "full-buffer",
        "link.model": "nr",
        "backhaul.max_rounds": 1,
        "csi.source": "srs",
    }
    return sum(netmimo.run(scenario, policy=policy).table("users")["throughput_bps"][:4])


@pytest.mark.parametrize("policy", ["user-centric", "wmmse", "full-cooperation"])
def test_a_user_too_weak_to_sound_costs_the_others_nothing(policy):
    alone = carried_bps(WELL_SOUNDED_DB, policy)
    beside = carried_bps([*WELL_SOUNDED_DB, [-170.0, -175.0]], policy)
    assert beside == pytest.approx(alone, rel=0.03)
