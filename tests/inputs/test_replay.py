"""Channels from a file: what they mean, and that a run meets exactly them."""

import pickle

import numpy as np
import pytest
from scipy.io import savemat

import netmimo
from netmimo.engine.fading_file import save_fading
from netmimo.engine.roles import Roles
from netmimo.policies.interface.setup import build_setup
from netmimo.radio.channels import Channels
from netmimo.scenario.loader import as_recorded, embed_files
from tests.helpers import engine, network_wide, open_slot, scenario, simulate
from tests.inputs.reading import matlab_73, read, said, saved, source

GAIN_DB = np.array([[-105.0, -125], [-128, -108], [-112, -119]])
CHANNEL, FADING = {"quantity": "channel"}, {"quantity": "fading"}


def rayleigh(*shape, seed=0):
    """With a mean power of exactly 1 on every link."""
    real, imaginary = np.random.default_rng(seed).normal(size=(2, *shape))
    fading = real + 1j * imaginary
    return fading / np.sqrt((abs(fading) ** 2).mean(axis=(0, 3), keepdims=True))


H = rayleigh(5, 3, 2, 2) * 10 ** (GAIN_DB[:, :, None] / 20)


def true_channel(setup, slot):
    """(users, stations × antennas)"""
    network = setup.network
    users, stations = np.indices(network.gain_per_w.shape)
    channels = Channels(
        setup.scenario, users[:, 0], stations, network.gain_per_w, setup.inputs.replay
    )
    return channels.everything(slot).reshape(network.users, -1)


def npy(array):
    return saved(np.save, array)


@pytest.mark.parametrize(
    ("settings", "suffix"),
    [
        ({}, ".npy"),
        ({"policy.name": "fca"}, ".mat"),
        ({"network.interference": "sparse", "network.near_stations": 3}, ".npy"),
        (
            {
                "channel": {"speed_m_per_s": 3, "estimation_error": 0.1},
                "backhaul.bs_to_cm.delay_slots": 2,
            },
            ".npy",
        ),
    ],
)
def test_our_own_fading_replayed_gives_the_same_queues(tmp_path, settings, suffix):
    settings = {"slots": 150, "traffic.packets_per_s": 30, **settings}
    save_fading(scenario(settings), path := tmp_path / f"fading{suffix}")

    own = simulate(settings)
    replayed = simulate(settings | {"channel.replay": source(path, **FADING)})
    other = simulate(settings | {"channel.replay": source(path, hold_slots=2, **FADING)})

    assert replayed.digest == own.digest != other.digest
    assert replayed.throughput_bps == pytest.approx(own.throughput_bps, rel=1e-6)


def test_saved_fading_comes_back_to_the_bit(tmp_path):
    save_fading(chosen := scenario({"slots": 3}), path := tmp_path / "fading.npy")
    replaying = build_setup(chosen.with_settings({"channel.replay": source(path, **FADING)}))

    np.testing.assert_array_equal(true_channel(replaying, 2), true_channel(build_setup(chosen), 2))
    with pytest.raises(netmimo.InputError, match="holds 21,399 slots"):
        save_fading(scenario({"slots": 30_000}), path.with_suffix(".mat"))


def test_a_channel_gives_the_network_and_loops():
    setup = build_setup(scenario({"channel.replay": {"content": H, "hold_slots": 2, **CHANNEL}}))

    network, noise_w = setup.network, 10 ** ((-174 + 70 + 9 - 30) / 10)
    assert (network.antennas, list(network.station_of_user)) == (2, [0, 1, 0])
    np.testing.assert_allclose(network.gain_per_w, 10 ** (GAIN_DB / 10) / noise_w)
    for slot, snapshot in ((0, 0), (1, 0), (9, 4), (12, 1)):
        expected = H[snapshot].reshape(3, -1) / np.sqrt(noise_w)
        np.testing.assert_allclose(true_channel(setup, slot), expected, rtol=1e-6)


def test_one_user_gets_the_capacity_of_the_files_channel():
    h = rayleigh(7, 1, 1, 3) * 1e-6
    local = engine(
        {"channel.replay": {"content": h, **CHANNEL}, "traffic.packets_per_s": 150}, slots=40
    )

    for _ in range(8):
        seen = open_slot(local)
        snr = seen.power_w[0] * (abs(h[seen.slot % 7]) ** 2).sum() / 10**-12.5
        assert seen.outcome.rate_nats[0] == pytest.approx(np.log1p(snr), rel=1e-5)
        assert snr > 0


def test_estimation_error_and_delay_act_on_top():
    def leak(settings, fading):
        keys = {"network.cells": 2, "traffic.packets_per_s": 150, "policy.name": "static"}
        local = engine(
            keys | {"channel.replay": {"content": fading, **FADING}} | settings, slots=30
        )
        setup, seen = local.roles.setup, open_slot(local)
        precoder = network_wide(setup, seen.report.pattern, seen.precoder)
        heard = abs(true_channel(setup, seen.slot) @ precoder.T) ** 2
        return heard[0, 1] / heard[0, 0]

    changing, still = rayleigh(9, 2, 2, 4), rayleigh(1, 2, 2, 4)
    late = {"backhaul.bs_to_cm.delay_slots": 1}

    assert max(leak({}, changing), leak(late, still)) < 1e-8  # Zero forcing is exact.
    assert min(leak(late, changing), leak({"channel.estimation_error": 0.2}, still)) > 1e-5


SIONNA = ["users", "one", "stations", "antennas", "slots", "one"]
FORMS = {
    "single": (npy(H.astype(np.complex64)), {}),
    "npz": (saved(np.savez_compressed, h=H, xy=np.ones((3, 2))), {"variable": "h"}),
    "mat": (saved(savemat, {"H": H}, do_compression=True), {}),
    "mat 7.3": (matlab_73(H=H), {}),
    "other axes": (npy(H.transpose(1, 2, 3, 0)[:, None, ..., None]), {"axes": SIONNA}),
    "trimmed": (saved(savemat, {"H": H.transpose(1, 2, 3, 0)[:, None]}), {"axes": SIONNA}),
    "two parts": (
        npy(np.stack([H.real, H.imag], axis=1)),
        {"axes": ["slots", "re_im", "users", "stations", "antennas"]},
    ),
    "other units": (npy(H * 1000), {"scale_db": -60}),
}


@pytest.mark.parametrize("form", FORMS)
def test_channels_read_the_same_in_every_form(form):
    data, options = FORMS[form]

    found = read("replay", data, **options, **CHANNEL)

    channels = found.replay.fading * 10 ** (found.gain_db[:, :, None] / 20)
    np.testing.assert_allclose(channels, H, rtol=1e-5)
    np.testing.assert_allclose(found.gain_db, GAIN_DB, atol=1e-5)


def test_an_axis_left_out_has_one_entry_and_zeros_are_no_path():
    h = H[0, :, :, 0] * [[1, 0], [1, 1], [1, 1]]

    found = read("replay", npy(h), axes=["users", "stations"], **CHANNEL)

    assert found.replay.fading.shape == (1, 3, 2, 1)
    assert np.isneginf(found.gain_db).tolist() == [[False, True], [False, False], [False, False]]


def too_many():
    header = {"descr": "<c8", "fortran_order": False, "shape": (2**20, 3, 2, 2)}
    return saved(np.lib.format.write_array_header_1_0, header)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (npy(H), {}, "quantity: is required"),
        (npy(H), FADING, "quantity to channel"),
        (npy(rayleigh(5, 3, 2, 2) * 1.01), CHANNEL, "quantity to fading"),
        (npy(H[0]), CHANNEL, r"shape \(3, 2, 2\); name its axes"),
        (npy(H), {"axes": ["slots", "users", "stations", "one"], **CHANNEL}, "2 along `one`"),
        (npy(H), {"axes": ["users", "users"], **CHANNEL}, "users twice"),
        (npy(abs(H)), CHANNEL, "re_im.*network.gains"),
        (npy(H * np.nan), CHANNEL, "not finite"),
        (npy(H * 0), CHANNEL, "only zeros"),
        (npy(H), {"sha256": "0" * 64, **CHANNEL}, "sha256"),
        (too_many(), CHANNEL, "limit of 8,388,608 coefficients"),
        (pickle.dumps(H), CHANNEL, "pickles are never opened"),
        (npy(H.astype(object)), CHANNEL, "never unpickled"),
        (
            npy(rayleigh(5, 3, 2, 2)),
            FADING,
            "3 users, 2 stations and 2 antennas, but .* 7, 7 and 4",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_nothing_is_guessed(data, options, cause):
    with pytest.raises(netmimo.InputError, match=cause):
        build_setup(scenario({"channel.replay": source(data, **options)}))


@pytest.mark.parametrize(
    ("array", "options", "doubt"),
    [
        (H, CHANNEL, "only 5 snapshots"),
        (H.swapaxes(2, 3) * [1, 0.05], CHANNEL, "between antennas"),
        (H * 1e5, CHANNEL, "hardly a path's"),
        (rayleigh(200, 3, 2, 2) * 2**0.5, FADING, "+3.0 dB"),
        (H / np.sqrt((abs(H) ** 2).mean()), FADING, "as if they included path gain"),
    ],
)
def test_what_is_implausible_is_doubted(array, options, doubt):
    assert said(read("replay", npy(array), **options), doubt)


def test_keys_that_the_file_replaces_say_so():
    replaced = {"network.antennas": 8, "channel.path_loss": "uma", "channel.speed_m_per_s": 3}
    late = {"backhaul.bs_to_cm.delay_slots": 1, "channel.replay": {"content": H, **CHANNEL}}

    idle = {each.key for each in Roles(scenario(replaced | late)).idle_keys}

    assert idle == {*replaced, "network.cells"}
    assert not any("speed" in warning for warning in Roles(scenario(late)).warnings)


def test_a_result_keeps_a_small_file_and_the_hash_of_a_large_one(tmp_path):
    small = scenario({"channel.replay": {"content": H, **CHANNEL}})
    np.save(path := tmp_path / "long.npy", np.tile(H, (1200, 1, 1, 1)))
    large = embed_files(scenario({"channel.replay": source(path, **CHANNEL)}))

    kept = as_recorded(large)
    (tmp_path / "again.json").write_text(kept.model_dump_json())
    again = embed_files(netmimo.load_scenario(tmp_path / "again.json"))

    assert as_recorded(small) == small
    assert len(kept.model_dump_json()) < 10_000
    np.testing.assert_array_equal(*(build_setup(s).inputs.replay.fading for s in (again, large)))
