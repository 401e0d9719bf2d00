"""Time and memory of a replay at a study's size: 21 sectors and 210 users, cooperating in sites.

Usage: python -m benchmarks.long_replay [--slots N] [--folder PATH] [--slots-last]
It saves the scenario's own channels, 282 kB a slot, and deletes them afterwards. Each step is a
process of its own. Its peak memory counts the pages of the file that were mapped at that moment.
"""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import netmimo

_SETTINGS = {"network.cells": 7, "network.users_per_cell": 10, "network.cooperation": "site"}


def save(scenario: netmimo.Scenario, path: Path) -> str:
    netmimo.save_fading(scenario, path, "channel")
    return f"{path.stat().st_size / 1e6:,.0f} MB"


def put_slots_last(path: Path) -> str:
    """As MATLAB and Sionna have them."""
    saved, other = np.load(path, mmap_mode="r"), path.with_name("other.npy")
    np.lib.format.open_memmap(other, "w+", saved.dtype, saved.shape, fortran_order=True)[:] = saved
    other.replace(path)
    return ""


def run(scenario: netmimo.Scenario) -> str:
    result = netmimo.run(scenario)
    cluster = np.mean([station.mean_cluster_size for station in result.stations])
    return (
        f"{len(result.stations)} stations on {result.stations[-1].site + 1} sites, "
        f"{len(result.users)} users, mean cluster {cluster:.2f}, "
        f"{result.throughput_bps / 1e6:.1f} Mb/s, mean queue {result.mean_queue_packets:.3f}"
    )


def measured(step, *arguments) -> tuple[str, float, float]:
    outcome = step(*arguments)
    return outcome, time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def report(title: str, step, *arguments) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        outcome, used_s, peak_bytes = pool.submit(measured, step, *arguments).result()
    print(f"{title:12}{used_s:6.1f} s of processor{peak_bytes / 1e6:7,.0f} MB  {outcome}")
    return used_s, peak_bytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slots", type=int, default=5_000)
    parser.add_argument("--folder", help="for the file; by default the temporary one")
    parser.add_argument("--slots-last", action="store_true")
    asked = parser.parse_args()
    own = netmimo.load_scenario("3gpp-uma", _SETTINGS | {"slots": asked.slots})
    with tempfile.TemporaryDirectory(prefix="netmimo-replay-", dir=asked.folder) as folder:
        path = Path(folder, "channels.npy")
        report("Warm kernels", run, own.with_settings({"slots": 20, "warmup_slots": 0}))
        report("Save", save, own, path)
        if asked.slots_last:
            report("Transpose", put_slots_last, path)
        own_s, own_bytes = report("Own fading", run, own)
        replay = own.with_settings({"channel.replay": {"file": path, "quantity": "channel"}})
        replay_s, replay_bytes = report("Replay", run, replay)
    print(
        f"The replay takes {replay_s / own_s:.2f} times the time, "
        f"and {(replay_bytes - own_bytes) / 1e6:,.0f} MB more"
    )


if __name__ == "__main__":
    main()
