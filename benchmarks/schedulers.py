"""The tables of docs/schedulers.md: python -m benchmarks.schedulers [NAME...]

Runs are saved under netmimo-results/, and WORKERS limits the processes.
"""

import math
import os
import sys
from typing import Any

import numpy as np
from scipy.integrate import quad

import netmimo
from netmimo.policies.interface.setup import build_setup
from netmimo.studies.cooperation import design

PLUS, PAPERS = "queue-aware-plus", "queue-aware"
UNSEEN = {"seed": 1_001, "output.samples": 1}


def closed_forms() -> None:
    """Users at one distance. Round robin gets a random fade, and proportional fair the best."""
    for users, distance_m in ((4, 150), (10, 400)):
        settings = {"network.cells": 1, "network.antennas": 1, "traffic.model": "full-buffer"}
        settings |= {"network.users": [[distance_m, 0]] * users, "network.max_cluster_size": 1}
        scenario = netmimo.load_scenario("paper", UNSEEN | settings | {"slots": 12_000})
        snr = build_setup(scenario).network.gain_per_w[0, 0]
        for name, best_of in (("round-robin", 1), ("proportional-fair", users)):
            exact = quad(_rate_density, 0, 50, args=(snr, best_of))[0]
            found = netmimo.run(scenario, policy=name).throughput_bps / 1e7
            print(f"{name}, {users} users, {10 * math.log10(snr):.0f} dB: {found:.3f}, {exact:.3f}")


def _rate_density(fade: float, snr: float, best_of: int) -> float:
    density = best_of * (1 - math.exp(-fade)) ** (best_of - 1) * math.exp(-fade)
    return math.log2(1 + snr * fade) * density


def _sweep(preset: str, settings: dict[str, Any], policies: list[str]) -> netmimo.SweepResult:
    scenario = netmimo.load_scenario(preset, UNSEEN | settings)
    workers = int(os.environ.get("WORKERS", 0)) or None
    out = "netmimo-results/schedulers"
    return netmimo.sweep(scenario, policies=policies, seeds=4, out=out, workers=workers)


def overload() -> None:
    heavy, weak = {"traffic.packets_per_s": 16}, {"network.power_dbm": 25}
    for case in (heavy, heavy | {"network.power_dbm": 35}, weak):
        result = _sweep("paper", case | {"slots": 8_000}, [PAPERS, PLUS])
        for point in result.points:
            worst = [r["worst_user_drop_rate"] for r in result.rows if r["policy"] == point.policy]
            means = [point.metrics[key].text() for key in ("drop_rate", "mean_queue_packets")]
            print(case, point.policy, *means, "worst:", *(f"{share:.2f}" for share in worst))


def steadiness() -> None:
    """Full buffers on the study's network, after a short warm-up and a long one."""
    for policy in ("round-robin", "proportional-fair", "m-lwdf"):
        for reach in ("single cell", "site"):
            settings = design.Scheme(policy, reach).settings | {"output.samples": 1}
            scenario = design.FULL.scenario(design.FULL_BUFFERS).with_settings(settings)
            short, long = (_mean_and_tenth(scenario, policy, slots) for slots in (2_000, 8_000))
            changes = (
                f"{a:.2f} to {b:.2f} ({b / a - 1:+.1%})" for a, b in zip(short, long, strict=True)
            )
            print(f"{policy}, {reach}: mean and 10th percentile, Mb/s:", *changes, flush=True)


def _mean_and_tenth(scenario: netmimo.Scenario, policy: str, warmup: int) -> tuple[float, float]:
    size = {"warmup_slots": warmup, "slots": warmup + 2_000}
    drops = (scenario.with_settings(size | {"seed": scenario.seed + drop}) for drop in range(3))
    results = (netmimo.run(each, policy=policy) for each in drops)
    rates = [user.throughput_bps / 1e6 for result in results for user in result.users]
    return float(np.mean(rates)), float(np.percentile(rates, 10))


if __name__ == "__main__":
    for each in (closed_forms, overload, steadiness):
        if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
            each()
