"""A key is reported exactly when the run's digest does not depend on it."""

import json
from functools import cache

import pytest

import netmimo
from netmimo.engine.roles import Roles
from netmimo.policies.builtin.static import Static
from netmimo.policies.interface.base import Policy
from netmimo.policies.registry import find_policy
from netmimo.scenario.loader import load_scenario, preset_names
from tests.helpers import scenario, simulate

GAINS = {"network.gains": {"content": "-105,-115\n-118,-108\n", "quantity": "gain_db"}}
SITES = {"network.sites": {"content": "x_m,y_m,height_m\n0,0,20\n700,0,30\n300,600,25\n"}}
USERS = SITES | {"network.users": {"content": "x_m,y_m,weight\n300,90,1\n450,0,2\n300,350,1\n"}}
UMA, XR = {"channel.path_loss": "uma"}, {"traffic.model": "xr"}
RMA, INDOORS = {"channel.path_loss": "rma"}, {"channel.indoor_share": 0.8}
HALL, COLUMN = {"network.layout": "hall"}, {"network.antenna.elements": 8}
ALONE, FROZEN = {"network.max_cluster_size": 1}, {"policy.frozen": True}
UNEQUAL = {"traffic.packets_per_s": [20, 40, 60, 20, 40, 60, 80]}
FCA, STATIC, GREEDY, WEIGHT, WMMSE, PLUS = (
    {"policy.name": name}
    for name in ("fca", "static", "greedy", "max-weight", "wmmse", "queue-aware-plus")
)


def outage(role, start_slot=5, slots=100, **more):
    return [{"role": role, "start_slot": start_slot, "slots": slots, **more}]


# A key and its value, the settings under which it is idle, and those under which it counts.
CASES = [
    ("channel.carrier_hz", 28e9, [{}, GAINS], [UMA, {"channel.speed_m_per_s": 1}]),
    ("channel.shadowing", False, [{}, GAINS], [UMA]),
    ("channel.path_loss", "umi", [GAINS], [{}]),
    ("channel.station_height_m", 300, [GAINS, SITES], [{}]),
    ("channel.user_height_m", 12, [{}, GAINS], [UMA, {"channel.station_height_m": 400}]),
    ("channel.indoor_share", 0.8, [{}, {"channel.path_loss": "inh"}], [UMA, RMA]),
    ("channel.high_loss_share", 1, [UMA, RMA | INDOORS], [UMA | INDOORS]),
    ("network.layout", "hall", [GAINS, SITES], [{}]),
    ("network.sectors", 3, [GAINS], [SITES]),
    ("network.antenna.downtilt_deg", 9, [UMA], [UMA | COLUMN]),
    ("network.antenna.spacing_wavelengths", 2, [UMA, COLUMN], [UMA | COLUMN]),
    ("network.cooperation", "site", [FCA, ALONE, {"network.cells": 1}], [{}]),
    ("network.cell_radius_m", 200, [GAINS, USERS, HALL], [SITES]),
    ("network.users_per_cell", 2, [GAINS, USERS], [SITES]),
    ("network.min_distance_m", 200, [GAINS, USERS, HALL], [SITES]),
    ("network.wrap_around", True, [{"network.cells": 1}], [{}]),
    ("network.near_stations", 2, [ALONE], [ALONE | {"network.interference": "sparse"}]),
    ("network.interference", "sparse", [{}], [ALONE | {"network.near_stations": 2}]),
    ("network.max_cluster_size", 5, [FCA, {"network.cells": 2}], [{}]),
    ("traffic.xr.rate_bps", 4e7, [{}], [XR]),
    ("traffic.buffer_packets", 2, [XR, {"traffic.buffer_bytes": 10**6}], [{}]),
    ("traffic.backlog_levels", 8, [{}], [XR]),
    ("traffic.weights", 4, [{}, STATIC, PLUS, USERS], []),
    ("traffic.weights", [1, 9, 1, 9, 1, 9, 1], [], [{}, STATIC]),
    ("traffic.profile", [{"start_slot": 120, "scale": 5}], [{}, XR], [{"slots": 200}]),
    (
        "traffic.profile_period_slots",
        150,
        [{}, {"traffic.profile": [{"start_slot": 9, "scale": 2}]}],
        [],
    ),
    ("policy.resolution", 1, [STATIC, PLUS], [{}]),
    ("policy.literal_update", True, [PLUS, FROZEN], [{}]),
    ("policy.mute_empty", True, [{}, WEIGHT], [STATIC, GREEDY]),
    ("policy.drop_penalty", 5000, [WEIGHT, FCA, FROZEN], [PLUS]),
    ("policy.cost", "outage", [STATIC, WEIGHT], [{}, PLUS]),
    ("policy.cost", "delay", [{}, GREEDY | UNEQUAL], [UNEQUAL, WEIGHT | UNEQUAL]),
    ("policy.frozen", True, [STATIC, GREEDY], [{}, WEIGHT]),
    ("policy.pattern_period_slots", 9, [STATIC, ALONE], [{}]),
    ("policy.pattern_search", "windows", [FCA, GREEDY, ALONE], []),
    ("policy.options.precoder", "minimum-norm", [WMMSE], [WEIGHT]),
    ("policy.options.interference_price", 9, [WEIGHT | FROZEN, WMMSE | ALONE], [WEIGHT]),
    ("policy.options.bulletin_slots", 5, [PLUS | FROZEN], [PLUS]),
    ("backhaul.bs_to_bsc.delay_slots", 9, [STATIC, ALONE], [{}, GREEDY]),
    ("backhaul.bsc_to_bs.loss", 0.9, [STATIC, ALONE], [{}]),
    ("backhaul.bs_to_cm.delay_slots", 1, [FCA, ALONE], [STATIC, WMMSE | ALONE]),
    ("backhaul.cm_to_bs.loss", 0.5, [FCA, ALONE], [{}, WMMSE | ALONE]),
    ("backhaul.cm_to_bsc.loss", 1, [PLUS, STATIC, FROZEN, ALONE], [{}]),
    *[
        (f"backhaul.{link}.delay_slots", 3, [{f"backhaul.{lost}.loss": 1}], [])
        for link, lost in [
            *[(link, link) for link in ("bs_to_bsc", "bsc_to_bs", "bs_to_cm", "cm_to_bsc")],
            ("cm_to_bs", "bs_to_cm"),
            ("bs_to_bsc", "bsc_to_bs"),
        ]
    ],
    ("policy.pattern_period_slots", 9, [{"backhaul.bsc_to_bs.loss": 1}], []),
    ("policy.options.interference_price", 9, [WEIGHT | {"policy.options.bulletin_slots": 500}], []),
    ("backhaul.outages", outage("bs", 120), [{}], [{"slots": 200}]),
    (
        "backhaul.outages",
        outage("bsc", slots=40),
        [STATIC, {"policy.pattern_period_slots": 50}],
        [{}],
    ),
    ("backhaul.outages", outage("cm"), [FCA, ALONE], [STATIC]),
    ("backhaul.outages", outage("cm", station=6), [{}], []),
]


@cache
def short_run(settings_json):
    """Many cases start from the same run."""
    return simulate({"slots": 120, "traffic.packets_per_s": 30} | json.loads(settings_json))


@pytest.mark.parametrize(("key", "value", "idle", "acting"), CASES, ids=[case[0] for case in CASES])
def test_a_key_either_changes_the_run_or_is_reported(key, value, idle, acting):
    for base in [*idle, *acting]:
        without, given = (short_run(json.dumps(each)) for each in (base, base | {key: value}))
        said = [text for text in given.warnings if text.startswith(key) and "no effect" in text]
        assert (len(said), given.digest == without.digest) == (base in idle, base in idle), base
        assert set(said) <= set(Roles(given.scenario).describe().warnings)


def test_learned_harm_is_priced_even_when_frozen(tmp_path):
    simulate(WEIGHT).save_learned(tmp_path / "learned")
    base = WEIGHT | FROZEN | {"policy.start_from": tmp_path / "learned"}

    priced = simulate(base | {"policy.options.interference_price": 9})

    assert priced.digest != simulate(base).digest
    assert not any("no effect" in text for text in priced.warnings)


@pytest.mark.parametrize(
    "silence", [{"traffic.packets_per_s": 0}, {"traffic.profile": [{"start_slot": 9, "scale": 0}]}]
)
def test_a_run_without_packets_says_so(silence):
    assert any("No packet arrived" in text for text in simulate(silence).warnings)


@pytest.mark.parametrize("name", preset_names())
def test_no_preset_warns(name):
    assert Roles(load_scenario(name)).warnings == []


def test_a_default_spelt_out_draws_no_warning():
    keys = {"network.interference": "dense", "traffic.buffer_unit": "packets"}
    roles = Roles(scenario(keys | {"policy.pattern_search": "exact"}))
    assert (len(roles.idle_keys), roles.warnings) == (3, [])


@pytest.mark.parametrize("parent", [Policy, Static, find_policy("fca")])
def test_a_policy_that_declares_nothing_may_read_anything(parent):
    keys = {"policy.resolution": 1, "policy.cost": "delay", "traffic.weights": 2} | FROZEN
    keys |= {"network.max_cluster_size": 2, "policy.drop_penalty": 0}
    assert Roles(scenario(keys), type("Mine", (parent,), {})).warnings == []
    declared = Roles(scenario(keys), type("Mine", (parent,), {"reads": ("cost", "drop_penalty")}))
    assert [each.key for each in declared.idle_keys] == ["policy.resolution", "policy.frozen"]


@pytest.mark.parametrize(
    ("settings", "warned"),
    [
        ({"backhaul.bs_to_cm.delay_slots": 1}, True),
        ({"backhaul.bs_to_cm.loss": 0.1}, True),
        ({"backhaul.cm_to_bs.delay_slots": 1}, True),
        ({"backhaul.bs_to_bsc.delay_slots": 1} | GREEDY, True),
        ({"policy.pattern_period_slots": 4} | GREEDY, True),
        ({"backhaul.bs_to_bsc.delay_slots": 1}, False),
        ({"backhaul.cm_to_bs.loss": 0.1}, False),
        ({"backhaul.bs_to_cm.delay_slots": 1} | FCA, False),
        ({"backhaul.bs_to_cm.delay_slots": 1, "channel.speed_m_per_s": 1}, False),
    ],
)
def test_old_channels_without_a_speed_are_called_useless(settings, warned):
    assert any("useless" in text for text in Roles(scenario(settings)).warnings) == warned


def test_a_cluster_size_past_the_network_is_reported():
    (warning,) = Roles(scenario({"network.cells": 4, "network.max_cluster_size": 6})).warnings
    assert "past 4 has no effect" in warning


def test_learned_priorities_leave_the_exponent_without_effect(tmp_path):
    settings = {"policy.name": "max-weight", "slots": 5}
    netmimo.run(scenario(settings)).save_learned(path := tmp_path / "state.npz")
    settings |= {"policy.start_from": str(path), "policy.options.exponent": 0.4}

    assert [each.key for each in Roles(scenario(settings)).idle_keys] == ["policy.options.exponent"]


def test_a_frozen_learned_policy_reads_no_penalty_and_no_price(tmp_path):
    settings = {"policy.name": "queue-aware-plus", "slots": 5, "network.max_cluster_size": 1}
    netmimo.run(scenario(settings)).save_learned(path := tmp_path / "state.npz")
    unread = {"policy.drop_penalty": 0, "policy.options.interference_price": 2}

    roles = Roles(
        scenario(settings | unread | {"policy.start_from": str(path), "policy.frozen": True})
    )

    assert [each.key for each in roles.idle_keys] == list(unread)


def test_stations_that_know_no_channel_are_said_to_send_nothing():
    result = netmimo.run(scenario({"channel.estimation_error": 1, "slots": 100}))

    assert result.throughput_bps == 0
    assert any("send nothing" in warning for warning in result.warnings)
