"""Each service in a network namespace of its own, over real TCP with delay, loss and cuts."""

import base64
import io
import math
import time

import numpy as np
import pytest

import netmimo
from benchmarks.fault_soak import Fault, trial
from benchmarks.sites import on_hosts
from benchmarks.wires import Wires

pytestmark = pytest.mark.hosts


@pytest.fixture(scope="module")
def started_site(tmp_path_factory):
    with on_hosts(tmp_path_factory.mktemp("hosts") / "log") as site:
        yield site


@pytest.fixture
def site(started_site):
    started_site.wires.delay_s = started_site.wires.loss = 0
    started_site.wires.rate_bps = math.inf
    started_site.wait_until_whole()
    yield started_site
    print(started_site.log.read_text()[-20_000:])  # Shown after a failure.


def test_a_wire_delays_and_can_be_cut():
    with Wires(["a", "b", "c"]) as wires:
        wires.delay_s = 0.02
        wires.cut.add(frozenset("ac"))

        assert 0.04 <= wires.round_trip_s("a", "b", pings=3) < math.inf
        assert wires.round_trip_s("a", "c", pings=1) == math.inf


@pytest.mark.parametrize("rounds", [1, 30])
def test_delay_and_loss_change_only_the_speed(site, rounds):
    scenario, wires = {"slots": 40, "backhaul": {"max_rounds": rounds}}, site.wires
    wires.delay_s, wires.loss, wires.lost = 0.005, 0.02, 0

    run = site.run(scenario)

    assert run["state"] == "succeeded", run["error"]
    assert run["result"]["digest"] == netmimo.run(netmimo.Scenario(**scenario)).digest
    assert run["result"]["latency"]["p50_s"] >= 2 * wires.delay_s
    assert wires.lost > 0
    hosts = {each["address"].split(":")[0] for each in site.gateway.get("/v1/services").json()}
    assert hosts >= {wires.address[name] for name in ("cm1", "cm2", "bs1", "bs2", "bs3")}


@pytest.mark.parametrize(
    "faults",
    [[Fault("sever", "bs1", "cm2")], [Fault("isolate", "bsc"), Fault("kill", "cm1")]],
    ids=["one link", "the controller, and a manager in the recovery"],
)
def test_a_partition_changes_nothing(site, faults):
    assert not trial(site, 1, faults).problems


def test_a_replay_of_2_mb_crosses_links_of_2_mb_per_s(site):
    parts = np.random.default_rng(1).normal(0, 0.5**0.5, (2, 7_000, 3, 3, 4))
    np.save(file := io.BytesIO(), (parts[0] + 1j * parts[1]).astype(np.complex64))
    replay = {"content_base64": base64.b64encode(file.getvalue()).decode(), "quantity": "fading"}
    scenario = {"slots": 40, "network": {"cells": 3}, "channel": {"replay": replay}}
    site.wires.rate_bps, site.wires.delay_s, started_s = 2e6, 0.002, time.monotonic()

    run = site.run(scenario)

    assert run["state"] == "succeeded", run["error"]
    assert run["recoveries"] == []
    assert run["result"]["digest"] == netmimo.run(netmimo.Scenario(**scenario)).digest
    assert time.monotonic() - started_s > 6 * 8 * 2e6 / 2e6  # It crossed to each of six services.


def test_a_frozen_process_is_found_and_the_run_resumes_within_10_s(site):
    assert not trial(site, 1, [Fault("freeze", "bs2")]).problems


def test_large_checkpoints_and_results_cross_a_slow_link(site):
    scenario = {
        "slots": 100,
        "network": {"cells": 3},
        "traffic": {"packets_per_s": 60_000, "mean_packet_bytes": 10, "buffer_packets": 1_000},
        "output": {"packet_records": True},
    }
    site.wires.rate_bps = 2e6

    path = site.begin(scenario)
    run = site.when(path, lambda run: run["finished_at"], 600)

    assert run["state"] == "succeeded", run["error"]
    assert run["recoveries"] == []
    assert run["result"]["digest"] == netmimo.run(netmimo.Scenario(**scenario)).digest
    assert len(site.gateway.get(f"{path}/files/packets.npz", timeout=60).content) > 1e6
