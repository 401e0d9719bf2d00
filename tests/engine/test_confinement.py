"""A plug-in's trial changes nothing outside itself, or is skipped and says so."""

import ctypes
import mmap
import os
import select
import signal
import socket
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import h5py
import numpy as np
import pytest

import netmimo
from netmimo.engine.roles import Roles
from netmimo.engine.trial import confinement
from netmimo.engine.trial.verdict import Verdict, judge_by_trial
from netmimo.jit import kernel
from tests.helpers import scenario

BRIEF = {"slots": 50, "network.cells": 2}
SKIPPED = "trial was skipped"


def doing(act):
    """A policy that does this in every slot."""

    class Acting(netmimo.Policy):
        def pattern(self, view):
            act(view.slot)
            return super().pattern(view)

    return Acting


def verdict_on(act):
    return judge_by_trial(Roles(scenario(BRIEF), doing(act)))


def warnings_of(act):
    return " ".join(netmimo.run(scenario(BRIEF), policy=doing(act)).warnings)


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
@pytest.mark.parametrize("opened", ["before", "during"])
def test_a_log_in_sqlite_has_a_row_for_each_slot(tmp_path, opened, journal):
    def log(slot):
        with closing(sqlite3.connect(tmp_path / "log")) as own:
            chosen = sql if opened == "before" else own
            chosen.execute("INSERT INTO slots VALUES (?)", (slot,))
            chosen.commit()

    with closing(sqlite3.connect(tmp_path / "log")) as sql:
        sql.executescript(f"PRAGMA journal_mode = {journal}; CREATE TABLE slots (slot)")

        assert SKIPPED in warnings_of(log)
        assert [slot for (slot,) in sql.execute("SELECT slot FROM slots")] == list(range(50))


@pytest.mark.parametrize("opened", ["before", "during", "anonymous"])
def test_a_memory_map_counts_each_slot_once(tmp_path, opened):
    counts = np.memmap(tmp_path / "map", np.int64, "w+", shape=50)
    if opened == "anonymous":
        counts = np.frombuffer(mmap.mmap(-1, 400), np.int64)

    def count(slot):
        (np.memmap(tmp_path / "map", np.int64, "r+") if opened == "during" else counts)[slot] += 1

    assert SKIPPED in warnings_of(count)
    assert counts.tolist() == [1] * 50


@pytest.mark.parametrize("opened", ["before", "during"])
def test_a_log_in_hdf5_has_a_row_for_each_slot(tmp_path, opened):
    def log(slot):
        with h5py.File(tmp_path / "log", "a") as file:
            file["slots"].resize((len(file["slots"]) + 1,))
            file["slots"][-1] = slot
            file.flush()

    with h5py.File(tmp_path / "log", "w") as first:
        first.create_dataset("slots", (0,), int, maxshape=(None,))
        if opened == "during":
            first.close()
        assert SKIPPED in warnings_of(log)
    with h5py.File(tmp_path / "log") as file:
        assert file["slots"][:].tolist() == list(range(50))


CHANGES = {
    "append": lambda file: file.open("a").write("more"),
    "create in C": lambda file: os.close(ctypes.CDLL(None).creat(bytes(file) + b"2", 0o600)),
    "truncate on opening": lambda file: os.open(file, os.O_RDONLY | os.O_TRUNC),
    "remove": os.remove,
    "rename": lambda file: file.rename(f"{file}2"),
    "link": lambda file: os.symlink(file, f"{file}2"),
    "mode": lambda file: file.chmod(0o400),
    "time": lambda file: os.utime(file, (0, 0)),
    "folder": lambda file: (file.parent / "__pycache__").mkdir(),
    "subprocess": lambda file: subprocess.run(["rm", file]),
    "spawn": lambda file: os.posix_spawnp("rm", ["rm", file], os.environ),
    "fork": lambda _: os.fork() or os._exit(0),
    "signal": lambda _: os.kill(os.getppid(), signal.SIGCONT),
}


@pytest.mark.parametrize("change", CHANGES)
def test_no_other_change_gets_out(tmp_path, monkeypatch, change):
    def listing():
        return {p: (p.stat().st_ctime_ns, p.read_bytes()) for p in tmp_path.iterdir()}

    monkeypatch.chdir(tmp_path)  # A core dump would land here.
    (file := tmp_path / "file").write_text("mine")
    before = listing()

    verdict = verdict_on(lambda _: CHANGES[change](file))

    assert listing() == before
    assert (verdict.tried, verdict.refusal) == (False, "")
    assert SKIPPED in verdict.warnings[0]


def test_nothing_reaches_a_socket_or_is_taken_from_a_pipe(tmp_path):
    os.mkfifo(fifo := tmp_path / "fifo")
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        socket.create_connection(server.getsockname()) as early,
        server.accept()[0] as accepted,
        open(fifo, "r+b", buffering=0) as pipe,
    ):
        pipe.write(b"x" * 1_000)
        for act in (
            lambda _: early.sendall(b"x"),
            lambda _: socket.create_connection(server.getsockname()),
            lambda _: fifo.open("rb", buffering=0).read(1),
            lambda _: pipe.read(1)[0],
        ):
            assert SKIPPED in verdict_on(act).warnings[0]

        assert select.select([server, accepted], [], [], 0)[0] == []
        assert len(pipe.read(2_000)) == 1_000


def test_a_policy_that_reads_files_and_logs_to_an_open_one_is_tried(tmp_path):
    np.save(tmp_path / "table.npy", np.arange(50))
    (tmp_path / "bytes").write_bytes(bytes(range(256)))
    with h5py.File(tmp_path / "table.h5", "w") as file:
        file["table"] = np.arange(50)
    with closing(sqlite3.connect(tmp_path / "sql")) as sql:
        sql.execute("CREATE TABLE one AS SELECT 1")

    def read(slot):
        print(slot, file=log, flush=True)
        assert early.read(1)
        if slot == 3:
            with h5py.File(tmp_path / "table.h5") as file:
                assert file["table"][3] == np.load(tmp_path / "table.npy", mmap_mode="r")[3] == 3
            assert sqlite3.connect(tmp_path / "sql").execute("SELECT * FROM one").fetchall()

    with (tmp_path / "log").open("w") as log, (tmp_path / "bytes").open("rb", 0) as early:
        assert verdict_on(read) == Verdict()
        assert early.tell() == log.tell() == 0


def test_a_pool_of_threads_does_not_stall_the_second_run():
    with ThreadPoolExecutor(2) as pool:
        first, second = (warnings_of(lambda n: pool.submit(abs, n).result()) for _ in range(2))

    assert SKIPPED not in first
    assert "waited for a thread" in second  # And not that it took 20 s.


def test_without_the_systems_help_the_trial_is_skipped(monkeypatch, tmp_path):
    monkeypatch.setattr(confinement, "_library", lambda: None)
    assert "libseccomp" in verdict_on(lambda _: (tmp_path / "file").touch()).warnings[0]

    monkeypatch.undo()
    monkeypatch.setattr(confinement, "_filter_calls", lambda: confinement._require(-1))
    assert "cannot confine" in verdict_on(lambda _: (tmp_path / "file").touch()).warnings[0]
    assert not any(tmp_path.iterdir())


def test_a_kernel_that_the_cache_lacks_is_compiled_once_by_the_parent(monkeypatch):
    monkeypatch.setattr("netmimo.jit.cache.write", lambda name, content: None)
    double = kernel(lambda slot: 2 * slot)

    assert verdict_on(lambda slot: double(slot)) == Verdict()
    assert len(double.signatures) == 1
