"""`make bench`: times netmimo and each reference in turn, and prints ratios.

Usage: python -m benchmarks.bench [PART...]. SIONNA_PYTHON names a Python that has Sionna.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import netmimo
from benchmarks.skeleton import skeleton
from deploy.run_once import NETMIMO
from netmimo.engine.callbacks import Callbacks
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.studies.cooperation.design import FULL, FULL_BUFFERS
from tests.stack import Stack

TURNS = 5
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def report(what: str, value: float, unit: str, most: float | None = None) -> None:
    verdict = "" if most is None else f"target {most:g}: {'met' if value <= most else 'MISSED'}"
    print(f"{what:52} {value:9.3g} {unit:16} {verdict}", flush=True)


def timed_s(work: Callable[[], object]) -> float:
    started_s = time.perf_counter()
    work()
    return time.perf_counter() - started_s


def floor_s() -> float:
    random = np.random.default_rng(0)
    return timed_s(lambda: [random.standard_normal(2888).size for _ in range(5000)]) / 5000


def slot_s(settings: dict[str, Any]) -> float:
    """With a sample every 50 slots, as in the default scenario."""
    settings = {"slots": 4000} | settings
    settings["output.samples"] = max(settings["slots"] // 50, 1)
    return 1 / netmimo.run(netmimo.load_scenario("paper", settings)).slots_per_s


def command_s(*arguments: str, **environment: str) -> float:
    command, both = [*NETMIMO, *arguments], os.environ | environment
    return timed_s(lambda: subprocess.run(command, env=both, check=True, capture_output=True))


def local() -> None:
    plus = {"policy.name": "queue-aware-plus"}
    slot_s(plus | {"slots": 100})
    turns = [(floor_s(), slot_s({}), slot_s(plus)) for _ in range(TURNS)]
    report("NumPy floor", 1e6 * median(floor for floor, _, _ in turns), "µs")
    report("local slot", 1e6 * median(ours for _, ours, _ in turns), "µs")
    report("local slot", median(ours / floor for floor, ours, _ in turns), "floors", 2.5)
    report("queue-aware-plus", median(more / ours for _, ours, more in turns), "queue-aware", 2)
    if python := os.environ.get("SIONNA_PYTHON"):
        script = Path(__file__).with_name("sionna_slot.py")
        theirs_s = float(subprocess.check_output([python, script], env=os.environ | ONE_THREAD))
        report("Sionna's unbatched slot", 1e6 * theirs_s, "µs")
        report("15 local slots", 15 * slot_s({}) / theirs_s, "Sionna slots", 1)
    else:
        print("Sionna is left out: set SIONNA_PYTHON")


def cpu_s(pids: list[int]) -> float:
    """The user and system time of these processes so far. Needs Linux."""
    stats = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids)
    return sum(int(stat[11]) + int(stat[12]) for stat in stats) / os.sysconf("SC_CLK_TCK")


def served_slot_s(stack: Stack, scenario: netmimo.Scenario) -> tuple[float, float, netmimo.Result]:
    """The wall-clock and processor time of a slot, from the first sample to the last but one."""
    pids, marks = [process.pid for _, process in stack.processes], []

    def mark(sample: Any) -> None:
        marks.append((sample.slot, time.perf_counter(), cpu_s(pids)))

    result = stack.client.run(scenario, callbacks=Callbacks(on_sample=mark))
    slots, wall_s, used_s = np.subtract(marks[-2], marks[0])
    return wall_s / slots, used_s / slots, result


def against_skeleton(stack: Stack, preset: str, slots: int, turns: int) -> None:
    """Samples are as dense as in the default run, or in 4,000 slots of `realtime`."""
    rounds, sample_slots, most = {"paper": (5, 50, 1.3), "realtime": (1, 10, 1.4)}[preset]
    length = {"slots": slots, "output.samples": slots // sample_slots}
    scenario, rows = netmimo.load_scenario(preset, length), []
    bs, cm = len(stack.live("bs")), len(stack.live("cm"))
    with skeleton(bs, cm) as (pids, pass_slots):
        for _ in range(turns):
            before_s, wall_s = cpu_s(pids), pass_slots(slots, rounds)
            used_s = cpu_s(pids) - before_s
            *ours_s, result = served_slot_s(stack, scenario)
            rows.append((*ours_s, wall_s / slots, used_s / slots))
    assert result.digest == netmimo.run(scenario).digest
    name, target = f"{bs} bs + {cm} cm, {preset}", most if bs == 3 else None
    for column, clock in enumerate(("wall clock", "processor")):
        ours, bare = np.array(rows)[:, column::2].T
        report(f"{name}, {clock}", 1e3 * median(ours), "ms")
        report(f"{name}, {clock}, skeleton", 1e3 * median(bare), "ms")
        report(f"{name}, {clock}", median(ours / bare), "skeletons", target)
    sent = (result.wire or {}).values()
    report(name, sum(link.messages_per_slot for link in sent), "messages a slot")


def distributed() -> None:
    for bs, cm, slots, turns in ((1, 1, 600, 3), (3, 2, 300, 5), (19, 7, 150, 1)):
        with Stack(bs, cm, log=subprocess.DEVNULL) as stack:
            for preset in ("paper", "realtime"):
                against_skeleton(stack, preset, slots, turns)


def sweep() -> None:
    def floors_s(processes: int) -> float:
        command = [sys.executable, "-c", "from benchmarks.bench import *; print(floor_s())"]
        started = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(processes)]
        return max(float(process.communicate()[0]) for process in started)

    one_s, two_s = (timed_s(lambda n=n: netmimo.sweep(seeds=8, workers=n)) for n in (1, 2))
    report("1.8 sweeps on two cores", 1.8 * two_s / one_s, "on one", 1)
    report("speed-up of a sweep on two cores", one_s / two_s, "times")
    report("speed-up of the floor on two cores", 2 * floors_s(1) / floors_s(2), "times")


def scale() -> None:
    command = [*NETMIMO, "run", "--json", "--set=network.cells=1027", "--set=slots=300"]
    slot_s({"network.cells": 91, "slots": 10})
    process = subprocess.Popen([*command, "--set=output.samples=6"], stdout=subprocess.PIPE)
    assert process.stdout is not None
    large_s = 1 / json.load(process.stdout)["slots_per_s"]
    report("1,027 cells", os.wait4(process.pid, 0)[2].ru_maxrss / 1e6, "GB", 2)
    report("1,027 cells, for each cell", large_s / 1027 / (slot_s({}) / 19), "of 19 cells", 3)
    if folder := os.environ.get("NETMIMO_TEST_DATA"):
        masts = {"network.sites": f"{folder}/sites/sitefinder_cambridge.csv", "slots": 200}
        report("458 Cambridge masts", 1e6 * slot_s(masts), "µs")


def macro() -> None:
    """Against NumPy's draw of the real and imaginary part of every channel."""
    walking = {"channel.speed_m_per_s": 0.83, "network.antennas": 8, "slot_s": 0.001}
    walking |= {"policy.name": "queue-aware-plus", "slots": 600, "output.samples": 12}
    light = {"network.cells": 61, "network.users_per_cell": 10, "network.power_dbm": 46}
    light |= {"channel.path_loss": "uma", "network.cell_radius_m": 289, "traffic.model": "ftp3"}
    light |= {"traffic.packets_per_s": 0.6, "slots": 2000, "output.samples": 40}
    full = {"traffic.model": "full-buffer", "link.model": "nr", "network.peak_power_dbm": 49}
    random = np.random.default_rng(0)
    for name, preset, settings, most in (
        ("61 cells, light FTP", "paper", light, 0.3),
        ("57 sectors, full buffers", "3gpp-uma", full | {"slots": 100, "output.samples": 2}, None),
    ):
        scenario, turns = netmimo.load_scenario(preset, walking | settings), []
        for _ in range(3):
            result = netmimo.run(scenario)
            count = 2 * len(result.users) * len(result.stations) * 8
            draw_s = median(timed_s(partial(random.standard_normal, count)) for _ in range(20))
            turns.append((1 / result.slots_per_s, draw_s))
        report(f"{name}, queued packets", result.mean_queue_packets * len(result.users), "in all")
        report(name, 1e3 * median(ours for ours, _ in turns), "ms")
        report(name, median(ours / draw for ours, draw in turns), "draws", most)


def start_and_slot_s(scenario: netmimo.Scenario, slots: int) -> tuple[float, float]:
    """Processor time to lay a drop out and build its roles; and of a slot, once queues are busy."""
    started_s = time.process_time()
    engine, marks_s = LocalEngine(Roles(scenario)), []
    for _ in range(2):
        marks_s.append(time.process_time())
        for _ in range(slots):
            engine.step()
    return marks_s[0] - started_s, (time.process_time() - marks_s[1]) / slots


def rays() -> None:
    """3GPP's fading on the study's network, under `proportional-fair` with site cooperation."""
    fair = {"policy.name": "proportional-fair"}
    for name, traffic in (("full buffers", FULL_BUFFERS), ("files", {})):
        rayleigh = FULL.scenario(fair | traffic)
        spatial = rayleigh.with_settings({"channel.fading": "3gpp"})
        turns = [[start_and_slot_s(each, 210)[1] for each in (rayleigh, spatial)] for _ in range(3)]
        name = f"3GPP fading, {name}"
        report(name, 1e3 * median(ours for _, ours in turns), "ms")
        report(name, median(ours / plain for plain, ours in turns), "Rayleigh slots", 2)
        large = spatial.with_settings({"network.cells": 19})
        turns = [start_and_slot_s(large, 70) for _ in range(3)]
        name += ", a drop of 57 sectors"
        report(name, median(start for start, _ in turns), "s")
        report(name, median(start / slot for start, slot in turns), "of its slots", 300)


def growth() -> None:
    axes = {
        "cells": (7, 37, 91, 331),
        "users_per_cell": (2, 4),
        "antennas": (2, 8, 16),
        "max_cluster_size": (1, 2, 4),
    }
    for key, values in axes.items():
        for value in values:
            slots = 200 if value > 50 else 1000
            ratio = slot_s({f"network.{key}": value, "slots": slots}) / slot_s({"slots": 1000})
            report(f"{key} = {value}", ratio, "default slots")


def start() -> None:
    short = ("run", "--set=slots=200")
    with tempfile.TemporaryDirectory() as empty:
        report("first run, compiling", command_s(*short, NUMBA_CACHE_DIR=empty), "s", 60)
    report("netmimo --help", median(command_s("--help") for _ in range(TURNS)), "s", 0.3)
    report("a run of 200 slots", median(command_s(*short) for _ in range(TURNS)), "s", 2)


if __name__ == "__main__":
    for part in (local, distributed, sweep, scale, macro, rays, growth, start):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
