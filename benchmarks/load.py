"""Many short runs and one long one, with memory watched: python -m benchmarks.load"""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil

import netmimo
from deploy.run_once import free_port, services

RUNS, CLIENTS, LONG_SLOTS = 200, 20, 1_000_000


def many_runs() -> None:
    def client(number: int) -> list[str]:
        """Posts its runs at once, and again after each 429."""
        paths = []
        for seed in range(number, RUNS, CLIENTS):
            engine = "local" if number % 4 == 0 else "distributed"
            body = {"scenario": {"slots": 10, "seed": seed}, "engine": engine}
            while (reply := gateway.post("/v1/runs", json=body)).status_code == 429:
                counts["429"] += 1
                time.sleep(3)
            paths.append(reply.raise_for_status().headers["location"])
        for path in paths:
            while not (run := gateway.get(path).json())["finished_at"]:
                time.sleep(2)
            states.append(run["state"])
        return paths

    counts, states = Counter[str](), list[str]()
    with (
        services(free_port()) as url,
        httpx.Client(base_url=url, trust_env=False, timeout=120) as gateway,
        ThreadPoolExecutor(CLIENTS) as pool,
    ):
        clients = [pool.submit(client, number) for number in range(CLIENTS)]
        while not all(each.done() for each in clients):
            time.sleep(10)
            children = psutil.Process().children(recursive=True)
            print(
                f"{sum(p.memory_info().rss for p in children) / 1e6:.0f} MB", end=", ", flush=True
            )
        distinct = len({path for each in clients for path in each.result()})
    print(f"\n{distinct} runs: {dict(Counter(states))}, after {counts['429']} answers of 429")


def long_run() -> None:
    def watch(_: object) -> None:
        print(f"{psutil.Process().memory_info().rss / 1e6:.1f} MB", end=", ", flush=True)

    netmimo.run(
        netmimo.Scenario(slots=LONG_SLOTS, network={"cells": 7}, output={"samples": 10}),
        on_sample=watch,
    )
    print(f"over {LONG_SLOTS:,} local slots")


if __name__ == "__main__":
    many_runs()
    long_run()
