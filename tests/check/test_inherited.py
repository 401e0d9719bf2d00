import pytest

import netmimo
from netmimo.engine.roles import Roles
from netmimo.scenario.loader import preset_names

pytestmark = pytest.mark.usefixtures("forked_workers")

FULL = {"traffic.model": "full-buffer", "network.cells": 1, "network.users_per_cell": 1}


def idle(warnings):
    return [text.split()[0] for text in warnings if "no effect" in text]


def test_a_presets_keys_are_not_the_users_fault_however_the_scenario_travels():
    scenario = netmimo.load_scenario("3gpp-uma", FULL)
    renamed = scenario.with_settings({"name": "mine"})
    posted = netmimo.Scenario.model_validate_json(renamed.model_dump_json())  # as the form does
    for each in (scenario, renamed, posted):
        assert "traffic.packets_per_s" in [key.key for key in Roles(each).idle_keys]
        assert idle(Roles(each).warnings) == []


def test_the_users_own_keys_are_still_named():
    changed = netmimo.load_scenario("3gpp-uma", FULL | {"traffic.packets_per_s": 9})
    unrelated = netmimo.load_scenario("paper", FULL | {"traffic.packets_per_s": 4})
    for each in (changed, unrelated):
        assert idle(Roles(each).warnings) == ["traffic.packets_per_s"]


@pytest.mark.parametrize("preset", preset_names())
def test_no_preset_warns_of_its_own_keys(preset):
    settings = {"traffic.model": "full-buffer", "channel.path_loss": "paper"}
    settings |= {"policy.name": "user-centric"}
    assert set(idle(Roles(netmimo.load_scenario(preset, settings)).warnings)) <= set(settings)


def test_a_sweep_names_a_presets_key_only_if_it_is_varied():
    scenario = netmimo.load_scenario("3gpp-uma", FULL | {"slots": 8})
    plain, varied = (
        netmimo.sweep(scenario, policies=["static"], vary=vary, seeds=1, workers=1).warnings
        for vary in ({}, {"traffic.packets_per_s": [4, 8]})
    )
    assert idle(plain) == []
    assert [text for text in varied if "no effect" in text] == [
        "traffic.packets_per_s has no effect under traffic.model full-buffer"
    ]
