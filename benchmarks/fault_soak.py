"""Kill or freeze a random service of `netmimo up` at a random slot, again and again.

Usage: python -m benchmarks.fault_soak [TRIALS [SEED]]
"""

import random
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import httpx
import psutil

import netmimo
from deploy.run_once import free_port, services

# Paced, so that the fault falls in mid-run on any machine.
SCENARIO = {"slots": 150, "slot_s": 0.02, "network": {"cells": 7}, "output": {"samples": 50}}
RESUME_LIMIT_S = 10


class Trial(NamedTuple):
    role: str
    fault: str
    slot: int
    same_digest: bool
    resumed_s: float


def service_processes(port: int) -> list[tuple[str, psutil.Process]]:
    """The children of the `netmimo up` that this process started on that port."""
    up = next(p for p in psutil.Process().children() if {"up", str(port)} <= set(p.cmdline()))
    return sorted(((child.cmdline()[4], child) for child in up.children()), key=lambda p: p[0])


def trial(gateway: httpx.Client, seed: int, role: str | None = None) -> Trial:
    def when(path: str, condition: Callable[[Any], object]) -> Any:
        deadline_s = time.monotonic() + 180
        while time.monotonic() < deadline_s:
            with suppress(httpx.HTTPError):
                if condition(found := gateway.get(path, timeout=2).raise_for_status().json()):
                    return found
            time.sleep(0.1)
        raise TimeoutError(f"seed {seed}: {path} never got there")

    draw = random.Random(seed)
    when("/v1/services", lambda listed: len(listed) == 6)
    processes = [p for p in service_processes(gateway.base_url.port or 0) if role in (None, p[0])]
    role, victim = draw.choice(processes)
    fault, slot = draw.choice(["kill", "freeze"]), draw.randrange(1, 110)
    scenario: dict[str, Any] = SCENARIO | {"seed": seed}
    paced = scenario | {"output": scenario["output"] | {"paced": True}}
    path = gateway.post("/v1/runs", json={"scenario": paced}).headers["location"]

    slot = when(path, lambda run: run["slot"] >= slot)["slot"]
    struck_s = time.monotonic()
    victim.kill() if fault == "kill" else victim.suspend()
    # A restarted gateway records its recovery before the first new slot, so wait for that too.
    back = when(path, lambda run: run["recoveries"] or run["finished_at"])["slot"]
    when(path, lambda run: run["slot"] != back or run["finished_at"])
    resumed_s = time.monotonic() - struck_s
    with suppress(psutil.NoSuchProcess):
        victim.resume()  # It comes back late, in mid-run.
    run = when(path, lambda run: run["finished_at"])
    if run["error"]:
        print(f"seed {seed}: {run['error']}")
    expected = netmimo.run(netmimo.Scenario(**scenario)).digest
    same = run["state"] == "succeeded" and run["result"]["digest"] == expected
    return Trial(role, fault, slot, same and bool(run["recoveries"]), resumed_s)


def main(trials: int = 100, first_seed: int = 0) -> int:
    done = []
    with services(free_port()) as url, httpx.Client(base_url=url, trust_env=False) as gateway:
        for seed in range(first_seed, first_seed + trials):
            done.append(trial(gateway, seed))
            print(f"seed {seed}: {done[-1]}", flush=True)
    times_s = sorted(each.resumed_s for each in done)
    passed = sum(each.same_digest and each.resumed_s <= RESUME_LIMIT_S for each in done)
    print(f"{passed} of {trials} passed; resumed in {times_s[trials // 2]:.1f} s at the median,")
    print(f"{times_s[-1]:.1f} s at most")
    return passed != trials


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
