"""A limit on each slot's power, and power that must never run away."""

import numpy as np
import pytest
from scipy.optimize import minimize

import netmimo
from netmimo.policies.registry import BUILT_IN
from tests.helpers import engine, network_wide, open_slot, simulate

PEAK = {"network.peak_power_dbm": 30, "traffic.packets_per_s": 25}


def station_watts(local, seen):
    wide = network_wide(local.roles.setup, seen.report.pattern, seen.precoder)
    return (seen.power_w @ np.abs(wide) ** 2).reshape(-1, 4).sum(axis=1)


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_policy_keeps_to_the_peak_and_reaches_it(name):
    local = engine(PEAK | {"policy.name": name}, slots=30)

    watts = np.array([station_watts(local, open_slot(local)) for _ in range(30)])

    assert watts.max() == pytest.approx(1, abs=1e-9)


def test_water_filling_under_the_peak_is_as_good_as_a_general_solver():
    shares = []

    class Checked(netmimo.Policy):
        def priorities(self, view):
            return np.array([1.0, 3.0, 9.0])

        def pattern(self, view):
            return [[0, 1, 2]]

        def powers(self, view, interference):
            power_w = view.water_fill(interference)
            norms = (abs(view.precoder) ** 2).sum(axis=2)

            def loss(p):
                return view.price_per_w @ p - view.priority @ np.log1p(view.gain_per_w * p)

            limits = {"type": "ineq", "fun": lambda p: 1 - p @ norms}
            best = minimize(loss, np.full(3, 0.1), bounds=[(0, None)] * 3, constraints=limits)
            shares.append(loss(power_w / max(1, (power_w @ norms).max())) / best.fun)
            return power_w

    settings = {"network.cells": 3, "slots": 30, "backhaul.max_rounds": 1}
    simulate(PEAK | settings, policy=Checked)

    assert min(shares) > 0.99
    assert np.median(shares) == pytest.approx(1, abs=1e-3)


def test_precoders_that_price_the_peak_beat_the_baseline_by_far():
    def queue(name):
        settings = {"network.peak_power_dbm": 30, "slots": 2000, "policy.name": name}
        return simulate(settings).mean_queue_packets

    assert queue("queue-aware-plus") < 0.8 * queue("static")


def test_free_drops_from_a_long_buffer_keep_to_the_budget():
    traffic = {"buffer_packets": 50, "packets_per_s": 14}
    policy = {"name": "queue-aware-plus", "drop_penalty": 0}

    result = simulate({"slots": 8000, "traffic": traffic, "policy": policy})

    assert np.mean([station.mean_power_w for station in result.stations]) < 1.05
    assert result.drop_rate < 0.2


@pytest.mark.parametrize("name", ["queue-aware", "max-weight", "queue-aware-plus"])
def test_a_burst_after_a_long_silence_is_paid_for_by_it(name):
    profile = [{"start_slot": 0, "scale": 0}, {"start_slot": 3000, "scale": 1}]
    settings = {"network.cells": 2, "slots": 3400, "warmup_slots": 0, "traffic.profile": profile}

    result = simulate(settings | {"policy.name": name})

    assert 0 < max(station.mean_power_w for station in result.stations) < 1.5
