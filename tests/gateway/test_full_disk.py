import errno
import subprocess
from pathlib import Path

import pytest

from tests.gateway.helpers import SMALL, GatewayProcess


@pytest.mark.slow
def test_a_full_disk_refuses_even_the_smallest_work_and_loses_none(tmp_path):
    mount = 'mount -t tmpfs -o size=16m none "$0" && exec "$@"'  # Only the gateway sees it.
    wrapper = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, tmp_path]
    try:
        subprocess.run([*wrapper, "true"], check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this machine allows no private mount")
    with GatewayProcess(tmp_path, wrapper=wrapper) as gateway:
        key = {"Idempotency-Key": "before"}
        accepted = gateway.post(SMALL, headers=key).headers["location"]
        before = gateway.ended(accepted)
        filler = Path(f"/proc/{gateway.process.pid}/root{tmp_path}/filler")
        with pytest.raises(OSError, match=str(errno.ENOSPC)):
            filler.write_bytes(bytes(2**24))

        for path in ("/v1/runs", "/v1/sweeps"):
            body = {"scenario": SMALL} | ({"engine": "local"} if "runs" in path else {})
            refused = gateway.http.post(path, json=body)
            assert (refused.status_code, "disk is full" in refused.text) == (507, True)
        assert gateway.get("/v1/runs") == [gateway.post(SMALL, headers=key).json()] == [before]

        filler.unlink()
        assert gateway.ended(gateway.begin(SMALL))["state"] == "succeeded"
