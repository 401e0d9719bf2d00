import random
import string

import pytest

from netmimo import Scenario, load_scenario
from netmimo.errors import InputError
from netmimo.policies.registry import find_policy
from netmimo.scenario.problems import dotted_keys


def hints(key):
    with pytest.raises(InputError, match="unknown key") as error:
        load_scenario("paper", {key: 1})
    return str(error.value).partition("did you mean ")[2].rstrip("?").replace(" or ", " ").split()


@pytest.mark.parametrize(
    "key",
    [
        "link.direction",
        "channel.pilots",
        "link.uplink",
        "link.mcs",
        "link.layers",
        "link.modulation",
        "channel.blockage",
        "channel.delay_spread",
        "channel.clusters",
        "channel.rays",
        "network.rx_antennas",
        "network.user_power_dbm",
        "network.slices",
        "network.bands",
        "network.count",
        "network.max_distance_m",
        "network.min_cluster_size",
        "network.antenna.gain_dbi",
        "traffic.direction",
        "output.plots",
        "output.format",
        "output.file",
        "duration_s",
        "uplink.power_dbm",
        "ris.elements",
    ],
)
def test_what_is_not_modelled_gets_no_hint(key):
    assert hints(key) == []


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("network.powr_dbm", "network.power_dbm"),
        ("network.tx_power_w", "network.power_dbm"),
        ("powerDbm", "network.power_dbm"),
        ("network.num_cells", "network.cells"),
        ("network.radius_m", "network.cell_radius_m"),
        ("network.users_per_sector", "network.users_per_cell"),
        ("network.downtilt_deg", "network.antenna.downtilt_deg"),
        ("channel.bandwidth_mhz", "network.bandwidth_hz"),
        ("channel.model", "channel.path_loss"),
        ("channel.los", "channel.line_of_sight"),
        ("channel.seed", "seed"),
        ("link.bler", "link.target_bler"),
        ("slot_ms", "slot_s"),
        ("backhaul.bs_to_cm.delay_ms", "backhaul.bs_to_cm.delay_slots"),
    ],
)
def test_a_key_under_another_name_is_found(key, meant):
    assert hints(key) == [meant]


def test_one_slip_in_any_key_leads_back_to_it():
    draw, keys = random.Random(1), list(dotted_keys(Scenario))
    listed = ("traffic.classes.", "traffic.profile.", "backhaul.outages.")
    for key in draw.sample([key for key in keys if not key.startswith(listed)], 80):
        section, dot, name = key.rpartition(".")
        if len(name) <= 4:
            continue
        at = draw.randrange(1, len(name) - 1)
        slips = ["", name[at] + draw.choice(string.ascii_lowercase), name[at] * 2]
        typed = section + dot + name[:at] + draw.choice(slips) + name[at + 1 :]
        if typed not in keys:
            assert key in hints(typed), typed


def test_another_algorithm_is_not_taken_for_a_misspelt_policy():
    for name, hinted in (("max-rate", False), ("maxweight", True), ("proportional", True)):
        with pytest.raises(InputError) as error:
            find_policy(name)
        assert ("did you mean" in str(error.value)) == hinted
