"""3GPP's fading in whole runs, in `check`, and beside the keys that it meets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import netmimo
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.radio.channels import Channels
from netmimo.results.checkpoint import Checkpoint
from tests.helpers import engine, open_slot, received, scenario, simulate

RAYS = {"channel.fading": "3gpp", "channel.path_loss": "umi", "channel.speed_m_per_s": 0.3}
RAYS |= {"network.cells": 2, "network.sectors": 3, "network.cell_radius_m": 120}
RAYS |= {"network.users_per_cell": 2, "network.antenna.polarisations": 2, "slots": 60}
RAYS |= {"traffic.packets_per_s": 100}
SPREADS = ("delay_spread_s", "asd_deg", "zsd_deg", "asa_deg", "zsa_deg")


def test_users_receive_through_the_rays():
    local = engine(RAYS, slots=20)
    setup, seen = local.roles.setup, open_slot(local)
    gain, interference = received(setup, seen)
    assert seen.outcome.rate_nats.any()
    assert_allclose(
        seen.outcome.rate_nats, np.log1p(gain * seen.power_w / (1 + interference)), 1e-5
    )


def test_a_run_passes_through_a_checkpoint():
    settings = {"backhaul.bs_to_cm.delay_slots": 5, "channel.estimation_error": 0.1}
    first = engine(RAYS | settings, slots=23)
    second = LocalEngine(
        Roles(first.roles.setup.scenario), Checkpoint.from_bytes(first.checkpoint().to_bytes())
    )
    for _ in range(30):
        assert first.step().rate_nats.tolist() == second.step().rate_nats.tolist()


def test_saved_fading_replays_to_the_same_run(tmp_path):
    netmimo.save_fading(scenario(RAYS), path := tmp_path / "fading.npy")
    replay = {"channel.replay": {"file": str(path), "quantity": "fading"}}
    assert simulate(RAYS | replay).digest == simulate(RAYS).digest

    setup, fading = Roles(scenario(RAYS | replay)).setup, np.load(path)
    gain_per_w = setup.network.gain_per_w
    links = np.arange(12), np.tile(np.arange(6), (12, 1)), gain_per_w
    expected = np.einsum("us,tusa,tusb->usab", gain_per_w, fading, fading.conj()) / len(fading)
    found = Channels(setup.scenario, *links, setup.inputs.replay).covariance()
    assert_allclose(found, expected, rtol=1e-3)


def test_rayleigh_ports_have_no_covariance():
    links = np.arange(1), np.array([[0, 1]]), np.array([[2.0, 5.0]])
    assert_allclose(Channels(scenario(), *links).covariance()[0], [2 * np.eye(4), 5 * np.eye(4)])


def test_check_gives_the_spreads_only_of_rays():
    found, plain = (Roles(scenario(each)).describe().to_dict() for each in (RAYS, {}))
    assert [plain[name] for name in SPREADS] == [None] * 5
    assert all(0 < found[name]["p5"] < found[name]["p95"] < 104 for name in SPREADS)
    assert 1e-8 < found["delay_spread_s"]["p50"] < 1e-6


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"channel.path_loss": "paper"}, "channel.fading: 3gpp needs a law"),
        ({"network.gains": [[-90, -100]]}, "channel.fading: .*network.gains"),
        ({"network.antenna.port_rows": 3}, r"network.antennas: .*port_rows \(3\), not 4"),
        ({"network.antenna.polarisations": 3}, "network.antenna.polarisations"),
    ],
)
def test_what_cannot_have_rays_is_refused(settings, words):
    with pytest.raises(netmimo.InputError, match=words):
        scenario(RAYS | settings)


@pytest.mark.parametrize(
    ("settings", "idle"),
    [
        ({"network.antenna.port_rows": 2, "network.antenna.spacing_wavelengths": 0.8}, []),
        ({"channel.waves": 32}, ["channel.waves"]),
        ({"network.antenna.spacing_wavelengths": 0.8}, ["network.antenna.spacing_wavelengths"]),
        ({"channel.fading": "rayleigh"}, ["network.antenna.polarisations"]),
    ],
)
def test_keys_without_effect_are_named(settings, idle):
    assert [each.key for each in Roles(scenario(RAYS | settings)).idle_keys] == idle
