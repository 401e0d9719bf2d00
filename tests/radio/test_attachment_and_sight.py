import numpy as np
import pytest

import netmimo
from netmimo.engine.roles import Roles
from netmimo.radio.network import noise_dbm

SMALL_CELLS = {"network.cells": 7, "network.users_per_cell": 3}
SMALL_CELLS |= {"network.power_dbm": [46, 20, 20, 20, 20, 20, 20]}


def roles(settings):
    return Roles(netmimo.load_scenario("paper", settings))


def test_users_left_with_a_weak_station_are_pointed_to_the_key():
    kept = roles(SMALL_CELLS)
    assert np.bincount(kept.setup.network.station_of_user).tolist() == [3] * 7
    (warning,) = kept.warnings
    assert "network.attachment to strongest" in warning
    assert roles(SMALL_CELLS | {"network.attachment": "own-cell"}).warnings == []
    assert roles(SMALL_CELLS | {"network.power_dbm": 46}).warnings == []


def test_the_strongest_station_is_the_one_that_listed_users_join():
    joined = roles(SMALL_CELLS | {"network.attachment": "strongest"})
    network = joined.setup.network
    listed = roles(SMALL_CELLS | {"network.users": network.user_xy_m.tolist()}).setup.network
    assert network.station_of_user.tolist() == listed.station_of_user.tolist()
    assert np.count_nonzero(network.station_of_user == 0) > 3
    assert joined.warnings == []


def test_users_can_keep_their_cell_under_shadowing():
    settings = {"network.users_per_cell": 4, "channel.path_loss": "uma"}
    for attachment, even in (("auto", False), ("own-cell", True)):
        network = roles(settings | {"network.attachment": attachment}).setup.network
        assert (np.bincount(network.station_of_user) == 4).all() == even


@pytest.mark.parametrize(
    ("sight", "constant_db", "slope_db"), [(True, 28, 22), (False, 13.54, 39.08)]
)
def test_users_on_one_spot_share_the_reports_loss_once_sight_is_fixed(sight, constant_db, slope_db):
    spot = {"network.cells": 1, "network.users": [[100.0, 0.0]] * 12}
    spot |= {"channel.path_loss": "uma", "channel.shadowing": False}
    drawn, fixed = (roles(spot | {"channel.line_of_sight": each}).setup for each in (None, sight))
    assert np.ptp(10 * np.log10(drawn.network.gain_per_w)) > 15
    gain_db = 10 * np.log10(fixed.network.gain_per_w) + noise_dbm(fixed.scenario.network) - 30
    loss_db = constant_db + slope_db * np.log10(np.hypot(100, 23.5)) + 20 * np.log10(3.5)
    np.testing.assert_allclose(gain_db, -loss_db)


def test_the_papers_law_knows_no_line_of_sight():
    (warning,) = roles({"channel.line_of_sight": False}).warnings
    assert warning.startswith("channel.line_of_sight has no effect")
