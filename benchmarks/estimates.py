"""What `check` estimates, over what a run takes: python -m benchmarks.estimates [--fit | --seed N]

Time is the process's own processor time, so other work on the machine hardly counts. Prices are
judged on scenarios that they were not fitted to: two drawn for each policy, and a macro network.
`--fit` measures other scenarios, and prints the prices for `check/estimate.py` that suit them best.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from itertools import islice
from typing import Any

import numpy as np
import psutil
from scipy.optimize import least_squares

import netmimo
from benchmarks.estimate_cases import RATE, Case, drawn, extremes, macro, priced
from netmimo.check.estimate import SECONDS
from netmimo.engine.callbacks import Callbacks
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.policies.registry import BUILT_IN
from netmimo.traffic.load import BLOCK_SLOTS

FITTED_S, JUDGED_S = 0.3, 1.5  # A run is stopped after about this long.
SLOTS_PER_SAMPLE = 20
FITTED_SEED, FITTED_DRAWS, JUDGED_SEED = 1, 12 * len(BUILT_IN), 4


def load_kernels() -> int:
    """Returns the bytes that the process then holds."""
    small = {"network.cells": 7, "network.near_stations": 2, "network.max_cluster_size": 1}
    other = {"network.users_per_cell": 2, "network.antennas": 1, "network.interference": "sparse"}
    other |= {"channel.speed_m_per_s": 3, "link.model": "nr", "network.peak_power_dbm": "budget"}
    video = {"traffic.model": "xr", "backhaul.bs_to_cm.delay_slots": 1}
    video |= {"network.max_cluster_size": 2}
    for name in BUILT_IN:
        for keys in ({}, other, video):
            netmimo.run({"policy.name": name, "slots": 110, "output.samples": 2} | small | keys)
    return psutil.Process().memory_info().rss


def measure(case: Case, run_s: float, loaded_bytes: int) -> dict[str, Any]:
    """In a fork of a process that has loaded every kernel, and holds `loaded_bytes`."""
    inherited_bytes, began_s = psutil.Process().memory_info().rss, time.process_time()
    least, most = (BLOCK_SLOTS, BLOCK_SLOTS) if case[1].get(RATE, 0) > 100 else (1, 20_000)
    roles = Roles(netmimo.load_scenario(case[0], case[1] | _length(most)))
    engine = LocalEngine(roles)
    built_s = time.process_time()
    engine.run(
        Callbacks(
            should_stop=lambda: time.process_time() > built_s + run_s and engine.slot >= least
        )
    )
    ran_s = time.process_time()
    engine.result()
    result_s = time.process_time() - ran_s
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    return {
        "case": (case[0], case[1] | _length(engine.slot)),
        "start_s": built_s - began_s + result_s,
        "slots_s": ran_s - built_s - result_s,
        "memory_bytes": peak_bytes - inherited_bytes + loaded_bytes,
    }


def _length(slots: int) -> dict[str, Any]:
    return {"slots": slots, "output.samples": -(-slots // SLOTS_PER_SAMPLE)}


def counted(measured: dict[str, Any]) -> dict[str, Any]:
    """Adds what `check` expects of a run as long as the one that was measured."""
    roles = Roles(netmimo.load_scenario(*measured["case"]))
    return measured | {
        "start": roles.work.start(roles.exact_edges()) | {"start": 0},
        "slots": roles.work.slots(roles.exact_edges()),
        "estimated_bytes": roles.estimate.memory_bytes,
    }


def fit(found: list[dict[str, Any]], part: str, fixed_s: float) -> dict[str, float]:
    """Least squares on the logarithm, held loosely to the present prices."""
    kinds = list(found[0][part])
    amounts = np.array([[each[part][kind] for kind in kinds] for each in found], dtype=float)
    seconds = np.array([each[f"{part}_s"] for each in found])
    present = np.log([SECONDS[kind] for kind in kinds])

    # Samples come at a fixed rate here, so their cost cannot be told from a slot's.
    hold = np.array([10 if "sample" in kind else 0.2 for kind in kinds])

    def errors(prices: Any) -> Any:
        ratios = (amounts @ np.exp(prices) + fixed_s) / (seconds + fixed_s)
        return np.append(np.log(ratios), hold * (prices - present))

    best = np.exp(least_squares(errors, present).x)
    return {kind: float(f"{price:.2g}") for kind, price in zip(kinds, best, strict=True)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--seed", type=int, default=JUDGED_SEED)
    options = parser.parse_args()
    if options.fit:
        cases = [*extremes(), *islice(drawn(FITTED_SEED), FITTED_DRAWS)]
    else:
        cases = [*islice(drawn(options.seed), 2 * len(BUILT_IN)), *macro()]
    loaded_bytes, found, ratios = load_kernels(), [], []
    print("Estimate over measurement\nmemory  start  slots")
    for case in cases:
        with multiprocessing.get_context("fork").Pool(1) as pool:
            measured = pool.apply(
                measure, (case, FITTED_S if options.fit else JUDGED_S, loaded_bytes)
            )
            found.append(each := pool.apply(counted, (measured,)))
        ratios.append(
            [
                each["estimated_bytes"] / each["memory_bytes"],
                (SECONDS["start"] + priced(each["start"])) / (SECONDS["start"] + each["start_s"]),
                priced(each["slots"]) / each["slots_s"],
            ]
        )
        print(*(f"{ratio:6.2f}" for ratio in ratios[-1]), *each["case"], flush=True)
    for word, ends in (("least", np.min(ratios, axis=0)), ("most", np.max(ratios, axis=0))):
        print(*(f"{ratio:6.2f}" for ratio in ends), word)
    if options.fit:
        print(fit(found, "start", 0.3) | fit(found, "slots", 0))
    sys.exit(not 1 / 3 <= np.min(ratios) <= np.max(ratios) <= 3)


if __name__ == "__main__":
    main()
