from contextlib import contextmanager

import pytest

import netmimo
from netmimo.policies.registry import BUILT_IN

pytestmark = [pytest.mark.containers, pytest.mark.timeout(1800)]

# Paced, so that even on a fast machine a fault comes after a checkpoint and before the end.
DISTURBED = {"slots": 200, "slot_s": 0.03, "output": {"paced": True, "samples": 50}}
FAULT_SLOT = 90


def local_digest(scenario):
    return netmimo.run(netmimo.Scenario(**{**scenario, "output": {}})).digest


@contextmanager
def in_mid_run(network, lost_role):
    """The body causes a fault, which the run must record and survive unchanged."""
    run_id = network.start_run(DISTURBED)
    assert network.follow(run_id, FAULT_SLOT)["state"] == "running"
    yield run_id
    run = network.follow(run_id)
    assert run["state"] == "succeeded", run["error"]
    assert lost_role in [recovery["role"] for recovery in run["recoveries"]]
    assert run["result"]["digest"] == local_digest(DISTURBED)


@pytest.mark.parametrize("policy", BUILT_IN)
def test_a_run_posted_with_curl_has_the_local_digest(network, policy):
    scenario = {"slots": 50, "policy": {"name": policy}}

    run = network.follow(network.start_run(scenario))

    assert run["state"] == "succeeded", run["error"]
    assert run["result"]["engine"] == "distributed"
    assert run["result"]["digest"] == local_digest(scenario)


def test_no_container_has_to_compile_a_kernel(network):
    for engine in ("local", "distributed"):
        run = network.curl("/v1/runs", {"scenario": {"slots": 50}, "engine": engine})
        assert network.follow(run["id"])["state"] == "succeeded"

    for container in network.containers():
        network.docker("exec", container, "test", "-w", "/var/cache/netmimo")
        # The engine writes /etc/hostname when it makes the container.
        newer = (
            "find",
            "/var/cache/netmimo",
            "-size",
            "+0",
            "-type",
            "f",
            "-newer",
            "/etc/hostname",
        )
        assert not network.docker("exec", container, *newer)


def test_containers_are_healthy_unprivileged_and_only_the_gateway_is_published(network):
    containers = network.containers()

    network.wait(
        "good health",
        lambda: (
            {c["State"]["Health"]["Status"] for c in network.inspect(*containers)} == {"healthy"}
        ),
    )

    published = [
        binding
        for container in network.inspect(*containers)
        for bindings in container["NetworkSettings"]["Ports"].values()
        for binding in bindings or []
    ]
    assert published == [{"HostIp": "127.0.0.1", "HostPort": str(network.port)}]
    assert network.docker("exec", containers[0], "id", "-u").strip() != "0"


@pytest.mark.parametrize(("role", "signal"), [("bs", "KILL"), ("bsc", "STOP")])
def test_a_killed_or_frozen_service_changes_nothing_and_is_replaced(network, role, signal):
    container = network.containers(role)[0]
    # From inside: after `docker kill` the engine would take the stop as meant, and not restart.
    (process,) = network.docker("exec", container, "cat", "/proc/1/task/1/children").split()

    with in_mid_run(network, role):
        network.docker("exec", "--detach", container, "sh", "-c", f"kill -{signal} {process}")

    network.wait_until_whole()
    assert network.inspect(container)[0]["RestartCount"] == 1


def test_a_paused_container_is_left_out_and_comes_back(network):
    container = network.containers("cm")[0]

    with in_mid_run(network, "cm") as run_id:
        network.docker("pause", container)
        try:
            network.wait("a recovery", lambda: network.curl(f"/v1/runs/{run_id}")["recoveries"])
        finally:
            network.docker("unpause", container)

    network.wait_until_whole()
    assert network.inspect(container)[0]["RestartCount"] == 0


def test_the_gateway_answers_to_its_service_name_and_to_allowed_ones_only(network):
    fetch = (
        "import http.client as h\n"
        "for name in ('gateway:8000', 'lab.test', 'other.test'):\n"
        "    c = h.HTTPConnection('gateway', 8000)\n"
        "    c.request('GET', '/metrics', None, {'Host': name})\n"
        "    print((r := c.getresponse()).status, b'netmimo_services' in r.read())"
    )

    answers = network.docker("exec", network.containers("bs")[0], "python", "-c", fetch)

    assert answers.splitlines() == ["200 True", "200 True", "403 False"]


def test_the_gateway_forks_its_helpers_and_leaves_none_behind(network):
    def processes():
        return network.docker("top", *network.containers("gateway"), "-o", "pid,stat,args")

    # The local engine's worker stays, if an earlier test has started it.
    forked = processes().count("multiprocessing.forkserver")
    sites = {"content": "x,y\n0,0\n800,0\n400,700\n"}
    run = network.follow(network.start_run({"slots": 20, "network": {"sites": sites}}))
    assert run["state"] == "succeeded", run["error"]

    listed = processes()

    assert listed.count("multiprocessing.forkserver") == forked >= 1
    assert "defunct" not in listed


def test_a_manager_cut_off_changes_nothing_and_comes_back(network):
    link = (f"{network.project}_backhaul", network.containers("cm")[0])

    try:
        with in_mid_run(network, "cm"):
            network.docker("network", "disconnect", *link)
    finally:
        network.docker("network", "connect", *link)

    network.wait_until_whole()


def test_a_restarted_controller_changes_nothing(network):
    (controller,) = network.containers("bsc")

    with in_mid_run(network, "bsc"):
        network.docker("restart", "--time", "0", controller)


def test_down_then_up_loses_nothing(network):
    finished = network.follow(network.start_run({"slots": 50}))

    with in_mid_run(network, "gateway"):
        waiting = network.start_run({"slots": 60})
        network.docker("stop", *network.containers("gateway"))
        network.compose("down")
        network.compose("up", "--detach")

    assert network.follow(finished["id"]) == finished
    assert network.follow(waiting)["result"]["digest"] == local_digest({"slots": 60})
