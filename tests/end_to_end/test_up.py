"""`netmimo up`, as a user meets it."""

import json
import socket
import subprocess
import sys

import httpx
import psutil
import pytest

from benchmarks.fault_soak import service_processes, trial
from deploy.run_once import NETMIMO, free_port, services
from tests.stack import clean_environment


@pytest.fixture(scope="module")
def gateway():
    port = free_port()
    with services(port) as url, httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
        yield client
        children = [process for _, process in service_processes(port)]
    assert len(children) == 7
    assert not psutil.wait_procs(children, 30)[1]


@pytest.mark.parametrize(("seed", "role"), [(1, "gateway"), (2, "bsc"), (3, "cm"), (4, "bs")])
def test_a_killed_or_frozen_service_changes_nothing(gateway, seed, role):
    assert trial(gateway, seed, role).same_digest


def test_real_masts_run_through_the_gateway(gateway, reference_data):
    sites = {
        "file": str(reference_data / "sites/sitefinder_cambridge.csv"),
        "where": {"Operator": "Vodafone"},
        "near": [52.2053, 0.1218],
        "count": 19,
    }
    command = [
        *NETMIMO,
        "run",
        "--json",
        "--set=slots=60",
        f"--set=network.sites={json.dumps(sites)}",
    ]

    here, there = (
        json.loads(subprocess.check_output(command + more))
        for more in ([], ["--gateway", str(gateway.base_url)])
    )

    assert (there["engine"], len(there["stations"])) == ("distributed", 19)
    assert here["digest"] == there["digest"]


def test_a_taken_port_ends_it_with_the_cause(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        options = ["--port", str(taken.getsockname()[1]), "--data-dir", tmp_path]
        done = subprocess.run([*NETMIMO, "up", *options], capture_output=True, text=True)

    assert done.returncode == 1
    assert "cannot listen" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_worker_stays_on_loopback_unless_told():
    command = [sys.executable, "-m", "netmimo", "serve", "bs", "--host", "0.0.0.0"]

    done = subprocess.run(command, capture_output=True, text=True, env=clean_environment())

    assert done.returncode == 2
    assert "needs a token" in done.stderr
