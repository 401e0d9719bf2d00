"""The files of `cases/`: one for each way in which real files were once misread."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, netcdf_file

import netmimo
from netmimo.engine.roles import Roles
from netmimo.inputs.read import read_inputs
from netmimo.scenario.loader import embed_files
from tests.inputs.reading import read, said

CASES = Path(__file__).with_name("cases")


def case(name, settings=None):
    return netmimo.load_scenario(CASES / f"{name}.yaml").with_settings(settings or {})


def uses(inputs):
    return dict(inputs.accounts[-1].uses)


def test_gains_for_each_sector():
    roles = Roles(case("01-sector-gains", {"network.cooperation": "site"}))

    found, network = roles.describe(), roles.setup.network

    assert (found.cells, found.sites, found.coupling_gain_db.p50) == (4, 2, pytest.approx(-86.5))
    assert network.station_names == ("A1", "A2", "A3", "B1")
    assert list(network.azimuth_deg) == [0, 120, 240, 200]
    assert network.neighbours == ((1, 2), (0, 2), (0, 1), ())
    assert not said(found, "01-")
    assert not said(found, "network.sites")


def test_sectors_with_gains_run_as_stations_at_those_places_would():
    """With neighbours ruled out, a run depends on the gains alone."""
    alone = {"network.max_cluster_size": 1, "slots": 60}

    sectors = netmimo.run(case("01-sector-gains", alone))
    plain = netmimo.run(case("01-sector-gains", alone | {"network.sites": None}))

    assert (sectors.digest, len(sectors.stations)) == (plain.digest, 4)
    assert sectors.throughput_bps == plain.throughput_bps > 0


def test_a_drive_test_gives_each_cells_own_level():
    found = read_inputs(case("02-indexed-neighbours"))

    assert (found.gain_db.shape, found.gain_sites) == ((4, 3), ("17", "42", "88"))
    assert np.median(found.gain_db.max(axis=1)) == -104
    assert (uses(found)["Rx Power (dBm)"], uses(found)["Neighbor PSC(0)"]) == (None, "sites")


@pytest.mark.parametrize("name", ["03-three-axes", "03-three-axes-npy"])
def test_three_axes_must_be_named(name):
    for chosen in (case(name), embed_files(case(name))):
        with pytest.raises(netmimo.InputError, match=r"\(8, 3, 60\).*channel.replay.axes"):
            read_inputs(chosen)
    named = case(name, {"channel.replay.axes": ["users", "stations", "slots"]})

    assert read_inputs(named).replay.shape == (60, 8, 3, 1)


def test_rays_are_doubted_and_added():
    loss_db = loadmat(CASES / "04-rays.mat", simplify_cells=True)["rays"]["pl"]

    added = read_inputs(case("04-rays", {"network.gains.rays": True}))

    assert said(read_inputs(case("04-rays")), "5 sites", "network.gains.rays")
    np.testing.assert_allclose(
        10 ** (added.gain_db[:, 0] / 10), (10 ** (-loss_db / 10)).sum(axis=1)
    )
    assert np.median(added.gain_db) == pytest.approx(-83.9, abs=0.05)
    assert (added.warnings, uses(added)["rays.dly"]) == ((), None)


def test_heights_with_units_and_two_tilts():
    heights, tilts = (read_inputs(case(name)) for name in ("06-height-units", "06-two-tilts"))

    assert list(heights.sites.sectors.height_m) == [32, 32, 18]
    assert list(tilts.sites.sectors.downtilt_deg) == [8, 3, 5]
    assert said(heights, "columns.downtilt", "['E-TILT', 'M-TILT']")
    assert said(tilts, "'Antenna ht'", "columns.height")


def test_unused_tilts_and_heights_are_asked_about():
    columns = {"network.sites.columns": {"downtilt": "cell_el_deg", "height": "hTx"}}

    found, named = (read_inputs(case("07-unnoticed-tilt", keys)) for keys in ({}, columns))

    assert [name for name, use in uses(found).items() if not use] == ["cell_el_deg", "hTx"]
    assert said(found, "'cell_el_deg'", "downtilt")
    assert said(found, "'hTx'", "height")
    assert (list(named.sites.sectors.downtilt_deg), named.warnings) == ([9, 7, 11], ())


def test_real_and_imaginary_parts_in_two_arrays():
    with h5py.File(CASES / "08-parts.h5") as file:
        channels = file["coeff_re"][()] + 1j * file["coeff_im"][()]

    found = read_inputs(case("08-parts"))

    assert found.replay.shape == (120, 2, 2, 4)
    np.testing.assert_allclose(
        found.replay.fading * 10 ** (found.gain_db[..., None] / 20), channels
    )
    assert np.median(found.gain_db.max(axis=1)) == pytest.approx(-99.9, abs=0.2)
    assert uses(found) == {"coeff_re": "real parts", "coeff_im": "imaginary parts"}


def test_netcdf():
    with netcdf_file(CASES / "09-csi.nc", mmap=False) as file:
        power = sum(variable.data**2 for variable in file.variables.values())

    found = read_inputs(case("09-netcdf"))

    assert found.gain_db.shape == (5, 3)
    np.testing.assert_allclose(found.gain_db, 10 * np.log10(power))


def test_a_refusal_lists_every_variable():
    listing = r"'channels\{1\}.p' .* to 'channels\{20\}.p' .*'rx_locs' \(20, 5\)"

    with pytest.raises(netmimo.InputError, match=listing):
        read_inputs(case("10-hidden-variable"))


def test_an_antenna_pattern_is_not_read():
    for attempt in (
        lambda: case("12-pattern"),
        lambda: netmimo.Scenario(network={"antenna": "panel.msi"}),
        lambda: netmimo.Scenario(network={"antenna": {"pattern": "panel.pln"}}),
        lambda: read("gains", CASES / "12-panel.msi"),
    ):
        with pytest.raises(netmimo.InputError, match="pattern files are not read"):
            attempt()


def test_times_alone_take_a_fixed_size():
    with pytest.raises(netmimo.InputError, match=r"traffic\.trace\.packet_bytes"):
        read_inputs(case("13-times-only"))

    found = Roles(case("13-times-only", {"traffic.trace.packet_bytes": 1500})).describe()

    assert found.offered_bps_per_user == pytest.approx(6e6)


def test_an_infinite_gain_is_refused_unless_it_is_named_as_missing():
    with pytest.raises(netmimo.InputError, match=r"line 2: inf in column 'west'.*gains\.missing"):
        read_inputs(case("14-plus-infinity"))

    for word in ("inf", np.inf):
        found = read_inputs(case("14-plus-infinity", {"network.gains.missing": [word]}))
        assert found.gain_db.tolist() == [[-np.inf, -110], [-112, -95]]


def test_a_word_in_place_of_a_position():
    found = Roles(case("15-word-for-missing")).describe()

    assert (found.cells, found.median_site_distance_m) == (2, pytest.approx(302.7, abs=0.05))
    assert said(found, "left out 1 row", "line 3")


@pytest.mark.parametrize(("name", "masts"), [("16-two-line-note", 2), ("17-one-field", 3)])
def test_no_mast_is_lost(name, masts):
    assert len(read("sites", CASES / f"{name}.csv").sites.names) == masts


def test_the_statistics_of_ns3():
    text = "% start\tend\tCellId\tTxBytes\n" + "".join(
        f"{n / 2}\t{(n + 1) / 2}\t1\t50000\t\n" for n in range(4)
    )

    with pytest.raises(netmimo.InputError, match=r"'start', 'end', .*'TxBytes'"):
        read("trace", text)
    for columns in ({"time": "start", "size": "TxBytes"}, {"time": 2, "size": 4}):
        trace = read("trace", text, columns=columns).trace
        assert (list(trace.time_s), trace.period_s) == ([0, 0.5, 1, 1.5], 2)
