"""`netmimo up`, as a user meets it."""

import json
import socket
import subprocess

import psutil
import pytest

from benchmarks.fault_soak import Fault, trial
from benchmarks.sites import on_loopback
from deploy.run_once import NETMIMO
from tests.stack import clean_environment


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with on_loopback(tmp_path_factory.mktemp("up") / "log") as site:
        yield site
        site.wait_until_whole()
        children = list(site.processes().values())
    assert len(children) == 7
    assert not psutil.wait_procs(children, 30)[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault",
    [
        Fault("kill", "gateway"),
        Fault("freeze", "bsc"),
        Fault("kill", "cm1"),
        Fault("freeze", "bs1"),
    ],
    ids=str,
)
def test_a_killed_or_frozen_service_changes_nothing(site, fault):
    assert not trial(site, 1, [fault]).problems


@pytest.mark.slow
def test_real_masts_run_through_the_gateway(site, reference_data):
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
        for more in ([], ["--gateway", str(site.gateway.base_url)])
    )

    assert (there["engine"], len(there["stations"])) == ("distributed", 19)
    assert here["digest"] == there["digest"]


@pytest.mark.slow
def test_a_taken_port_ends_it_with_the_cause(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        options = ["--port", str(taken.getsockname()[1]), "--data-dir", tmp_path]
        done = subprocess.run(
            [*NETMIMO, "up", "--bs=1", "--cm=1", *options], capture_output=True, text=True
        )

    assert done.returncode == 1
    assert "cannot listen" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_worker_stays_on_loopback_unless_told():
    command = [*NETMIMO, "serve", "bs", "--host", "0.0.0.0"]

    done = subprocess.run(command, capture_output=True, text=True, env=clean_environment())

    assert done.returncode == 2
    assert "needs a token" in done.stderr
