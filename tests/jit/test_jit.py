"""The kernel cache, and records."""

import copy
import os
import re
import subprocess
import sys
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.jit import ArrayRecord, entry, lean

CALLEE = """
from netmimo.jit import lean
SCALE = {scale}
@lean
def scaled(x):
    return SCALE * x
"""
CALLER = """
from callee import scaled
from netmimo.jit import announcing, lean
@lean
def total(x):
    return scaled(x) + 1
with announcing(lambda: print("compiled")):
    print(total(10))
"""


def start(folder, scale):
    folder.mkdir()
    (folder / "callee.py").write_text(CALLEE.format(scale=scale))
    (folder / "caller.py").write_text(CALLER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder.parent / "kernels")}
    return subprocess.Popen(
        [sys.executable, "caller.py"], cwd=folder, env=environment, stdout=subprocess.PIPE
    )


def test_a_kernel_is_compiled_once_wherever_it_lies_and_again_when_a_callee_changes(tmp_path):
    twins = [start(tmp_path / name, 2) for name in ("one", "copy")]
    assert sorted(twin.communicate()[0] for twin in twins) == [b"21\n", b"compiled\n21\n"]
    assert start(tmp_path / "changed", 3).communicate()[0] == b"compiled\n31\n"


class Inner(ArrayRecord):
    grid: Complexes
    flag: bool


class Outer(ArrayRecord):
    inner: Inner
    index: Ints
    mask: Bools
    out: Floats
    scale: float
    shift: int
    label: str = "not for kernels"


@entry
@lean
def gather(record: Outer, extra: float) -> int:
    for k, row in enumerate(record.index):
        if record.mask[k] and record.inner.flag:
            record.out[k] = record.scale * record.inner.grid[row, 1, 2].imag + record.shift + extra
    return record.inner.grid[0].size


def outer():
    grid = np.asfortranarray(np.arange(24).reshape(4, 2, 3) * 1j, dtype=np.complex64)
    return Outer(Inner(grid, 1), [3, 0, 2], [True, True, False], np.zeros(3), 2, -1)


def test_a_record_converts_its_fields_and_kernels_write_into_them():
    record = outer()
    assert gather(record, 1) == 6
    assert record.out.tolist() == [2 * 23, 2 * 5, 0]


def test_a_record_refuses_to_lose_digits_or_to_have_a_field_replaced():
    with pytest.raises(TypeError, match="float64"):
        Outer(outer().inner, [0.5], [True], np.zeros(1), 1, 1)
    with pytest.raises(FrozenInstanceError):
        outer().index = np.zeros(3, dtype=np.int8)


def test_an_entry_point_refuses_any_other_argument():
    record = outer()
    gather(record, 0.0)
    flat = Outer(Inner(np.zeros(3, complex), True), [0], [True], np.zeros(1), 1, 1)
    for wrong in (record.inner, flat, np.zeros(3), None):
        with pytest.raises(TypeError, match="expected a record Outer"):
            gather(wrong, 0.0)


def test_a_copy_of_a_record_has_its_own_arrays():
    record = outer()
    gather(record, 0.0)
    twin = copy.deepcopy(record)
    gather(twin, 100.0)
    assert (record.out[0], twin.out[0]) == (45, 145)


def test_numbas_upper_bound_is_the_release_that_is_tested(pytestconfig):
    pinned = re.search(r"numba==0\.(\d+)", (pytestconfig.rootpath / "constraints.txt").read_text())
    bound = re.search(r'"numba.*<0\.(\d+)"', (pytestconfig.rootpath / "pyproject.toml").read_text())
    assert int(bound[1]) == int(pinned[1]) + 1
