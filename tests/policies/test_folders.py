"""A policy's file imports the modules beside it, and a sweep notices when any of them changes."""

import importlib
import subprocess
import sys

import pytest

import netmimo
from netmimo.policies.registry import load_policy_file
from netmimo.studies.sweeps.entrants import read_entrant
from tests.helpers import scenario

pytestmark = pytest.mark.usefixtures("forked_workers")

POLICY = """
import netmimo
import tools.scale
from shape import EXPONENT

class Mine(netmimo.Policy):
    exponent = EXPONENT

    def priorities(self, view):
        import late
        return tools.scale.FACTOR * late.ONE * view.level ** EXPONENT
"""


def write(folder, exponent=1):
    (folder / "tools").mkdir(parents=True, exist_ok=True)
    (folder / "mine.py").write_text(POLICY)
    (folder / "shape.py").write_text("from deep import EXPONENT")
    (folder / "deep.py").write_text(f"EXPONENT = {exponent}")
    (folder / "late.py").write_text("ONE = 1")
    (folder / "tools/scale.py").write_text("from . import unit\nFACTOR = unit.ONE")
    (folder / "tools/unit.py").write_text("ONE = 1")
    return folder / "mine.py"


def test_folders_do_not_mix_and_an_edit_is_read(tmp_path):
    path = list(sys.path)

    one, two = (load_policy_file(write(tmp_path / str(n), n)) for n in (1, 2))

    assert (one.exponent, two.exponent) == (1, 2)
    assert load_policy_file(write(tmp_path / "1", 3)).exponent == 3
    assert (sys.path, "shape" in sys.modules) == (path, False)


def test_a_broken_sibling_is_named(tmp_path):
    with pytest.raises(netmimo.InputError, match=r"ZeroDivisionError.*deep.py, line 1"):
        load_policy_file(write(tmp_path, "1 / 0"))


def test_a_worker_needs_none_of_the_files(tmp_path):
    code = read_entrant(write(tmp_path / "here", 2), local_files=True).code
    (tmp_path / "here").rename(tmp_path / "gone")
    script = (
        "import sys, types; from netmimo.studies.sweeps.entrants import unpickled;"
        "print(unpickled(sys.stdin.buffer.read()).priorities(0, types.SimpleNamespace(level=3)))"
    )

    assert subprocess.check_output([sys.executable, "-c", script], input=code).strip() == b"9"


def test_saved_runs_are_not_reused_after_a_sibling_changes(tmp_path):
    def digest(exponent):
        chosen, file = scenario({"traffic.packets_per_s": 60}), write(tmp_path, exponent)
        study = netmimo.compare(chosen, policies=[file], seeds=1, out=tmp_path / "out")
        assert study.rows[0]["digest"] == netmimo.run(chosen, policy=file).digest
        return study.rows[0]["digest"]

    assert digest(1) != digest(3)


@pytest.mark.parametrize("installed", [True, False])
def test_the_key_follows_what_an_imported_policy_imports(tmp_path, monkeypatch, installed):
    write(tmp_path)
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[netmimo.policies]\nmine = mine:Mine\n")
    monkeypatch.syspath_prepend(tmp_path)
    choice = "mine" if installed else importlib.import_module("mine").Mine
    try:
        keys = [read_entrant(choice, local_files=True).code_digest for _ in range(2)]
        for name in ("deep.py", "late.py", "tools/unit.py"):
            (tmp_path / name).write_text("EXPONENT = ONE = 2")
            keys.append(read_entrant(choice, local_files=True).code_digest)
    finally:
        for name in ("mine", "shape", "deep", "tools", "tools.scale", "tools.unit"):
            sys.modules.pop(name, None)

    assert keys[0] == keys[1]
    assert len(set(keys)) == 4
