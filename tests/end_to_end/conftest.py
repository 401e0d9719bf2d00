import os

import pytest

from tests.stack import ForkedStack

POLICIES = """
import numpy as np
import netmimo

class Negative(netmimo.Policy):
    def powers(self, view, interference):
        return view.water_fill(interference) - (view.slot == 3) * 1e9

class Wordy(netmimo.Policy):
    def priorities(self, view):
        raise ValueError("\\udcff" + "\\u9519" * 1500)
"""


@pytest.fixture(scope="module")
def plug_ins(tmp_path_factory, pytestconfig):
    """A folder for PYTHONPATH, in which some policies are installed by entry point."""
    folder = tmp_path_factory.mktemp("site")
    example = pytestconfig.rootpath / "examples/plugin/longest_queue.py"
    (folder / example.name).write_text(example.read_text())
    (folder / "faulty.py").write_text(POLICIES)
    (info := folder / "mine-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[netmimo.policies]\nlongest-queue = longest_queue:LongestQueue\n"
        "negative = faulty:Negative\nwordy = faulty:Wordy\n"
    )
    return folder


@pytest.fixture(scope="module")
def stack(plug_ins):
    path = os.pathsep.join(filter(None, [str(plug_ins), os.environ.get("PYTHONPATH")]))
    with ForkedStack(bs=3, cm=2, environment={"PYTHONPATH": path}) as running:
        yield running
