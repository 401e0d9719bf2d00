"""The power game, and the checks on what a policy decides."""

import numpy as np
import pytest

import netmimo
from netmimo import Policy
from tests.helpers import engine, network_wide, open_slot, received, simulate

BUSY = {"traffic.packets_per_s": 30, "network.users_per_cell": 2}


def test_qsiwfa_reaches_its_fixed_point():
    local = engine(BUSY, Policy, slots=50)
    setup = local.roles.setup
    for _ in range(30):
        seen = open_slot(local)
        gain, interference = received(setup, seen)
        norms = abs(network_wide(setup, seen.report.pattern, seen.precoder)) ** 2
        price = norms @ np.repeat(seen.report.multiplier, 4)
        on = seen.report.level > 0
        water = seen.report.level[on] / price[on] * gain[on]
        signal, floor = (seen.power_w * gain)[on], 1 + interference[on]
        assert (abs(signal - np.maximum(water - floor, 0)) < 3e-3 * (floor + signal)).all()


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
        simulate(policy=faulty)
