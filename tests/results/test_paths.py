"""A result says enough of its drop for an outside channel model to work on it."""

import csv

import numpy as np
import pytest

import netmimo
from netmimo.policies.interface.setup import build_setup
from netmimo.results import paths
from tests.helpers import scenario, simulate

MACRO = {
    "slots": 4,
    "network": {"cell_radius_m": 200, "users_per_cell": 6, "wrap_around": True},
    "channel": {"path_loss": "uma", "shadowing": False, "carrier_hz": 28e9},
}


def test_the_gains_follow_from_the_exported_drop(tmp_path):
    simulate(MACRO).export(tmp_path)
    result = netmimo.load_result(tmp_path)
    with open(tmp_path / "paths.csv", newline="") as stream:
        rows = list(csv.DictReader(stream))

    loss_db, moved = np.empty((42, 7)), 0
    for row in rows:
        user, site = result.users[int(row["user"])], result.stations[int(row["site"])]
        x_m, y_m = float(row["site_x_m"]), float(row["site_y_m"])
        ground_m = np.hypot(user.x_m - x_m, user.y_m - y_m)
        assert ground_m == pytest.approx(float(row["ground_distance_m"]))
        # TR 38.901, table 7.4.1-1, short of the breakpoint at 4.5 km.
        apart = np.log10(np.hypot(ground_m, site.height_m - user.height_m))
        clear_db, blocked_db = 28 + 22 * apart, 13.54 + 39.08 * apart
        chosen_db = clear_db if row["line_of_sight"] == "True" else max(clear_db, blocked_db)
        loss_db[user.user, site.site] = chosen_db + 20 * np.log10(28)
        moved += (x_m, y_m) != (site.x_m, site.y_m)

    gain_db = 10 * np.log10(build_setup(scenario(MACRO)).network.gain_per_w) - 125
    np.testing.assert_allclose(-loss_db, gain_db, atol=1e-6)
    assert 0 < moved < len(rows) == 42 * 7
    assert {row["line_of_sight"] for row in rows} == {"True", "False"}


def test_indoor_users_stand_on_their_floors_and_sectors_share_their_sites_paths():
    result = simulate(MACRO | {"channel.indoor_share": 0.8, "network.sectors": 3})

    floors = {(user.indoor, (user.height_m - 1.5) / 3) for user in result.users}
    assert (
        {(False, 0), (True, 0), (True, 3)} < floors <= {(False, 0)} | {(True, n) for n in range(8)}
    )
    assert result.table("stations")["height_m"] == [25] * 21
    assert result.table("paths")["site"] == [*range(7)] * 126


def test_what_is_not_known_is_null(monkeypatch):
    plain = simulate({"slots": 4})
    gains = {"content": [[-100, -120]], "quantity": "gain_db"}
    sketched = simulate({"slots": 4, "network.gains": gains})
    monkeypatch.setattr(paths, "MAX_PATHS", 42 * 7 - 1)
    large = simulate(MACRO)

    assert (plain.wrap_shifts_m, plain.stations[0].height_m) == ([], None)
    assert set(plain.table("paths")["line_of_sight"]) == {None}
    assert (sketched.wrap_shifts_m, sketched.users[0].height_m) == (None, None)
    assert large.users[0].line_of_sight is None
    for result in (sketched, large):
        with pytest.raises(netmimo.InputError, match="true positions, and at most"):
            result.table("paths")
