"""The part of check-lowest that runs in the clean environment. Its argument is examples/.

It goes through every dependency at least once.
"""

import copy
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import grpc
import gymnasium
import httpx
import numpy as np
import openpyxl
from distributed import LocalCluster
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from run_once import NETMIMO, free_port, services

import netmimo

SMALL = {"slots": 200, "network.cells": 3}
SETTINGS = [f"--set={key}={value}" for key, value in SMALL.items()]


def command(*arguments, status=0):
    done = subprocess.run([*NETMIMO, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done.stdout


def use_the_commands(examples):
    for name in ("", "run", "sweep", "compare", "check", "up", "serve", "reproduce"):
        assert "Usage" in command(*name.split(), "--help")
    command("run", "--no-such-option", status=2)
    command("run", "--set", "slots=many", status=2)
    command("check", examples / "own-network.yaml")
    command("run", *SETTINGS, "--out", "run", "--format", "parquet")
    return netmimo.load_result("run")


def use_python(first):
    assert netmimo.run(SMALL).digest == first.digest
    first.plot().save("run.png")

    book = openpyxl.Workbook()
    for row in (("x", "y"), (545_000, 258_000), (545_600, 258_100)):
        book.active.append(row)
    book.save("sites.xlsx")
    on_a_grid = netmimo.run(SMALL | {"network.sites": {"file": "sites.xlsx", "crs": "EPSG:27700"}})
    assert len(on_a_grid.stations) == 2

    class Mine(netmimo.Policy):
        def priorities(self, view):
            return np.sqrt(view.level)

    study = {"vary": {"network.power_dbm": [25, 35]}, "policies": [Mine, "queue-aware"], "seeds": 2}
    here = netmimo.sweep(SMALL, **study, workers=1, out="sweep")
    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        there = netmimo.sweep(SMALL, **study, scheduler=cluster.scheduler_address)
    assert there.rows == here.rows == netmimo.load_sweep("sweep").rows

    env = gymnasium.make("netmimo.gym:netmimo/Network-v0", scenario=SMALL, render_mode="rgb_array")
    env.reset(seed=1)
    action = env.action_space.sample()
    assert copy.deepcopy(env).step(action)[1] == env.step(action)[1]
    assert env.render().shape == (480, 640, 3)


def use_the_services(first):
    with (
        services(free_port(), "--bs", "1", "--cm", "1") as url,
        netmimo.Client(url) as client,
        httpx.Client(base_url=url, trust_env=False) as http,
    ):
        remote = json.loads(command("run", *SETTINGS, "--json", "--gateway", url))
        assert remote["digest"] == client.run(SMALL, "local").digest == first.digest
        assert len(client.sweep(SMALL, seeds=2).rows) == 2
        run = f"/v1/runs/{next(client.runs('succeeded')).id}"
        pages = ("/", "/docs", "/openapi.json", "/metrics", "/dashboard/plotly.min.js")
        for path in (*pages, f"{run}/events", f"{run}/layout", f"{run}/files/users.csv"):
            http.get(path).raise_for_status()
        assert http.post("/v1/runs", json={"scenario": {"slots": 0}}).status_code == 422

        address = next(each.address for each in client.services() if each.role == "bs")
        with grpc.insecure_channel(address) as channel:
            answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
            assert answer.status == answer.SERVING
            assert ProtoReflectionDescriptorDatabase(channel).get_services()


if __name__ == "__main__":
    assert Path(netmimo.__file__).is_relative_to(sys.prefix), netmimo.__file__
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        result = use_the_commands(Path(sys.argv[1]))
        use_python(result)
        use_the_services(result)
    print(f"netmimo works on the lowest versions, with the digest {result.digest}.")
