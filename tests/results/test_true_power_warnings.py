import pytest

import netmimo
from netmimo.engine.roles import Roles

CLASSES = [
    {"name": "video", "share": 0.5, "model": "xr", "delay_budget_s": 0.01, "discard_late": True},
    {"name": "files", "share": 0.25, "model": "ftp3", "packets_per_s": 8},
    {"name": "bulk", "model": "full-buffer"},
]
CLASSES[1] |= {"ftp3": {"file_bytes": 100_000}, "delay_budget_s": 0.05}
LINKS = ("bs_to_bsc", "bsc_to_bs", "bs_to_cm", "cm_to_bs")


def run(preset, settings):
    result = netmimo.run(netmimo.load_scenario(preset, settings | {"output.samples": 1}))
    return result, max(each.mean_power_w / each.budget_w for each in result.stations)


@pytest.mark.slow
def test_multipliers_are_not_blamed_where_the_peak_is_the_budget():
    settings = {"slots": 1600, "network.cells": 3, "network.wrap_around": False}
    settings |= {"network.users_per_cell": 2, "channel.indoor_share": 0.3, "link.model": "nr"}
    settings |= {f"backhaul.{link}.delay_slots": 2 for link in LINKS}
    settings |= {"traffic.classes": CLASSES, "policy.name": "m-lwdf", "backhaul.max_rounds": 1}
    result, share = run("3gpp-uma", settings | {"network.peak_power_dbm": 49})
    assert share < 1
    assert not any("multiplier" in text for text in result.warnings)


@pytest.mark.parametrize("preset", ["3gpp-uma", "3gpp-umi", "3gpp-inh", "macro"])
def test_a_3gpp_stations_peak_follows_its_power(preset):
    settings = {"network.cells": 1, "network.power_dbm": 20, "slots": 100}
    assert Roles(netmimo.load_scenario(preset, settings)).setup.peak_w == pytest.approx(0.1)
    assert 0 < run(preset, settings)[1] <= 1 + 1e-9


def test_a_real_station_without_a_peak_does_not_overspend_in_silence():
    settings = {"network.cells": 7, "slots": 2000, "network.peak_power_dbm": None}
    result, share = run("3gpp-uma", settings)
    assert 1.1 < share < 1.5
    assert any(f"used {share:.2f}" in text and "peak_power_dbm" in text for text in result.warnings)
