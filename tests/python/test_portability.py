"""The simulator, sweeps and commands need nothing that only Linux has."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import netmimo

SCRIPT = """
import os, sys
import netmimo, netmimo.gym
from netmimo.cli.main import app

assert not hasattr(os, "fork")
for name in netmimo.__all__:
    getattr(netmimo, name)
small = ["--set", "slots=50", "--set", "network.cells=3"]
for command in (["check"], ["run", "--out", "run"], ["sweep", "--seeds", "2", "--workers", "1",
                "--vary", "network.power_dbm=25,35", "--out", "sweep"]):
    assert not app([*command, *small], standalone_mode=False)
"""


@pytest.mark.slow
def test_commands_work_without_uvloop_and_linuxs_calls(tmp_path):
    folders = [Path(__file__).with_name("other_system"), Path(netmimo.__file__).parents[1]]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}

    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, capture_output=True
    )

    assert done.returncode == 0, done.stderr.decode()
    usual = netmimo.run({"slots": 50, "network.cells": 3})
    assert netmimo.load_result(tmp_path / "run").digest == usual.digest
    assert len(netmimo.load_sweep(tmp_path / "sweep").rows) == 4
