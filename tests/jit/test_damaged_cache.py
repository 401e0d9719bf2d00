"""Whatever state the kernel cache is in, a run gives its digest."""

import json
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import netmimo
from netmimo.jit import lean
from netmimo.jit.cache import cache_folder

# Root may read and write whatever the permissions say, unless it gives that power up.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] * (os.geteuid() == 0)
SMALL = {"slots": 40, "network.cells": 3}
# Prints the digest, the kernels that were compiled, and the files of the cache that were read.
RUN = f"""
import json, netmimo
from netmimo.jit import cache
from numba.core import event
read, names = cache.read, set()
cache.read = lambda name: names.add(name) or read(name)
with event.install_recorder("numba:compile") as compiles:
    digest = netmimo.run({SMALL}).digest
compiled = {{each.data["dispatcher"].py_func.__name__ for _, each in compiles.buffer}}
print(json.dumps([digest, sorted(compiled), sorted(names)]))
"""


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data)


def replaced_by(make):
    return lambda path: (path.unlink(), make(path))


MENDED = {
    "empty": lambda path: os.truncate(path, 0),
    "cut short": lambda path: os.truncate(path, path.stat().st_size // 2),
    "unreadable": lambda path: path.chmod(0),
    "one bit": flip_a_bit,
    "zeros": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "a pipe": replaced_by(os.mkfifo),
    "a loop": replaced_by(lambda path: path.symlink_to(path)),
}
DAMAGE = MENDED | {"a folder": replaced_by(Path.mkdir)}


def python(code, cache, **environment):
    if UNPRIVILEGED and subprocess.getstatusoutput(" ".join([*UNPRIVILEGED, "true"]))[0]:
        pytest.skip("root cannot give up its privileges here")
    environment |= {"NUMBA_CACHE_DIR": str(cache)}
    command = [*UNPRIVILEGED, sys.executable, "-c", code]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def filled():
    """The digest, and the files that its run reads."""
    digest = netmimo.run(SMALL).digest
    return digest, python(RUN, cache_folder().parent)[2]


@pytest.fixture
def folder(tmp_path, filled):
    """A copy of the cache."""
    leave_out = shutil.ignore_patterns("*.*")  # Locks, and what other tests are writing
    return shutil.copytree(cache_folder(), tmp_path / cache_folder().name, ignore=leave_out)


def add_one(number):
    return number + 1


def kernels(names):
    return {name.rpartition("-")[0] for name in names}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_file_is_never_taken_for_code(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("netmimo.jit.cache.cache_folder", lambda: tmp_path)
    assert lean(add_one)(1) == 2
    (path,) = tmp_path.glob("add_one-" + "?" * 20)
    DAMAGE[kind](path)

    again = lean(add_one)

    assert again(1) == 2
    assert bool(again.stats.cache_hits) == (kind == "unreadable" and bool(UNPRIVILEGED))


@pytest.mark.slow
def test_damaged_files_are_compiled_again_and_replaced(filled, folder):
    digest, names = filled
    smallest = sorted(names, key=lambda name: (folder / name).stat().st_size)[: len(MENDED)]
    for name, damage in zip(smallest, MENDED.values(), strict=True):
        damage(folder / name)
    found, compiled, _ = python(RUN, folder.parent)
    assert found == digest
    assert kernels(smallest) <= set(compiled)
    assert python(RUN, folder.parent)[:2] == [digest, []]


@pytest.mark.slow
@pytest.mark.parametrize("kind", DAMAGE)
def test_any_file_in_turn_may_be_damaged(filled, folder, kind):
    digest, names = filled
    for name in random.Random(kind).sample(sorted(kernels(names)), 2):
        for path in folder.glob(f"{name}-*[0-9a-f]"):
            DAMAGE[kind](path)
        found, compiled, _ = python(RUN, folder.parent)
        assert found == digest
        assert name in compiled


@pytest.mark.slow
def test_every_file_may_be_damaged_at_once_parts_too(filled, folder):
    draw = random.Random(1)
    for path in sorted(folder.iterdir()):
        draw.choice(list(DAMAGE.values()))(path)
    found, compiled, _ = python(RUN, folder.parent)
    assert found == filled[0]
    assert kernels(filled[1]) < set(compiled)


@pytest.mark.slow
def test_a_filled_cache_that_is_read_only_is_used(filled, folder):
    digest, names = filled
    (
        missing := min((folder / name for name in names), key=lambda path: path.stat().st_size)
    ).unlink()
    for each in (folder, folder.parent):
        each.chmod(0o555)
    found, compiled, _ = python(RUN, folder.parent)
    assert found == digest
    assert kernels(names) & set(compiled) == kernels([missing.name])
    assert not missing.exists()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["a file", "forbidden", "full"])
def test_kernels_work_where_nothing_can_be_kept(tmp_path, kind):
    code = "from netmimo.jit import lean; print(lean(lambda x: x + 1)(1))"
    if kind == "full":
        code = f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (0, 0)); {code}"
    else:
        (tmp_path / "cache").touch() if kind == "a file" else (tmp_path / "cache").mkdir(0)
    assert python(code, tmp_path / "cache", PYTHONDONTWRITEBYTECODE="1") == 2


def test_disabling_the_compiler_is_refused_by_name():
    command, environment = [sys.executable, "-m", "netmimo", "run"], {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("error: NUMBA_DISABLE_JIT is set")
