"""The Gymnasium environment, and the example agent."""

import runpy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from netmimo.gym import NetworkEnv
from tests.helpers import scenario


def test_the_environment_passes_gymnasiums_checker():
    env = gymnasium.make("netmimo/Network-v0", scenario=scenario()).unwrapped

    check_env(env, skip_render_check=True)

    assert env.action_space.shape == (12 + 7,)


def test_an_action_steers_clusters_and_rewards_add_up_to_the_result():
    env = NetworkEnv(scenario({"warmup_slots": 0}), drop_cost=0)
    env.reset(seed=1)
    action = np.r_[1, -np.ones(len(env.pairs) - 1), np.zeros(7)]

    steps = [env.step(action) for _ in range(40)]

    assert steps[-1][4]["sample"]["cluster"] == [0, 0, 2, 3, 4, 5, 6]
    assert [step[3] for step in steps] == [False] * 39 + [True]
    assert -np.mean([s[1] for s in steps]) == pytest.approx(env.result().mean_queue_packets)


def test_the_example_agent_beats_chance(pytestconfig, capsys):
    runpy.run_path(str(pytestconfig.rootpath / "examples/agent.py"))

    chance, agent = (float(line.split()[1]) for line in capsys.readouterr().out.splitlines())
    assert agent < chance
