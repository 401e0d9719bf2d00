import numpy as np
import pytest

pytest.importorskip("gymnasium")
from netmimo.gym import NetworkEnv

SMALL = {"network.cells": 3, "network.users_per_cell": 2, "slots": 45, "warmup_slots": 0}
MIXED = [{"name": "web", "share": 0.5}, {"name": "bulk", "model": "full-buffer"}]


@pytest.mark.parametrize(
    "traffic", [{"traffic.model": "full-buffer"}, {"traffic.classes": MIXED}, {}], ids=str
)
def test_rewards_add_up_to_the_full_buffers_rates_less_the_queues(traffic):
    env = NetworkEnv(SMALL | traffic)
    env.reset(seed=1)
    rates = []
    for _ in range(5):
        _, reward, _, _, info = env.step(np.zeros(env.action_space.shape, np.float32))
        sample = info["sample"]
        rates.append(reward + sample["mean_queue_packets"] + 10 * sample["drop_rate"])

    full = [user.throughput_bps / 1e7 for user in env.result().users if user.saturated]
    assert bool(full) == bool(traffic)
    assert (min(rates) > 0.1) == bool(traffic)
    mean = np.average(rates, weights=[10, 10, 10, 10, 5])
    assert mean == pytest.approx(np.mean(full or 0), abs=1e-9)
