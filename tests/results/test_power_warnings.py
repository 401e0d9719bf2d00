import re

import numpy as np
import pytest
from netmimo.policies.queue_aware import QueueAware

import netmimo
from netmimo import run
from netmimo.policies.registry import find_policy
from tests.helpers import simulate


def fixed(power_w):
    class Fixed(netmimo.Policy):
        def powers(self, view, interference):
            return np.full(7, power_w)

    return Fixed


def scaled(factor):
    class Scaled(netmimo.Policy):
        def priorities(self, view):
            return np.full(len(view.level), factor)

    return Scaled


@pytest.mark.parametrize("seed", [1, 2])
def test_chance_brings_no_warning(seed):
    result = run(netmimo.Scenario(slots=4000, seed=seed, output={"samples": 1}))
    assert max(station.mean_power_w / station.budget_w for station in result.stations) > 1.05
    assert result.warnings == []


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("power_w", [1.2, 30.0])
def test_a_policy_that_ignores_its_price_is_told_so(power_w):
    result = simulate({"slots": 2000}, policy=fixed(power_w))
    assert "ignores the price of power" in result.warnings[0]


@pytest.mark.slow
def test_a_drifting_multiplier_is_caught_and_the_advice_works():
    settings = {"network.cells": 2, "slots": 1000, "warmup_slots": 0, "output.samples": 1}
    (warning,) = simulate(settings, policy=scaled(300.0)).warnings
    assert "has not settled" in warning
    advice = {key: int(value) for key, value in re.findall(r"(\w+)=(\d+)", warning)}
    assert simulate(settings | advice, policy=scaled(300.0)).warnings == []


@pytest.mark.slow
def test_tiny_priorities_are_named_as_the_cause():
    assert "Scale the policy's priorities" in simulate(policy=scaled(5e-8)).warnings[0]
    assert not any("no power" in text for text in simulate(policy=scaled(1.0)).warnings)


def test_a_single_round_is_no_doubt():
    for rounds, doubted in ((1, False), (2, True)):
        warnings = simulate({"backhaul.max_rounds": rounds}).warnings
        assert any("max_rounds" in text for text in warnings) == doubted


def test_a_short_run_of_a_sound_plug_in_is_not_said_to_ignore_the_price():
    heir = type("Heir", (QueueAware,), {"trial": False})

    result = netmimo.run({"network.cells": 3, "slots": 300}, policy=heir)

    assert max(station.mean_power_w for station in result.stations) > 1.05
    assert not any("ignores" in warning for warning in result.warnings)


def test_full_buffers_warn_while_their_power_is_still_rising():
    full = {"traffic.model": "full-buffer", "slots": 1_000}
    for policy, warned in (("queue-aware-plus", True), ("proportional-fair", False)):
        warnings = simulate(full | {"policy.name": policy}).warnings
        assert any("the throughput is too low" in text for text in warnings) == warned


def test_a_station_held_at_its_peak_is_not_said_to_ignore_its_price():
    class Mine(find_policy("user-centric")):
        pass

    limited = {"network.peak_power_dbm": 31, "link.model": "nr", "traffic.buffer_bytes": 2_000_000}
    result = simulate(limited | {"slots": 600, "warmup_slots": 200, "backhaul.max_rounds": 1}, Mine)
    assert any("has not settled" in text for text in result.warnings)
    assert not any("ignores the price" in text or "keeps state" in text for text in result.warnings)
