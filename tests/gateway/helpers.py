"""A real gateway process on a loopback port, and small scenarios for it."""

import json
import subprocess
import sys
from functools import cache

import httpx
import psutil

import netmimo
from deploy.run_once import free_port
from tests.forked import Forked
from tests.stack import clean_environment, until

QUEUE = 4
SMALL = {"slots": 200, "network": {"cells": 3}}
SITES = "name,x,y\n=1+1,0,0\n<b>,800,0\nc,400,700\n"

_SERVE = """
import json, logging, sys
from netmimo.gateway.server import serve
logging.basicConfig(level="INFO")
serve(**json.loads(sys.argv[1]))
"""


def paced(seconds, **more):
    """Lasts at least this long on any machine, while it mostly sleeps."""
    return {**SMALL, "slots": round(seconds / 0.005), "output": {"paced": True}, **more}


def undisturbed(scenario):
    return _run_here(json.dumps(scenario))


@cache
def _run_here(text):
    scenario = json.loads(text)
    scenario.get("output", {}).pop("paced", None)
    return netmimo.run(netmimo.Scenario(**scenario))


def untimed(summary):
    """A result without what depends on the wall clock or on faults."""
    varying = ("slots_per_s", "latency", "recoveries", "scenario")
    return {key: value for key, value in summary.items() if key not in varying}


class GatewayProcess:
    def __init__(self, folder, environment=None, wrapper=(), **options):
        self.folder, self._environment, self._wrapper = folder, environment or {}, wrapper
        self._options = {"port": free_port(), "data_dir": str(folder), **options}
        self.url = f"http://127.0.0.1:{self._options['port']}"
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        self.http.close()

    def start(self):
        arguments = ["-c", _SERVE, json.dumps(self._options)]
        environment = clean_environment() | self._environment
        if self._wrapper:
            command = [*self._wrapper, sys.executable, *arguments]
            self.process = subprocess.Popen(command, env=environment)
        else:
            self.process = Forked(arguments, environment)
        until(self._answers)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def forks(self):
        """The worker that runs the local engine, once there is one, and any that work aside."""
        children = psutil.Process(self.process.pid).children()
        return next(c for c in children if "forkserver" in " ".join(c.cmdline())).children()

    def post(self, scenario, engine="local", **options):
        return self.http.post("/v1/runs", json={"scenario": scenario, "engine": engine}, **options)

    def begin(self, scenario, engine="local"):
        response = self.post(scenario, engine)
        assert response.status_code == 202, response.text
        return response.headers["location"]

    def get(self, path):
        return self.http.get(path).raise_for_status().json()

    def when(self, path, condition):
        return until(lambda: condition(found := self.get(path)) and found)

    def ended(self, path):
        return self.when(path, lambda job: job["finished_at"])

    def cancel(self, path):
        self.http.post(f"{path}/cancel").raise_for_status()
        return self.ended(path)

    def _answers(self):
        assert self.process.poll() is None, "the gateway exited"
        try:
            return self.http.get("/healthz?engine=local")
        except httpx.TransportError:
            return None
