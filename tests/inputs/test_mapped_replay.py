"""A long replay stays on disk: its forms, its hash, and what may happen to it meanwhile."""

import copy
import os
import pickle
import socket
import tracemalloc
from functools import partial

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import netmimo
from netmimo.engine.callbacks import Callbacks
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.gateway.admission import validate
from netmimo.inputs import replay, snapshots
from netmimo.inputs.read import read_inputs
from netmimo.policies.interface.setup import build_setup
from netmimo.radio import replay as radio_replay
from netmimo.radio.channels import Channels
from netmimo.radio.fading import Draws
from netmimo.scenario import held_files
from netmimo.scenario.loader import embed_files
from netmimo.studies.sweeps.measure import run_task
from netmimo.studies.sweeps.plan import plan_sweep
from netmimo.studies.tasks.task import carry_out
from tests.helpers import scenario
from tests.inputs.reading import saved, source

GAIN_DB = np.array([[-105.0, -125], [-128, -108], [-112, -119]])
_PARTS = np.random.default_rng(0).normal(0, 0.5**0.5, (2, 12_000, 3, 2, 2))
H = (_PARTS[0] + 1j * _PARTS[1]) * 10 ** (GAIN_DB[:, :, None] / 20)  # 2.2 MiB
SLOTS_LAST = ["users", "one", "stations", "antennas", "slots"]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """Three blocks of 250 snapshots are held, so that a small file is a long one."""
    monkeypatch.setattr(snapshots, "BLOCK_COEFFICIENTS", 3_000)
    monkeypatch.setattr(radio_replay, "MAX_COEFFICIENTS", 9_000)
    monkeypatch.setattr(replay, "_SURVEYS", {})


@pytest.fixture
def path(tmp_path):
    np.save(tmp_path / "h.npy", H)
    return tmp_path / "h.npy"


@pytest.fixture
def hashings(monkeypatch):
    calls, hashed = [], held_files.HeldFile.sha256
    monkeypatch.setattr(held_files.HeldFile, "sha256", lambda f: calls.append(f) or hashed(f))
    return calls


def replaying(path, slots=1_100, **keys):
    keys = source(path, quantity="channel", **keys)
    return netmimo.Scenario(slots=slots, channel={"replay": keys}, output={"samples": 4})


def hdf5(path, matlab=False, options=None, **arrays):
    with h5py.File(path, "w", userblock_size=512 * matlab) as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=array, **options or {})
    if matlab:
        with open(path, "r+b") as stream:
            stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def npy(path, array):
    path.write_bytes(saved(np.save, array))


PAIRS = np.rec.fromarrays([H.T.real, H.T.imag], names="real,imag")
MAPPED = {
    "npy": (partial(npy, array=H), {}),
    "single, big-endian": (partial(npy, array=H.astype(">c8")), {}),
    "by column": (partial(npy, array=np.asfortranarray(H)), {}),
    "slots last": (partial(npy, array=np.moveaxis(H, 0, -1)[:, None].copy()), {"axes": SLOTS_LAST}),
    "re_im": (
        partial(npy, array=np.stack([H.real, H.imag])),
        {"axes": ["re_im", "slots", "users", "stations", "antennas"]},
    ),
    "hdf5": (partial(hdf5, xy=np.ones((3, 2)), h=H), {"variable": "h"}),
    "matlab 7.3": (partial(hdf5, matlab=True, H=PAIRS), {}),
    "parts by name": (partial(hdf5, H_Real=H.real, H_Imag=H.imag), {}),
    "parts by key": (partial(hdf5, i=H.real, q=H.imag), {"imaginary": "q"}),
}
READ_WHOLE = {
    "npz": (lambda path: path.write_bytes(saved(np.savez, h=H)), {}),
    "matlab 7": (lambda path: path.write_bytes(saved(savemat, {"H": H})), {}),
    "chunks": (partial(hdf5, options={"compression": "lzf"}, h=H), {}),
}


@pytest.mark.parametrize("form", MAPPED | READ_WHOLE)
def test_a_local_file_reads_the_same_in_every_form(tmp_path, form):
    write, keys = (MAPPED | READ_WHOLE)[form]
    write(tmp_path / "file")

    found = read_inputs(replaying(tmp_path / "file", **keys))

    assert ("mapped from disk" in found.notes[0]) == (form in MAPPED)
    mean_db = 10 * np.log10((abs(H) ** 2).mean(axis=(0, 3)))
    np.testing.assert_allclose(found.gain_db, mean_db, atol=1e-5)
    np.testing.assert_allclose(found.replay.fading * 10 ** (mean_db[..., None] / 20), H, rtol=1e-5)


@pytest.mark.parametrize("form", ["npy", *READ_WHOLE])
def test_only_a_mapped_file_may_pass_the_limit(tmp_path, monkeypatch, form):
    monkeypatch.setattr(snapshots, "MAX_COEFFICIENTS", H.size - 1)
    (MAPPED | READ_WHOLE)[form][0](tmp_path / "file")

    if form == "npy":
        assert read_inputs(replaying(tmp_path / "file")).replay.shape == H.shape
    else:
        with pytest.raises(netmimo.InputError, match=r"past the limit.*np\.save\('h.npy', h\)"):
            read_inputs(replaying(tmp_path / "file"))


def test_links_of_any_age_get_their_own_snapshots(path):
    setup = build_setup(replaying(path, hold_slots=2))
    users, stations = np.indices((3, 2))
    gain_per_w = setup.network.gain_per_w
    channels = Channels(setup.scenario, users[:, 0], stations, gain_per_w, setup.inputs.replay)
    random, draws = np.random.default_rng(1), Draws.empty(20, 2)

    for oldest in (1, 600, 1_500, 60_000) * 5:
        draws.count[0], draws.link[:] = 20, random.integers(0, 6, 20)
        draws.slot[:] = random.integers(0, 60_000) + random.integers(0, oldest, 20)
        channels.draw(draws)
        expected = H.reshape(-1, 6, 2)[draws.slot // 2 % len(H), draws.link] / 10**-6.25
        np.testing.assert_allclose(draws.planes[0] + 1j * draws.planes[1], expected.ravel(), 1e-6)


def test_a_long_file_is_never_in_memory(tmp_path):
    chosen, path = scenario({"slots": 1_500}), tmp_path / "own.npy"
    netmimo.save_fading(chosen.with_settings({"slots": 1}), path)
    replayed = chosen.with_settings({"channel.replay": source(path, quantity="fading")})
    Roles(replayed)

    tracemalloc.start()
    netmimo.save_fading(chosen, path)
    Roles(replayed)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    assert peak_bytes < path.stat().st_size / 3
    assert [each.name for each in tmp_path.iterdir()] == ["own.npy"]


def test_mapped_sent_and_resumed_runs_agree(path):
    chosen = replaying(path).with_settings({"backhaul.bs_to_cm.delay_slots": 3})
    first = LocalEngine(Roles(chosen))
    for _ in range(600):
        first.step()

    resumed = LocalEngine(Roles(chosen), first.checkpoint()).run(Callbacks())
    sent = netmimo.run(embed_files(chosen))

    assert resumed.digest == sent.digest
    assert resumed.scenario == sent.scenario
    assert resumed.scenario.channel.replay.file == "h.npy"


def test_a_copy_of_the_setup_carries_no_coefficients(path):
    inputs = build_setup(replaying(path)).inputs

    assert len(pickle.dumps(inputs)) < 10_000
    np.testing.assert_array_equal(copy.deepcopy(inputs).replay.fading, inputs.replay.fading)


def test_a_plug_in_is_tried_on_a_mapped_file(path):
    class Unseeded(netmimo.Policy):
        def priorities(self, view):
            return view.level * np.random.random(3)

    result = netmimo.run(replaying(path, slots=60), policy=Unseeded)

    assert any("cannot be repeated" in warning for warning in result.warnings)


def _replace(path):
    np.save(path.with_name("new.npy"), H[::-1])
    os.replace(path.with_name("new.npy"), path)


@pytest.mark.parametrize("accident", [os.remove, os.utime, _replace])
def test_a_run_keeps_a_file_that_is_deleted_touched_or_replaced(path, accident):
    expected = netmimo.run(replaying(path))
    running = LocalEngine(Roles(replaying(path)))

    accident(path)
    result = running.run(Callbacks())

    assert (result.digest, result.scenario) == (expected.digest, expected.scenario)


@pytest.mark.parametrize("written", [H[::-1], H[:10]], ids=["same size", "shorter"])
def test_a_run_ends_with_an_error_if_its_file_is_written_over(path, written):
    running = LocalEngine(Roles(replaying(path)))
    running.step()

    np.save(path, written)

    with pytest.raises(netmimo.InputError, match=r"h\.npy: was changed while it was in use"):
        running.run(Callbacks())


def test_faults_deep_in_a_file_are_found_before_the_run(path):
    broken = H.copy()
    broken[11_777, 2, 1, 0] = np.nan
    np.save(path, broken)
    with pytest.raises(netmimo.InputError, match="snapshot 11777 of user 2 and station 1"):
        Roles(replaying(path, slots=10))

    os.truncate(path, 2_000_000)
    with pytest.raises(netmimo.InputError, match="cut short: it has 2,000,000 of 2,304,128 bytes"):
        Roles(replaying(path))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"channel.replay.quantity": "fading"}, "but the network has 19, 19 and 4"),
        ({"channel.replay.axes": ["slots", "users"]}, "name its axes"),
        ({"network.users": [[0, 0], [9, 9]]}, "network.users gives 2"),
        ({"network.max_cluster_size": 8}, "at most 7"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_unread(path, hashings, settings, cause):
    with pytest.raises(netmimo.InputError, match=cause):
        Roles(replaying(path).with_settings(settings))

    assert not hashings


def test_a_sweep_hashes_each_file_once_and_its_workers_never(path, hashings):
    np.save(other := path.with_name("other.npy"), H[::-1])
    vary = {"channel.replay.file": [path, other], "network.power_dbm": [20, 30]}
    plan = plan_sweep(replaying(path, slots=20), vary, 2, local_files=True)
    tasks = [run_task(run) for run in plan.runs]
    packed = [task.packed() for task in tasks]
    held_files.HASHED.clear()  # As in a new process.

    rates = {carry_out(each)["throughput_bps"] for each in packed}

    assert len(hashings) == 2
    assert len({task.key for task in tasks}) == len(rates) == 8
    assert max(map(len, packed)) < 100_000
    np.save(other, H * 2)
    assert "has changed since it was checked" in str(carry_out(packed[-1]))
    other.unlink()
    assert "no such file" in str(carry_out(packed[-1]))


def test_a_saved_run_belongs_to_the_files_content_and_not_its_folder(path, tmp_path):
    def key(path):
        return run_task(plan_sweep(replaying(path), seeds=1, local_files=True).runs[0]).key

    first = key(path)
    (tmp_path / "moved").mkdir()
    moved = path.rename(tmp_path / "moved" / path.name)

    assert key(moved) == first
    np.save(moved, H[::-1])
    assert key(moved) != first


def test_a_task_for_another_host_carries_a_file_that_fits(path):
    task = run_task(plan_sweep(replaying(path, slots=20), seeds=1, local_files=True).runs[0])
    expected, packed = carry_out(task.packed()), task.packed(for_other_hosts=True)

    path.unlink()

    assert carry_out(packed) == expected


def test_a_server_opens_no_path(path, hashings):
    small = replaying(saved(np.save, H[:5]))
    pinned = replaying(path, sha256="0" * 64)

    for refused in (
        partial(validate, replaying(path)),
        partial(validate, pinned),
        partial(plan_sweep, pinned),
        partial(plan_sweep, small, {"channel.replay.file": [str(path)]}),
    ):
        with pytest.raises(netmimo.InputError, match="a server opens no paths"):
            refused()
    labelled = validate(replaying(saved(np.save, H[:6_000]), file=str(path)))

    assert labelled.setup.inputs.replay.shape[0] == 6_000
    assert not hashings


@pytest.mark.parametrize("size_mib", [25, 5_000])
def test_a_file_too_large_for_the_services_says_where_it_runs(path, size_mib):
    os.truncate(path, size_mib * 2**20)

    with socket.socket() as nobody:
        nobody.bind(("127.0.0.1", 0))
        client = netmimo.Client(f"http://127.0.0.1:{nobody.getsockname()[1]}")
        with pytest.raises(netmimo.InputError, match=r"MiB.*any length runs on this machine"):
            client.run(replaying(path))
