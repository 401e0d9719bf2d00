"""The environment as Gymnasium, RLlib and Stable-Baselines3 call it."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from netmimo.gym import NetworkEnv

SMALL = {"slots": 200, "network.cells": 7}


@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize("named", [{}, {"seed": 5}])
def test_unseeded_vectors_differ_in_every_episode_and_seeded_ones_repeat(mode, named):
    scenario = SMALL | named | {"slots": 10}
    vector = gymnasium.make_vec("netmimo/Network-v0", 2, mode, scenario=scenario)
    try:
        seeds = list(vector.reset()[1]["seed"])
        vector.step(vector.action_space.sample())
        seeds += list(vector.step(vector.action_space.sample())[4]["seed"])

        assert len(set(seeds)) == 4
        assert list(vector.reset(seed=7)[1]["seed"]) == [7, 8]
    finally:
        vector.close()


def test_a_lone_environment_keeps_a_seed_that_its_scenario_names():
    def seeds(scenario):
        env = NetworkEnv(scenario)
        return [env.reset()[1]["seed"] for _ in range(2)]

    class EnvContext(dict):
        worker_index = 1

    assert seeds(SMALL | {"seed": 5}) == seeds(SMALL | {"seed": 5})
    assert seeds(SMALL | {"seed": 5})[0] == 5
    assert seeds(SMALL) != seeds(SMALL)
    assert seeds(EnvContext(SMALL, seed=5))[0] != 5


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_goes_on_like_the_original(clone):
    late = {"backhaul.bs_to_cm.delay_slots": 2, "policy.pattern_period_slots": 7}
    env = clone(NetworkEnv(SMALL | late))
    env.reset(seed=3)
    actions = np.random.default_rng(1).uniform(-1, 1, (20, *env.action_space.shape))
    for action in actions[:8]:
        env.step(action)

    twin = clone(env)

    ends = [
        ([each.step(action)[1:] for action in actions[8:]], each.result(), each.reset()[1])
        for each in (env, twin)
    ]
    assert ends[0] == ends[1]
    assert len(ends[1][1].series) == 20


def test_a_configuration_holds_arguments_and_scenario_keys():
    env = NetworkEnv({"scenario": "two-cells", "slots_per_step": 25, "slots": 50, "flat": True})
    env.reset(seed=1)

    ended = [env.step(env.action_space.sample())[3] for _ in range(2)]

    assert ended == [False, True]
    assert env.result().scenario.name == "two-cells"


def test_flat_spaces_follow_the_rules_of_stable_baselines():
    env, usual = NetworkEnv(SMALL, flat=True), NetworkEnv(SMALL)
    seen, gains = env.reset(seed=1)[0], usual.reset(seed=1)[0]["log10_gain_per_w"]

    assert gains.shape == (7, 7)
    assert np.array_equal(seen["log10_gain_per_w"], gains.ravel())
    for space in (env.action_space, *env.observation_space.values()):
        assert (type(space), space.dtype, len(space.shape)) == (gymnasium.spaces.Box, np.float32, 1)
    assert {*env.action_space.low, *-env.action_space.high} == {-1}
    seen, *rest = env.step(-np.ones(env.action_space.shape))
    assert seen in env.observation_space
    assert [type(part) for part in rest] == [float, bool, bool, dict]


def test_the_picture_shows_the_clusters():
    env = gymnasium.make("netmimo/Network-v0", scenario=SMALL, render_mode="rgb_array").unwrapped
    check_env(env)
    env.reset(seed=1)

    def cluster_pixels(affinity):
        env.step(np.full(env.action_space.shape, affinity))
        frame = env.render()
        assert (frame.shape, frame.dtype) == ((480, 640, 3), np.uint8)
        return (frame[:400] == (0xD5, 0x5E, 0x00)).all(axis=2).sum()

    assert cluster_pixels(-1) == 0
    assert cluster_pixels(1) > 500
