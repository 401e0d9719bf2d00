"""Each service in a network namespace of its own, over real TCP with delay, loss and cuts."""

import math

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
