"""The stations of a replayed channel as the sectors of sites."""

import numpy as np
import pytest

import netmimo
from netmimo.engine.roles import Roles
from tests.helpers import scenario
from tests.inputs.reading import source

_PARTS = np.random.default_rng(0).normal(size=(2, 120, 6, 6, 2))
H = (_PARTS[0] + 1j * _PARTS[1]) * np.where(np.eye(6), 3e-6, 5e-7)[:, :, None]
WEST, EAST = [0, 0], [500, 0]
LISTED = "name,x_m,y_m,azimuth\n" + "".join(
    f"{name}{deg},{x_m},0,{deg}\n" for name, x_m in (("w", 0), ("e", 500)) for deg in (0, 120, 240)
)


def replaying(settings, channels=H):
    keys = {
        "channel.replay": {"content": channels, "quantity": "channel"},
        "slots": 100,
        "policy.name": "static",
    }
    return netmimo.Scenario().with_settings(keys | {"network.cooperation": "site"} | settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"network.sectors": 3},
        {"network.sectors": 3, "network.sites": [WEST, EAST]},
        {"network.sites": [WEST] * 3 + [EAST] * 3},
        {"network.sites": [WEST] * 3 + [EAST] * 3, "network.sectors": 3},
        {"network.sites": source(LISTED)},
    ],
)
def test_sectors_cooperate_within_their_site(settings):
    roles = Roles(replaying(settings))

    network = roles.setup.network
    assert network.site_of_station.tolist() == [0, 0, 0, 1, 1, 1]
    assert network.neighbours == ((1, 2), (0, 2), (0, 1), (4, 5), (3, 5), (3, 4))
    assert len(np.unique(network.cell_xy_m, axis=0)) == 6
    assert roles.warnings == []


def test_sectors_out_of_order_keep_their_own_channels():
    mixed = [0, 3, 1, 4, 2, 5]
    apart = netmimo.run(replaying({"network.sites": [WEST, EAST] * 3}, H[:, :, mixed]))

    together = netmimo.run(replaying({"network.sites": [WEST] * 3 + [EAST] * 3}))

    assert (apart.digest, apart.throughput_bps) == (together.digest, together.throughput_bps)
    assert any("renumbered by site" in warning for warning in apart.warnings)


def test_between_sites_the_sectors_that_reach_the_same_users_are_neighbours():
    heard = np.eye(6)
    heard[2, 3] = 0.5

    roles = Roles(
        replaying({"network.sectors": 3, "network.cooperation": "any"}, H * heard[..., None])
    )

    assert roles.setup.network.neighbours[1:4] == ((0, 2), (0, 1, 3), (2, 4, 5))


def test_the_advice_on_a_lone_station_can_be_followed():
    (threes,) = Roles(replaying({})).warnings
    uneven = " ".join(Roles(replaying({"network.sectors": 3}, H[:, :, :5])).warnings)

    assert threes.endswith("set network.sectors to 3")
    assert "has 5 station(s), not 3 to a site" in uneven
    assert "a row for each station" in uneven
    assert "set network.sectors" not in uneven
    with pytest.raises(netmimo.InputError, match=r"2 sites in 2 rows.*set network.sectors to 3"):
        Roles(replaying({"network.sites": [WEST, EAST]}))


@pytest.mark.parametrize("quantity", ["fading", "channel"])
def test_a_scenarios_own_channels_give_its_results(tmp_path, quantity):
    """A `channel` has the mean gains of its sample, on which only `static` does not act."""
    own = scenario(
        {
            "slots": 200,
            "network": {"sectors": 3, "cooperation": "site", "wrap_around": True},
            "channel.path_loss": "uma",
            "policy.name": "static" if quantity == "channel" else "queue-aware",
            "output.samples": 4,
        }
    )
    netmimo.save_fading(own, path := tmp_path / "own.npy", quantity)

    expected = netmimo.run(own)
    replayed = netmimo.run(own.with_settings({"channel.replay": source(path, quantity=quantity)}))

    assert max(station.mean_cluster_size for station in replayed.stations) > 1
    assert replayed.digest == expected.digest
    for table, column in (("users", "throughput_bps"), ("stations", "mean_power_w")):
        found = replayed.table(table)[column]
        np.testing.assert_allclose(found, expected.table(table)[column], rtol=1e-4)
