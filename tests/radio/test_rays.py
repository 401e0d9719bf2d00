"""3GPP's fading, against plain sums over its rays in double precision, and against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import netmimo
from netmimo.inputs.contents import Inputs
from netmimo.inputs.read import read_inputs
from netmimo.radio.channels import Channels
from netmimo.radio.fading import Draws
from netmimo.radio.network import build_network
from netmimo.radio.spatial import tables
from netmimo.radio.spatial.fading import RayFading
from netmimo.radio.spatial.ports import VERTICAL, UserAntenna, antenna_gain_db
from netmimo.radio.spatial.rays import Rays
from netmimo.radio.spatial.spreads import angle_spread_deg, link_spreads

LIGHT_M_PER_S = 299_792_458
SMALL = {"channel.fading": "3gpp", "network.cells": 7, "network.users_per_cell": 1}
PANEL = {"network.antennas": 12, "network.antenna.polarisations": 2}
PANEL |= {"network.antenna.port_rows": 2, "network.antenna.elements": 2}
ISOTROPIC = {"network.sectors": 1, "network.antenna.elements": 1}
CROSSED = (UserAntenna(0, 0), UserAntenna(90, 0), UserAntenna(45, 0.5))


def drop(settings=None, preset="3gpp-uma"):
    return build_network(netmimo.load_scenario(preset, SMALL | (settings or {})), Inputs())


def channels_of(network, users=None, stations=None):
    users = np.arange(network.users) if users is None else users
    if stations is None:
        stations = np.tile(np.arange(network.stations), (len(users), 1))
    gain, scatter = network.gain_per_w[users[:, None], stations], network.scatter
    return Channels(scatter.scenario, users, stations, gain, scatter=scatter)


def series(fading, slots):
    """(slots, coefficients) of the first link."""
    draws = Draws.empty(len(slots), fading.values.shape[3])
    draws.count[0], draws.slot[:] = len(slots), slots
    fading.draw(draws)
    return (draws.planes[0] + 1j * draws.planes[1].astype(float)).reshape(len(slots), -1)


def direction(zenith_deg, azimuth_deg):
    zenith, azimuth = (
        np.radians(np.ravel(each).astype(float)) for each in (zenith_deg, azimuth_deg)
    )
    return np.array(
        [np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)]
    )


def plain_rays(network, user, station, offsets_hz=(0,), receivers=VERTICAL, tilt_deg=12):
    """Equation 7.5-22, element by element: (coefficients, rays) at time 0, and Doppler shifts."""
    scenario = network.scatter.scenario
    antenna, rays = scenario.network.antenna, Rays(network.scatter, station, np.array([user]))
    leaving = direction(rays.departure_zenith_deg, rays.departure_azimuth_deg)
    arriving = direction(rays.arrival_zenith_deg, rays.arrival_azimuth_deg)
    bearing, up = np.radians(network.azimuth_deg[station]), np.array([0, 0, 1])
    ahead = np.array([np.sin(bearing), np.cos(bearing), 0])
    left, heading = np.cross(up, ahead), direction(90, rays.heading_deg)[:, 0]

    aside, above = np.degrees([np.arctan2(left @ leaving, ahead @ leaving), np.arcsin(leaving[2])])
    fall_db = np.minimum(12 * (aside / 65) ** 2, 30) + np.minimum(12 * (above / 65) ** 2, 30)
    heights = np.arange(antenna.elements)[:, None] * antenna.spacing_wavelengths
    steered = np.exp(2j * np.pi * heights * (leaving[2] + np.sin(np.radians(tilt_deg))))
    size = np.sqrt(
        rays.power.ravel() * 10 ** ((8 - np.minimum(fall_db, 30)) / 10) / antenna.elements
    )
    size = size * abs(steered.sum(axis=0))

    matrix = np.array([[rays.coupling(i, j).ravel() for j in (0, 90)] for i in (0, 90)])
    slants = (45, -45) if antenna.polarisations == 2 else (0,)
    rows, columns = antenna.port_rows, network.antennas // antenna.port_rows // len(slants)
    terms = []
    for offset_hz in offsets_hz:
        for receiver in receivers:
            for slant, column, row in np.ndindex(len(slants), columns, rows):
                place = (column - (columns - 1) / 2) * 0.5 * left
                place += (
                    (row - (rows - 1) / 2) * antenna.elements * antenna.spacing_wavelengths * up
                )
                turns = place @ leaving + receiver.ahead_wavelengths * heading @ arriving
                turns -= offset_hz * rays.delay_s.ravel().astype(float)
                angles = np.radians([receiver.slant_deg, slants[slant]])
                received, sent = np.column_stack([np.cos(angles), np.sin(angles)])
                field = np.einsum("i,ijr,j->r", received, matrix, sent)
                terms.append(size * field * np.exp(2j * np.pi * turns))
    wavelengths_per_s = (scenario.channel.speed_m_per_s or 0) * scenario.channel.carrier_hz
    return np.array(terms), wavelengths_per_s / LIGHT_M_PER_S * heading @ arriving


def one_link(network, user, station, *more):
    amplitude = np.ones(1, dtype=np.float32)
    return RayFading.of(network.scatter, np.array([user]), np.array([[station]]), amplitude, *more)


@pytest.mark.parametrize(("speed", "error_db"), [(0, -80), (0.1, -59), (0.83, -59), (10, -70)])
@pytest.mark.parametrize(
    "settings", [{}, PANEL | {"channel.indoor_share": 0}], ids=["line", "panel"]
)
def test_coefficients_are_the_sum_over_the_rays(settings, speed, error_db):
    """Slow channels are interpolated, and Lagrange's remainder bounds their error at -59 dB."""
    network, slots = drop(settings | {"channel.speed_m_per_s": speed}), np.arange(-9, 150)
    for user, station in ((0, 0), (1, 1), (2, 0), (5, 4), (20, 11)):
        terms, doppler_hz = plain_rays(network, user, station, (-1.5e6, 0, 1.5e6), CROSSED)
        terms /= np.sqrt((abs(terms) ** 2).sum(axis=1).mean())
        expected = np.exp(2j * np.pi * np.outer(slots * 1e-3, doppler_hz)) @ terms.T
        found = series(one_link(network, user, station, 3, 1.5e6, CROSSED), slots)
        assert 10 * np.log10((abs(found - expected) ** 2).mean()) < error_db


@pytest.mark.parametrize("speed", [2.0, None])
def test_correlation_over_time_frequency_and_ports_is_that_of_the_rays(speed):
    network, offsets_hz = drop({"channel.speed_m_per_s": speed}), (-2e5, 2e5)
    slots = np.random.default_rng(0).integers(10**8, size=4_000)
    for user in (0, 7):
        station = network.station_of_user[user]
        terms, doppler_hz = plain_rays(network, user, station, offsets_hz)
        terms /= np.sqrt((abs(terms) ** 2).sum(axis=1).mean())
        fading = one_link(network, user, station, 2, 4e5)
        now = series(fading, slots)
        for lag in (0, 4, 13):
            kept = np.exp(2j * np.pi * doppler_hz * lag * 1e-3) if speed else lag == 0
            found = series(fading, slots + lag).T @ now.conj() / len(slots)
            assert_allclose(found, (terms * kept) @ terms.conj().T, atol=0.07)


def test_mean_gains_and_covariances_take_the_antenna_ray_by_ray():
    network = drop(PANEL)
    bare = drop(
        {"channel.fading": "rayleigh", "network.antenna.pattern": "omni"}
        | {"network.antenna.elements": 1}
    )
    covariance = channels_of(network).covariance()
    for user, station in ((0, 0), (0, 1), (3, 3), (9, 20), (20, 8)):
        terms, _ = plain_rays(network, user, station)
        expected, gain = (
            bare.gain_per_w[user, station] * terms @ terms.conj().T,
            network.gain_per_w[user, station],
        )
        assert expected.trace().real / 12 == pytest.approx(gain, rel=1e-4)
        assert_allclose(covariance[user, station], expected, atol=1e-4 * gain)
    assert_array_equal(network.station_of_user, network.gain_per_w.argmax(axis=1))


@pytest.mark.parametrize("law", ["uma", "umi", "rma", "inh", "inh-mixed"])
def test_isotropic_antennas_keep_the_mean_gain_of_the_law(law):
    settings = ISOTROPIC | {"channel.path_loss": law, "network.users_per_cell": 6}
    network, plain = drop(settings), drop(settings | {"channel.fading": "rayleigh"})
    assert_array_equal(network.gain_per_w, plain.gain_per_w)
    rays = Rays(network.scatter, 3, np.arange(network.users))
    assert_allclose(rays.totals(rays.power), 1, rtol=1e-5)
    assert np.isfinite(channels_of(network).everything(3)).all()


def test_the_sectors_of_a_site_share_their_rays():
    network = drop({"network.antenna.pattern": "omni", "network.antennas": 1})
    channel = channels_of(network).everything(11).reshape(network.users, 7, 3)
    assert_array_equal(channel, np.repeat(channel[:, :, :1], 3, axis=2))
    assert len(np.unique(channel)) == network.users * 7


def test_a_channel_depends_on_neither_its_company_nor_what_was_read_before():
    network, random = drop(PANEL), np.random.default_rng(1)
    whole = channels_of(network)
    wanted = {slot: whole.everything(slot) for slot in (0, 1, 20, 113, 10**9)}
    for users in (np.array([17]), np.array([3, 4, 12, 20])):
        stations = np.array([random.permutation(network.stations)[:5] for _ in users])
        some = channels_of(network, users, stations)
        for slot in (113, 1, 10**9, 20, 0, 113):
            assert_array_equal(some.everything(slot), wanted[slot][users[:, None], stations])


def test_still_users_keep_their_channel():
    channels = channels_of(drop({"channel.speed_m_per_s": 0}))
    assert_array_equal(channels.everything(0), channels.everything(12_345))


def test_the_direct_ray_comes_from_the_nearest_copy_of_a_site():
    network = drop({"channel.line_of_sight": True, "channel.indoor_share": 0})
    users, station = np.arange(network.users), 15
    rays = Rays(network.scatter, station, users)
    last = np.flatnonzero(np.diff(rays.row, append=-1))
    copies = complex(*network.station_xy_m[station]) + np.array([0, *network.wrap_shifts_m])
    away = (network.user_xy_m @ [1, 1j])[:, None] - copies
    assert abs(away).argmin(axis=1).any()
    away = away[users, abs(away).argmin(axis=1)]
    line = np.array([away.real, away.imag, np.full(len(away), 1.5 - 25)])
    line /= np.linalg.norm(line, axis=0)
    leaving = direction(rays.departure_zenith_deg[last, 0], rays.departure_azimuth_deg[last, 0])
    arriving = direction(rays.arrival_zenith_deg[last, 0], rays.arrival_azimuth_deg[last, 0])
    assert_allclose([leaving, -arriving], [line, line], atol=1e-5)
    assert not rays.delay_s[last].any()
    assert not rays.coupling(90, 0)[last].any()
    assert_allclose(rays.coupling(90, 90)[last], -rays.coupling(0, 0)[last], atol=1e-5)
    share = rays.power[last].sum(axis=1)
    k_db = 9 + 3.5 * network.scatter.normals[:, station // 3, 1]
    assert_allclose(10 * np.log10(share / (1 - share)), k_db, atol=1e-3)


def test_crossed_antennas_lose_the_cross_polarisation_ratio():
    scatter = drop(ISOTROPIC | {"channel.indoor_share": 1, "network.users_per_cell": 10}).scatter
    leak = 10 ** (antenna_gain_db(scatter, [UserAntenna(90)]) / 10)
    # The mean of a log-normal variable of -9 ± 5 dB.
    assert leak.mean() == pytest.approx(10**-0.9 * np.exp((0.5 * np.log(10)) ** 2 / 2), rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("tied", "ghz"), [(False, 6), (True, 30)])
def test_large_scale_parameters_follow_the_table(tied, ghz):
    settings = ISOTROPIC | {"network.cells": 19, "network.users_per_cell": 20}
    settings |= {"channel.indoor_share": 0, "channel.line_of_sight": False}
    settings["channel.carrier_hz"] = ghz * 1e9
    network = drop(settings | {"channel.spreads_follow_shadowing": tied})
    level = drop(settings | {"channel.shadowing": False, "channel.fading": "rayleigh"})
    shadow_db = 10 * np.log10(network.gain_per_w / level.gain_per_w)
    spreads = [link_spreads(network.scatter, np.full(network.users, site)) for site in range(19)]
    delay, asd, *_ = np.log10(spreads).transpose(1, 2, 0).reshape(5, -1)
    # UMa without line of sight. The clusters' own luck weakens each correlation a little.
    assert np.median(delay) == pytest.approx(-6.28 - 0.204 * np.log10(ghz), abs=0.05)
    assert np.median(asd) == pytest.approx(1.5 - 0.1144 * np.log10(ghz), abs=0.05)
    assert delay.std() == pytest.approx(0.39, abs=0.03)
    found = np.corrcoef([shadow_db.ravel(), delay, asd])
    assert_allclose(found[[0, 0, 1], [1, 2, 2]], [-0.4 * tied, -0.6 * tied, 0.4], atol=0.06)


@pytest.mark.parametrize("law", ["uma", "umi", "rma", "inh"])
def test_every_condition_has_valid_parameters_in_every_band(law):
    for carrier_hz in (5e8, 6e9, 1e11):
        table = tables.parameters(law, carrier_hz)
        assert all((row >= 0).all() for name, row in table.items() if name.startswith("sigma"))
        for condition in range(3):
            assert np.linalg.eigvalsh(tables.correlations(table, condition)).min() > 0


def test_the_spread_of_angles_is_the_least_over_all_turns_of_the_circle():
    random = np.random.default_rng(2)
    power, angle_deg = random.dirichlet(np.ones(9), 20), random.uniform(-180, 180, (20, 9))
    turned = (angle_deg + np.arange(0, 360, 0.5)[:, None, None]) % 360
    variance = (power * (turned - (power * turned).sum(axis=2, keepdims=True)) ** 2).sum(axis=2)
    assert_allclose(angle_spread_deg(power, angle_deg), np.sqrt(variance.min(axis=0)))


def test_a_site_file_gives_each_sector_its_own_height_and_tilt(tmp_path):
    rows = ["A,0,0,10,30,2", "A,0,0,130,20,9", "A,0,0,250,30,14", "B,400,90,300,25,6"]
    (tmp_path / "sites.csv").write_text("\n".join(["name,x,y,azimuth,height,tilt", *rows]))
    settings = {"network.sites": str(tmp_path / "sites.csv"), "network.wrap_around": False}
    scenario = netmimo.load_scenario("3gpp-uma", SMALL | settings)
    network = build_network(scenario, read_inputs(scenario))
    assert network.station_height_m.tolist() == [30, 20, 30, 25]
    for station, tilt_deg in enumerate((2, 9, 14, 6)):
        found = 10 ** (antenna_gain_db(network.scatter)[1, station] / 10)
        terms, _ = plain_rays(network, 1, station, tilt_deg=tilt_deg)
        assert found == pytest.approx((abs(terms[0]) ** 2).sum(), rel=1e-4)
