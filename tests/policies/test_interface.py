"""Users' policies, the Gymnasium environment and the examples."""

import runpy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import netmimo
from netmimo.gym import NetworkEnv
from netmimo.policies.registry import BUILT_IN
from tests.helpers import scenario


@pytest.mark.parametrize(
    ("decision", "action", "cause"),
    [
        ("pattern", lambda view: [[0, 1], [0, 2], [3], [4], [5], [6]], "overlaps"),
        ("pattern", lambda view: [[0, 1]], "in no cluster"),
        ("pattern", lambda view: [[1, 4], [0], [2], [3], [5], [6]], "not a connected set"),
        ("pattern", lambda view: np.zeros(7, int), "overlap"),
        ("priorities", lambda view: np.full(7, np.nan), "not finite"),
        ("precoders", lambda view: view.channel * np.nan, "not finite"),
        ("precoders", lambda view: view.channel[:3], "shape"),
        ("powers", lambda view: -np.ones(7), "is -1.0 W"),
        ("powers", lambda view: np.full(7, np.nan), "is nan W"),
        ("powers", lambda view: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_an_invalid_action_names_the_policy_and_slot(decision, action, cause):
    def decide(self, view, *rest):
        usual = getattr(netmimo.Policy, decision)
        return action(view) if view.slot == 5 else usual(self, view, *rest)

    faulty = type("Faulty", (netmimo.Policy,), {decision: decide})

    with pytest.raises(netmimo.PolicyError, match=f"Faulty' at slot 5: .*{cause}"):
        netmimo.run(scenario(), policy=faulty)


@pytest.mark.parametrize("name", BUILT_IN)
def test_dead_and_equal_channels_give_finite_numbers(name):
    gains = "user,a,b,c\n1,1e-12,1e-12,0\n2,1e-12,1e-12,0\n3,1e-29,0,0\n"
    settings = {"network.gains": {"content": gains, "quantity": "gain_linear"}, "slots": 200}

    result = netmimo.run(scenario(settings | {"policy.name": name, "network.antennas": 1}))

    assert np.isfinite([station.mean_power_w for station in result.stations]).all()
    assert result.throughput_bps > 1 > result.users[2].throughput_bps


def test_the_environment_passes_gymnasiums_checker():
    env = gymnasium.make("netmimo/Network-v0", scenario=scenario()).unwrapped

    check_env(env, skip_render_check=True)

    assert env.action_space.shape == (12 + 7,)


def test_an_action_steers_clusters_and_rewards_add_up_to_the_result():
    env = NetworkEnv(scenario({"warmup_slots": 0}), drop_cost=0)
    env.reset()
    action = np.r_[1, -np.ones(len(env.pairs) - 1), np.zeros(7)]

    steps = [env.step(action) for _ in range(40)]

    assert steps[-1][4]["sample"]["cluster"] == [0, 0, 2, 3, 4, 5, 6]
    assert [step[3] for step in steps] == [False] * 39 + [True]
    assert -np.mean([s[1] for s in steps]) == pytest.approx(env.result().mean_queue_packets)


def test_the_example_agent_beats_chance(pytestconfig, capsys):
    runpy.run_path(str(pytestconfig.rootpath / "examples/agent.py"))

    chance, agent = (float(line.split()[1]) for line in capsys.readouterr().out.splitlines())
    assert agent < chance
