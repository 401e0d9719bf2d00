"""What `check` estimates, over what a run takes: python -m benchmarks.estimates [--fit]

Time is the process's own processor time, so other work on the machine hardly counts.
`--fit` prints the prices for `check/estimate.py` that suit these measurements best.
"""

import multiprocessing
import resource
import sys
import time
from typing import Any

import numpy as np
import psutil
from scipy.optimize import least_squares

import netmimo
from netmimo.check.estimate import SECONDS
from netmimo.engine.callbacks import Callbacks
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.policies.registry import BUILT_IN
from netmimo.scenario.loader import with_settings

SLOTS_S = 0.5  # Each case gets about this long a run.
CELLS, USERS, SIZE = "network.cells", "network.users_per_cell", "network.max_cluster_size"
ANTENNAS, BUFFER, RATE = "network.antennas", "traffic.buffer_packets", "traffic.packets_per_s"
MOVING = {"channel.speed_m_per_s": 3}
FOR_ALL: list[dict[str, Any]] = [{}, {CELLS: 127}, {USERS: 8, ANTENNAS: 16}]
FOR_SOME: dict[str, list[dict[str, Any]]] = {
    "queue-aware": [
        {CELLS: 2},
        {CELLS: 1000},
        {CELLS: 61, USERS: 20},
        {CELLS: 61, USERS: 20, RATE: 0.2},
        {CELLS: 61, ANTENNAS: 64, USERS: 4} | MOVING,
        {CELLS: 61, "backhaul.bs_to_cm.loss": 0.5} | MOVING,
        {"backhaul.bs_to_bsc.delay_slots": 2},
        {SIZE: 6},
        {CELLS: 37, SIZE: 5, ANTENNAS: 1},
        {CELLS: 37, SIZE: 4, "policy.pattern_search": "exact"},
        {CELLS: 61, SIZE: 4, USERS: 2, BUFFER: 300, "policy.resolution": 1},
        {SIZE: 4, BUFFER: 1000},
        {RATE: 100_000, "traffic.mean_packet_bytes": 20},
        {RATE: 20_000, "traffic.mean_packet_bytes": 100, "output.packet_records": True},
        {USERS: 4, "traffic.model": "xr", "slot_s": 0.001},
    ],
    "queue-aware-joint": [{BUFFER: 30}, {SIZE: 4, BUFFER: 7}],
    "queue-aware-plus": [{BUFFER: 1000, USERS: 3}, {SIZE: 5, USERS: 4}, {CELLS: 400, USERS: 5}],
    "max-weight": [{CELLS: 61, SIZE: 4, "policy.pattern_period_slots": 20}],
    "wmmse": [{ANTENNAS: 32}, {CELLS: 61, USERS: 4}, {"policy.options.iterations": 100}],
    "greedy": [{SIZE: 7, USERS: 2}, {CELLS: 37, SIZE: 6, ANTENNAS: 1}, {CELLS: 300, USERS: 4}],
    "static": [{CELLS: 61, USERS: 40, ANTENNAS: 8}, {CELLS: 7, USERS: 32, ANTENNAS: 32}],
    "fca": [{CELLS: 500, USERS: 10}, {CELLS: 61, SIZE: 7}],
}


def cases() -> list[tuple[str, dict[str, Any]]]:
    every = [(name, keys) for name in BUILT_IN for keys in (*FOR_ALL, *FOR_SOME.get(name, []))]
    return [(name, keys) for name, keys in every if not ("joint" in name and USERS in keys)]


def measure(name: str, keys: dict[str, Any], loaded_bytes: int) -> dict[str, Any]:
    """In a fork of a process that has loaded every kernel, and holds `loaded_bytes`."""
    inherited_bytes, began_s = psutil.Process().memory_info().rss, time.process_time()
    trial = with_settings(netmimo.Scenario(), {"policy.name": name, **keys, "slots": 1000})
    roles = Roles(with_settings(trial, {"output.samples": 50}))
    laid_out_s = time.process_time() - began_s
    slot_s = priced(roles.work.slots(roles.exact_edges())) / trial.slots
    slots = max(round(SLOTS_S / slot_s), 1024 if RATE in keys and keys[RATE] > 100 else 20)
    roles = Roles(with_settings(trial, {"slots": slots, "output.samples": slots // 20}), like=roles)

    began_s = time.process_time()
    engine = LocalEngine(roles)
    built_s = time.process_time()
    engine.run(Callbacks())
    ran_s = time.process_time()
    engine.result()
    result_s = time.process_time() - ran_s
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    return {
        "start": roles.work.start(roles.exact_edges()) | {"start": 0},
        "start_s": laid_out_s + built_s - began_s + result_s,
        "slots": roles.work.slots(roles.exact_edges()),
        "slots_s": ran_s - built_s - result_s,
        "memory_bytes": peak_bytes - inherited_bytes + loaded_bytes,
        "estimated_bytes": roles.estimate.memory_bytes,
    }


def priced(amounts: dict[str, float]) -> float:
    return sum(amount * SECONDS[kind] for kind, amount in amounts.items())


def fit(found: list[dict[str, Any]], part: str, fixed_s: float) -> dict[str, float]:
    """Least squares on the logarithm, held loosely to the present prices."""
    kinds = list(found[0][part])
    amounts = np.array([[each[part][kind] for kind in kinds] for each in found], dtype=float)
    seconds = np.array([each[f"{part}_s"] for each in found])
    present = np.log([SECONDS[kind] for kind in kinds])

    def errors(prices: Any) -> Any:
        ratios = (amounts @ np.exp(prices) + fixed_s) / (seconds + fixed_s)
        return np.append(np.log(ratios), 0.1 * (prices - present))

    best = np.exp(least_squares(errors, present).x)
    return {kind: float(f"{price:.2g}") for kind, price in zip(kinds, best, strict=True)}


def main() -> None:
    for name in BUILT_IN:
        for keys in ({}, MOVING | {ANTENNAS: 1, USERS: 2, "network.interference": "sparse"}):
            small = {"policy.name": name, CELLS: 7, SIZE: 1, "network.near_stations": 2}
            netmimo.run(with_settings(netmimo.Scenario(slots=60), small | keys))
    loaded_bytes, found, ratios = psutil.Process().memory_info().rss, [], []
    print("Estimate over measurement\nmemory  start  slots")
    for name, keys in cases():
        with multiprocessing.get_context("fork").Pool(1) as pool:
            found.append(each := pool.apply(measure, (name, keys, loaded_bytes)))
        ratios.append(
            [
                each["estimated_bytes"] / each["memory_bytes"],
                (SECONDS["start"] + priced(each["start"])) / (SECONDS["start"] + each["start_s"]),
                priced(each["slots"]) / each["slots_s"],
            ]
        )
        size = f"{each['memory_bytes'] / 1e6:,.0f} MB"
        print(*(f"{ratio:6.2f}" for ratio in ratios[-1]), name, keys, size, flush=True)
    for word, ends in (("least", np.min(ratios, axis=0)), ("most", np.max(ratios, axis=0))):
        print(*(f"{ratio:6.2f}" for ratio in ends), word)
    if "--fit" in sys.argv:
        print(fit(found, "start", 0.3) | fit(found, "slots", 0))
    sys.exit(not 1 / 3 <= np.min(ratios) <= np.max(ratios) <= 3)


if __name__ == "__main__":
    main()
