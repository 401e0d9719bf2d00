"""Reports, their prediction, and the error that is stated for them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import netmimo
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.radio.channels import Channels
from netmimo.radio.csi.reports import Reports
from netmimo.radio.csi.type_2 import Codebook
from netmimo.radio.diversity import diversity
from netmimo.radio.fading import Draws
from netmimo.radio.mcs import least_decodable_sinr
from netmimo.results.checkpoint import Checkpoint
from tests.helpers import engine, open_slot, scenario, simulate, true_channel

MOVING = {"slot_s": 0.001, "channel.speed_m_per_s": 1.4, "channel.path_loss": "uma"}
MOVING |= {"network.cells": 3, "network.users_per_cell": 8, "slots": 60}
RAYS = {"channel.fading": "3gpp", "network.antennas": 8, "network.antenna.polarisations": 2}
LATE = {"csi.period_slots": 5, "csi.delay_slots": 4}
SOURCES = {
    "exact": {},
    "srs": {"csi.source": "srs", "csi.srs_power_dbm": 10},
    "srs, fixed noise": {"csi.source": "srs", "csi.noise_db": -20},
    "type-2": {"csi.source": "type-2", "csi.beams": 2},
    "type-2, noisy": {"csi.source": "type-2", "channel.estimation_error": 0.05},
}


def listed(channel):
    draws = Draws.empty(*channel.shape)
    draws.count[0], draws.link[:] = len(channel), np.arange(len(channel))
    draws.planes[...] = channel.real.ravel(), channel.imag.ravel()
    return draws


def held(draws):
    return (draws.planes[0] + 1j * draws.planes[1]).reshape(draws.link.size, -1)


class Links:
    """Every link of a scenario, as (links, antennas)."""

    def __init__(self, settings):
        self.setup = setup = Roles(scenario(MOVING | settings)).setup
        network = setup.network
        stations = np.tile(np.arange(network.stations), (network.users, 1))
        links = np.arange(network.users), stations, network.gain_per_w
        self.channels = Channels(setup.scenario, *links, setup.inputs.replay, network.scatter)
        self.reports = Reports(setup.scenario, setup.csi, self.channels, *links)
        self.gain = network.gain_per_w.ravel()

    def true(self, slot):
        return self.channels.everything(slot).reshape(self.gain.size, -1)

    def estimate(self, slot):
        draws = listed(np.zeros((self.gain.size, self.channels.antennas)))
        draws.slot[:] = slot
        self.reports.estimate(draws)
        return held(draws)

    def errors(self, slots):
        """Measured and stated, for each link, over its mean gain."""
        measured = [(abs(self.true(t) - self.estimate(t)) ** 2).mean(axis=1) for t in slots]
        stated = [self.setup.error_variance(t).ravel() for t in slots]
        return np.mean(measured, axis=0) / self.gain, np.mean(stated, axis=0) / self.gain


def db_apart(measured, stated):
    return abs(10 * np.log10(measured.mean() / stated.mean()))


@pytest.mark.parametrize("taps", [1, 8])
@pytest.mark.parametrize("fading", [{}, RAYS], ids=["rayleigh", "3gpp"])
@pytest.mark.parametrize("source", SOURCES)
def test_the_stated_variance_is_within_1_db_of_the_measured(source, fading, taps):
    links = Links(LATE | SOURCES[source] | fading | {"csi.predictor_taps": taps})
    for newest_or_oldest in (4, 8):
        assert db_apart(*links.errors(range(newest_or_oldest, 3_000, 100))) < 1


@pytest.mark.parametrize("fading", [{}, RAYS], ids=["rayleigh", "3gpp"])
@pytest.mark.parametrize("source", ["srs", "type-2"])
def test_so_is_that_of_fresh_reports_on_strong_and_weak_links(source, fading):
    links = Links(SOURCES[source] | fading)
    measured, stated = links.errors(range(0, 3_000, 100))
    for third in np.array_split(np.argsort(links.gain), 3):
        assert db_apart(measured[third], stated[third]) < 1


def test_sounding_leaves_the_mmse_error_of_each_links_snr():
    setup = Roles(scenario({"csi.source": "srs", "csi.srs_power_dbm": 20})).setup
    gain = setup.network.gain_per_w  # 20 dBm and a gain of 10 dB make one watt.
    assert_allclose(setup.error_variance(), gain / (1 + gain), rtol=0.06)


@pytest.mark.parametrize("taps", [1, 8])
def test_a_replay_is_predicted_from_its_own_correlation(tmp_path, taps):
    netmimo.save_fading(scenario(MOVING | {"slots": 3_000}), path := tmp_path / "fading.npy")
    replay = {"channel.replay": {"file": str(path), "quantity": "fading"}}
    settings = LATE | SOURCES["srs, fixed noise"] | {"csi.predictor_taps": taps}
    slots = range(50, 3_000, 51)
    measured, stated = Links(settings | replay | {"channel.speed_m_per_s": None}).errors(slots)
    assert db_apart(measured, stated) < 1
    assert db_apart(measured, Links(settings).errors(slots)[0]) < 0.3


def test_prediction_cuts_the_error_unless_told_a_wrong_speed():
    def error(settings):
        links = Links(LATE | SOURCES["srs, fixed noise"] | settings)
        return links.errors(range(0, 1_000, 51))[0].mean()

    predicted = {"csi.predictor_taps": 8}
    assert error(predicted) < error({}) / 2
    assert error(predicted) < error(predicted | {"csi.nominal_speed_m_per_s": 0.1}) / 2


def test_an_estimate_does_not_depend_on_what_was_read_before():
    settings = LATE | SOURCES["srs"] | {"csi.predictor_taps": 4}
    in_order, shuffled = Links(settings), Links(settings)
    expected = [in_order.estimate(slot) for slot in range(60)]
    for slot in np.random.default_rng(1).permutation(60):
        assert_array_equal(shuffled.estimate(slot), expected[slot])


@pytest.mark.parametrize("backhaul_slots", [0, 2])
def test_managers_get_the_last_report_and_the_backhaul_adds_its_age(backhaul_slots):
    settings = {"backhaul.bs_to_cm.delay_slots": backhaul_slots, "policy.name": "static"}
    local = engine(MOVING | LATE | settings | {"network.users_per_cell": 1}, slots=20)
    setup, checked = local.roles.setup, set()
    for _ in range(6):
        seen = open_slot(local)
        for user, home in enumerate(setup.network.station_of_user):
            stations = setup.clusters.stations[seen.report.pattern[home]]
            age = backhaul_slots * ((stations >= 0).sum() > 1)
            true = true_channel(setup, (seen.slot - age - 4) // 5 * 5).reshape(3, 3, -1)
            assert_allclose(seen.report.channel[user, 0], true[user, stations[0]], rtol=1e-6)
            checked.add(age)
    assert backhaul_slots in checked


def test_type_2_keeps_the_strongest_beams_on_its_grids():
    beam = np.exp(2j * np.pi * np.outer(np.arange(8) + 0.25, np.arange(8)) / 8)
    channel = 2 * np.exp(0.1j) * (beam[1] + 0.52 * np.exp(1.5j) * beam[5]) + 0.02 * beam[3]
    draws = listed(np.array([channel, 1j * channel, 0 * channel]))
    Codebook.of(scenario({"csi.beams": 2, "csi.phase_bits": 3}), 8).quantise(draws)
    rebuilt = 2 * beam[1] + 1j * beam[5]
    assert_allclose(held(draws), [rebuilt, 1j * rebuilt, 0 * rebuilt], atol=1e-5)


def test_covariance_and_diversity_are_those_of_the_channels():
    links = Links(RAYS | LATE | {"channel.speed_m_per_s": None, "network.users_per_cell": 2})
    setup, network = links.setup, links.setup.network
    users, own = np.arange(network.users), network.station_of_user
    seen = np.array([links.channels.everything(slot)[users, own] for slot in range(1_500)])
    measured = np.einsum("tua,tub->uab", seen, seen.conj()) / len(seen)
    stated = setup.covariance[users, setup.links.of_station[users, own]]
    assert (abs(measured - stated).max(axis=(1, 2)) < 0.2 * abs(stated).max(axis=(1, 2))).all()
    spectrum = np.linalg.eigvalsh(measured)
    order = spectrum.sum(axis=1) ** 2 / (spectrum**2).sum(axis=1)
    assert_allclose(diversity(setup.scenario, network, None), order, rtol=0.1)


@pytest.mark.parametrize("source", ["srs", "type-2"])
def test_a_run_passes_through_a_checkpoint(source):
    settings = MOVING | LATE | SOURCES[source] | {"csi.predictor_taps": 4, "link.model": "nr"}
    settings |= {"policy.name": "proportional-fair", "traffic": {"model": "full-buffer"}}
    first = engine(settings, slots=23)
    saved = Checkpoint.from_bytes(first.checkpoint().to_bytes())
    second = LocalEngine(Roles(first.roles.setup.scenario), saved)
    rates = [[each.step().rate_nats.tolist() for _ in range(20)] for each in (first, second)]
    assert rates[0] == rates[1]
    assert np.any(rates[0])


def test_a_prediction_that_shrinks_puts_nobody_out_of_range():
    settings = MOVING | {"link.model": "nr", "traffic": {"model": "full-buffer"}}
    settings |= {"channel.speed_m_per_s": 100, "csi.delay_slots": 200, "csi.predictor_taps": 2}
    settings |= {"network.cell_radius_m": 150, "network.power_dbm": 15, "channel.shadowing": False}
    local = engine(settings | {"policy.name": "proportional-fair"})
    network, seen = local.roles.setup.network, open_slot(local)
    snr = network.gain_per_w.max(axis=1) * network.budget_w[0]
    estimated = (abs(seen.report.channel) ** 2).sum(axis=(1, 2)) * network.budget_w[0]
    assert ((snr > 1) & (8 * estimated < least_decodable_sinr(local.roles.setup.scenario))).any()
    assert seen.report.level[snr > 1].all()


@pytest.mark.parametrize(
    ("settings", "idle"),
    [
        (LATE | {"csi.predictor_taps": 4, "csi.nominal_speed_m_per_s": 1}, []),
        ({"csi.predictor_taps": 4}, ["csi.predictor_taps"]),
        (LATE | {"channel.speed_m_per_s": 0}, ["csi.period_slots", "csi.delay_slots"]),
        (LATE | {"channel.speed_m_per_s": None, "csi.predictor_taps": 4}, ["csi.predictor_taps"]),
        (LATE | {"csi.nominal_speed_m_per_s": 1}, ["csi.nominal_speed_m_per_s"]),
        (SOURCES["srs, fixed noise"] | {"csi.srs_gain_db": 3}, ["csi.srs_gain_db"]),
        ({"csi.noise_db": 0, "csi.phase_bits": 2}, ["csi.noise_db", "csi.phase_bits"]),
        ({"csi.source": "type-2", "csi.beams": 6}, ["csi.beams"]),
    ],
)
def test_keys_without_effect_are_named_and_change_nothing(settings, idle):
    busy = MOVING | {"traffic.packets_per_s": 300, "slots": 20}
    assert [each.key for each in Roles(scenario(busy | settings)).idle_keys] == idle
    rest = {key: value for key, value in settings.items() if key not in idle}
    assert simulate(busy | settings).digest == simulate(busy | rest).digest


@pytest.mark.slow
def test_a_sweep_varies_the_source():
    small = scenario(MOVING | {"traffic": {"model": "full-buffer"}, "slots": 20})
    vary = {"csi.source": ["exact", "srs", "type-2"]}
    points = netmimo.sweep(small, vary, seeds=1, workers=1).points
    assert len({point.metrics["throughput_bps"].mean for point in points}) == 3
