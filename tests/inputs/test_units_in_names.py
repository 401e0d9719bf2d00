"""A column named for a role keeps the unit in its own name."""

import numpy as np
import pytest

import netmimo

SECTORS = {"network.sectors": 3, "channel.path_loss": "uma", "slots": 1, "policy.name": "static"}


def run(header, cells, columns=None):
    rows = "".join(f"{500 * mast},0,{cell}\n" for mast in (0, 1) for cell in cells)
    sites = {"content": f"x_m,y_m,{header}\n{rows}", "columns": columns or {}}
    return netmimo.run({**SECTORS, "network.sites": sites})


@pytest.mark.parametrize(
    ("role", "name", "cell", "field", "expected"),
    [
        ("power_w", "maxTxPower_mW", "40000", "budget_w", 40),
        ("power_w", "TxPowerKw", "0.04", "budget_w", 40),
        ("power_w", "Power (mW)", "40 W", "budget_w", 40),
        ("power_w", "Power nom W", "40", "budget_w", 40),
        ("power_dbm", "Max power(0.1dBm)", "400", "budget_w", 10),
        ("power_dbm", "PowerNew", "40", "budget_w", 10),
        ("height", "height_cm", "650", "height_m", 6.5),
        ("height", "antheightft", "100", "height_m", 30.48),
        ("azimuth", "azimuth_rad", str(np.pi / 2), "azimuth_deg", 90),
        ("azimuth", "Azimuth (0.1°)", "125", "azimuth_deg", 12.5),
    ],
)
def test_a_unit_in_the_name_is_converted(role, name, cell, field, expected):
    stations = run(name, [cell], {role: name}).table("stations")
    assert stations[field][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("role", "name"),
    [("power_dbm", "Power(W)"), ("power_w", "pwr_dBm"), ("power_dbw", "EIRP [dBm]")],
)
def test_a_power_in_another_unit_is_refused(role, name):
    with pytest.raises(netmimo.InputError, match="another unit"):
        run(name, ["40"], {role: name})


@pytest.mark.parametrize("name", ["demand_Mbps", "Load (kbit/s)", "rate [MB/s]"])
def test_a_bit_rate_is_no_packet_rate(name):
    users = {"content": f"x_m,y_m,{name}\n90,0,5\n", "columns": {"packets_per_s": name}}
    with pytest.raises(netmimo.InputError, match="another unit"):
        netmimo.run({"slots": 1, "network.sites": [[0, 0], [500, 0]], "network.users": users})


def test_bands_that_differ_draw_a_warning():
    result = run("azimuth,height,power_dbm", ["90,30,43", "90,30,50", "200,20,40"])
    assert result.table("stations")["budget_w"][0] == pytest.approx(100)
    assert any("differ in power, and" in warning for warning in result.warnings)


def test_a_column_for_each_azimuth_draws_a_warning():
    warnings = run("Az1,Az2", ["10,190"]).warnings
    assert any("'Az1', 'Az2' may hold the azimuth" in warning for warning in warnings)
