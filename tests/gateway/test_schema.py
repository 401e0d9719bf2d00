import subprocess
import sys
from pathlib import Path

import pytest

from tests.gateway.helpers import GatewayProcess


@pytest.mark.slow
def test_schemathesis_finds_no_server_error(tmp_path):
    # With a short queue, few of the generated runs are really carried out.
    with GatewayProcess(tmp_path / "data", {"NETMIMO_MAX_QUEUED": "1"}) as gateway:
        command = [
            *(Path(sys.executable).with_name("schemathesis"), "run", f"{gateway.url}/openapi.json"),
            *("--checks=not_a_server_error", "--phases=examples,fuzzing", "--max-examples=8"),
            *("--seed=1", "--suppress-health-check=all", "--no-shrink"),
            # Health says 503 without services, and an event stream lasts as long as its run.
            "--exclude-path-regex=healthz|events",
        ]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-2000:]
