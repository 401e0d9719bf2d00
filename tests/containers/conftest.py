"""The default Compose topology, under a project name and a port of its own."""

import hashlib
import json
import os
import subprocess
import time
from collections import Counter
from pathlib import Path

import pytest

from deploy.run_once import free_port

ROOT = Path(__file__).parents[2]


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=1200, **options)
    assert done.returncode == 0, f"{command} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
    return done.stdout


class Network:
    def __init__(self, tool):
        self.tool = tool.split()
        # The same name each time, so that images are reused and do not pile up.
        checkout = hashlib.sha256(bytes(ROOT)).hexdigest()[:8]
        self.project = os.environ.get("NETMIMO_TEST_PROJECT", f"netmimo-test-{checkout}")
        self.port = free_port()

    def compose(self, *arguments):
        own = {"NETMIMO_GATEWAY_PORT": str(self.port), "NETMIMO_TOKEN": ""}
        own["NETMIMO_ALLOWED_HOSTS"] = "lab.test"
        return call(*self.tool, "-p", self.project, *arguments, cwd=ROOT, env=os.environ | own)

    def docker(self, *arguments):
        return call("docker", *arguments)

    def containers(self, *services):
        return self.compose("ps", "--quiet", *services).split()

    def inspect(self, *containers):
        return json.loads(self.docker("inspect", *containers))

    def curl(self, path, body=None):
        """The gateway's answer, or None while it is not there."""
        command = ["curl", "-s", "--noproxy", "*", "-m", "20", f"127.0.0.1:{self.port}{path}"]
        if body is not None:
            command += ["-H", "Content-Type: application/json", "-d", json.dumps(body)]
        return json.loads(subprocess.run(command, capture_output=True).stdout or "null")

    def wait(self, what, condition, timeout_s=240):
        deadline_s = time.monotonic() + timeout_s
        while not (found := condition()):
            if time.monotonic() > deadline_s:
                pytest.fail(f"Waited in vain for {what}.\n{self.compose('logs', '--tail', '30')}")
            time.sleep(0.3)
        return found

    def wait_until_whole(self):
        def whole():
            roles = Counter(service["role"] for service in self.curl("/v1/services") or [])
            return roles == {"bsc": 1, "cm": 2, "bs": 3}

        self.wait("every service", whole)

    def start_run(self, scenario):
        return self.curl("/v1/runs", {"scenario": scenario})["id"]

    def follow(self, run_id, until_slot=float("inf")):
        """The run, once it has reached this slot or ended."""

        def arrived():
            run = self.curl(f"/v1/runs/{run_id}")
            return run and (run["slot"] >= until_slot or run["finished_at"]) and run

        return self.wait(f"run {run_id}", arrived)


def installed_tools():
    """The Compose commands to test: those that NETMIMO_TEST_COMPOSE lists, or all that work."""
    if named := os.environ.get("NETMIMO_TEST_COMPOSE"):
        return named.split(",")
    tools = ("docker compose", "docker-compose")
    return [tool for tool in tools if subprocess.getstatusoutput(f"{tool} version")[0] == 0]


@pytest.fixture(scope="module")
def started_network(request):
    """Under the first tool, or in a module that sets OTHER_TOOL, the second."""
    tools, other = installed_tools(), getattr(request.module, "OTHER_TOOL", False)
    assert tools, "neither docker compose nor docker-compose works"
    if other and len(tools) == 1:
        pytest.skip("only one Compose is installed")
    network = Network(tools[other])
    try:
        build = "--no-build" if os.environ.get("NETMIMO_TEST_IMAGES_BUILT") else "--build"
        network.compose("up", build, "--detach")
        yield network
    finally:
        network.compose("down", "--volumes", "--timeout", "5")


@pytest.fixture
def network(started_network):
    started_network.wait_until_whole()
    return started_network
