"""A hand-made agent in the Gymnasium environment, beside a random one on the same network."""

import numpy as np

import netmimo
from netmimo.gym import NetworkEnv

env = NetworkEnv(netmimo.Scenario(slots=3000, network={"cells": 7}))


def follow_queues(seen):
    """Pair the stations whose users wait longest, and favour long queues. User b is at b."""
    queue = seen["queue_share"]
    return np.concatenate([queue[env.pairs].mean(axis=1), queue - 0.5])


env.action_space.seed(1)
for name, act in (("random", lambda seen: env.action_space.sample()), ("queues", follow_queues)):
    seen, _ = env.reset(seed=1)
    ended = False
    while not ended:
        seen, reward, _, ended, _ = env.step(act(seen))
    print(f"{name}: {env.result().mean_queue_packets:.3f} packets")
