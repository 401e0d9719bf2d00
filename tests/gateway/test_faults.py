import sqlite3
import subprocess
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest

from netmimo.gateway.database import FILE_NAME
from tests.gateway.helpers import SMALL, GatewayProcess, paced, undisturbed, untimed
from tests.helpers import has_ended
from tests.stack import until

# The first checkpoint comes after two seconds.
LONG, PAST_A_CHECKPOINT = paced(4), 560


def assert_undisturbed(gateway, path, scenario):
    run, expected = gateway.ended(path), undisturbed(scenario)
    assert run["state"] == "succeeded", run["error"]
    assert untimed(run["result"]) == untimed(expected.to_dict())
    assert gateway.get(f"{path}/metrics") == [sample.model_dump() for sample in expected.series]
    assert run["result"]["recoveries"] == run["recoveries"]
    return run["recoveries"]


@pytest.mark.slow
def test_a_killed_gateway_loses_nothing_and_leaves_no_process(tmp_path):
    key = {"Idempotency-Key": "before"}
    with GatewayProcess(tmp_path) as gateway:
        done = gateway.post(SMALL, headers=key).headers["location"]
        before = gateway.ended(done)
        body = {"scenario": SMALL | {"slots": 3000}, "seeds": 1000}
        sweep = gateway.http.post("/v1/sweeps", json=body).headers["location"]
        gateway.when(sweep, lambda found: found["runs_done"])
        running, waiting = gateway.begin(LONG), gateway.begin(SMALL | {"seed": 2})
        gateway.when(running, lambda run: run["slot"] > PAST_A_CHECKPOINT)
        children = psutil.Process(gateway.process.pid).children(recursive=True)
        rows = gateway.get(f"{sweep}/rows")

        gateway.kill()
        until(lambda: all(map(has_ended, children)))
        gateway.start()

        assert gateway.get(done) == gateway.post(SMALL, headers=key).json() == before
        (recovery,) = assert_undisturbed(gateway, running, LONG)
        assert recovery["role"] == "gateway"
        assert 0 < recovery["resumed_slot"] <= recovery["failed_slot"]
        assert assert_undisturbed(gateway, waiting, SMALL | {"seed": 2}) == []
        gateway.when(sweep, lambda found: found["runs_done"] > len(rows))
        gateway.cancel(sweep)
        later = gateway.get(f"{sweep}/summary")["rows"]
        assert all(row in later for row in rows)
        assert len({row["seed"] for row in later}) == len(later) > len(rows)


@pytest.mark.slow
def test_a_damaged_checkpoint_is_named_and_the_run_starts_again(tmp_path):
    with GatewayProcess(tmp_path) as gateway:
        path = gateway.begin(LONG)
        gateway.when(path, lambda run: run["slot"] > PAST_A_CHECKPOINT)
        with gateway.http.stream("GET", f"{path}/events"):
            assert gateway.stop() == 0
        with closing(sqlite3.connect(tmp_path / FILE_NAME)) as sql, sql:
            where = "WHERE name = 'checkpoint.npz'"
            data = bytearray(sql.execute(f"SELECT data FROM files {where}").fetchone()[0])
            data[80] ^= 1
            sql.execute(f"UPDATE files SET data = ? {where}", (data,))

        gateway.start()

        (recovery,) = assert_undisturbed(gateway, path, LONG)
        assert "checkpoint is unusable" in recovery["cause"]
        assert recovery["resumed_slot"] == 0


def test_a_killed_worker_changes_nothing(gateway):
    path = gateway.begin(paced(1.5))
    gateway.when(path, lambda run: run["slot"])

    (worker,) = gateway.forks()
    worker.kill()

    (recovery,) = assert_undisturbed(gateway, path, paced(1.5))
    assert "signal 9" in recovery["cause"]


@pytest.mark.slow
def test_a_full_disk_holds_work_up_until_a_run_is_deleted(tmp_path):
    # A small file system that only the gateway's process sees, and that goes with it.
    mount = 'mount -t tmpfs -o size=16m none "$0" && exec "$@"'
    wrapper = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, tmp_path]
    try:
        subprocess.run([*wrapper, "true"], check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this machine allows no private mount")
    with GatewayProcess(tmp_path, wrapper=wrapper) as gateway:
        kept = gateway.begin(SMALL)
        large = gateway.begin({"slots": 3000, "output": {"samples": 3000}})
        before, path = gateway.ended(kept), gateway.begin(paced(1.5))
        gateway.when(path, lambda run: run["slot"])

        filler = Path(f"/proc/{gateway.process.pid}/root{tmp_path}/filler")
        with filler.open("wb", buffering=0) as file:
            while "disk is full" not in (gateway.get(path)["error"] or ""):
                with suppress(OSError):
                    file.write(bytes(2**24))

        # Small writes may still fit in room that the store has already.
        padded = {"content": "x,y\n0,0\n" + "\n" * 400_000}
        refused = gateway.post({"network": {"sites": padded}})
        assert (refused.status_code, "disk is full" in refused.text) == (507, True)
        assert gateway.http.get("/healthz?engine=local").json()["missing"] == ["store"]
        assert gateway.get(kept) == before
        assert gateway.http.delete(large).status_code == 204
        recoveries = assert_undisturbed(gateway, path, paced(1.5))
        assert "could not save" in recoveries[0]["cause"]
        until(lambda: gateway.http.get("/healthz?engine=local").is_success)
