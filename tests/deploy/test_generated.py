"""Generated files must match what they come from."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from docs.make_reference import page


def test_the_scenario_reference_is_current(pytestconfig):
    assert (pytestconfig.rootpath / "docs/scenario.md").read_text(encoding="utf-8") == page()


@pytest.mark.slow
def test_the_grpc_code_is_current(pytestconfig, tmp_path):
    pytest.importorskip("mypy_protobuf")
    root, path = pytestconfig.rootpath, f"{Path(sys.executable).parent}:{os.environ['PATH']}"

    subprocess.run(
        [root / "protos/generate.sh", tmp_path], env=os.environ | {"PATH": path}, check=True
    )

    for made in (tmp_path / "netmimo/proto").iterdir():
        assert made.read_text() == (root / "services" / made.relative_to(tmp_path)).read_text()
