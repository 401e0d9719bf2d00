"""Every key and every option says beside itself when it has no effect."""

import inspect

import pytest

from netmimo.check.idle import control_rules, radio_rules, selection, traffic_rules
from netmimo.check.idle.rules import NAMED, stated_for
from netmimo.engine.roles import Roles
from netmimo.policies.builtin.max_weight import MaxWeight
from netmimo.policies.registry import BUILT_IN, find_policy
from netmimo.scenario.schema import Scenario, Section, Source
from tests.helpers import scenario, simulate

PLUS = {"policy.name": "queue-aware-plus", "network.cells": 3, "slots": 150}
PLUS |= {"traffic.packets_per_s": 30, "network.max_cluster_size": 1, "channel.max_bps_per_hz": 3}
UNPRICED = {"policy.options.interference_price": 0}


def keys_of(section, prefix=""):
    for name in type(section).model_fields:
        value = getattr(section, name)
        if isinstance(value, Section) and not isinstance(value, Source):
            yield from keys_of(value, f"{prefix}{name}.")
        else:
            yield prefix + name


def test_every_key_states_its_conditions():
    silent = [key for key in keys_of(Scenario()) if not stated_for(key)]
    assert not silent, "annotate each with Idle(...), or with COUNTS"


def test_every_named_condition_is_defined_once_and_every_one_is_named():
    stated = [idle for key in keys_of(Scenario()) for idle in stated_for(key)]
    named = {each for idle in stated for each in idle.conditions if isinstance(each, str)}
    defined = [
        name
        for module in (control_rules, radio_rules, selection, traffic_rules)
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__ and not name.startswith("_")
    ]
    assert named <= set(NAMED)
    assert sorted(defined) == sorted(named | {"idle_class_keys", "selection_doubts"})


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_policy_declares_what_it_reads_and_each_option_with_its_limits(name):
    policy = find_policy(name)
    assert "reads" in vars(policy)
    assert list(policy._declared_options) == list(policy.option_defaults)
    assert all(each.between or each.choices for each in policy._declared_options.values())


def test_a_plug_in_adds_plain_defaults_and_keeps_the_limits_that_it_inherits():
    mine = type("Mine", (MaxWeight,), {"option_defaults": MaxWeight.option_defaults | {"gain": 1}})
    assert Roles(scenario({"policy.options.gain": -5}), mine).warnings == []
    with pytest.raises(ValueError, match=r"exponent: should be from 0\.01 to 4"):
        Roles(scenario({"policy.options.exponent": 9}), mine)


def test_stating_what_auto_comes_to_draws_no_warning():
    chosen = {"selection": "priority", "leak_prices": "per-stream", "harm": "steady"}
    roles = Roles(scenario(PLUS | {"policy.frozen": True, "policy.options": chosen}))
    assert (len(roles.idle_keys), roles.warnings) == (3, [])


@pytest.mark.parametrize(
    ("settings", "idle"),
    [
        ({}, False),
        (UNPRICED, True),
        (UNPRICED | {"network.peak_power_dbm": 30}, False),
        ({"network.cells": 1}, True),
        ({"policy.frozen": True}, True),
        ({"policy.options.bulletin_slots": 151}, True),
    ],
)
def test_harm_either_changes_the_run_or_is_reported(settings, idle):
    steady = simulate(PLUS | settings)
    bursty = simulate(PLUS | settings | {"policy.options.harm": "bursty"})
    warned = any(text.startswith("policy.options.harm has no effect") for text in bursty.warnings)
    assert (warned, steady.stations == bursty.stations) == (idle, idle)
