"""Fill the kernel cache while the image is built, by running a few slots of everything."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from itertools import chain

import numpy as np

import netmimo
from netmimo.engine.roles import Roles
from netmimo.engine.warm_up import warm_up
from netmimo.policies.registry import BUILT_IN
from netmimo.radio.overlap import Overheard, Overlap
from netmimo.radio.serving import Serving
from netmimo.scenario.loader import parse_scenario
from netmimo.studies.tasks.process_pool import usable_cores

SMALL = {"network": {"cells": 3, "max_cluster_size": 2}}
VARIANTS = [
    *({"policy": {"name": name}} for name in BUILT_IN),
    *({"traffic": {"model": model}} for model in ("ftp3", "xr", "on-off")),
    {"backhaul": {"bs_to_cm": {"delay_slots": 1}, "cm_to_bsc": {"delay_slots": 1, "loss": 0.1}}},
    {"channel": {"path_loss": "uma", "speed_m_per_s": 3, "estimation_error": 0.1}},
    {"network": {"cells": 7, "interference": "sparse", "near_stations": 5, "users_per_cell": 5}},
    {"csi": {"source": "type-2", "period_slots": 2}},
    {"network": {"cells": 19}, "policy": {"pattern_search": "windows"}},
    {"link": {"model": "nr"}, "traffic": {"model": "xr"}, "policy": {"name": "queue-aware-plus"}},
]


def run(variant: dict[str, object]) -> None:
    netmimo.run(parse_scenario(SMALL | variant | {"slots": 600}))


def overhear() -> None:
    """Only the services call this kernel from Python, so no local run compiles it in that form."""
    setup = Roles(parse_scenario(SMALL | {"policy": {"name": "user-centric"}})).setup
    overlap = Overlap.empty(Serving.empty(setup.network.users, setup.positions), setup.links)
    Overheard.empty(setup.links).by(overlap, np.zeros(0, dtype=np.int64))


def compile_kernels() -> None:
    # One more than the cores, as a worker may be waiting for a kernel that another compiles.
    workers = min(usable_cores() + 1, 8)
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        list(chain(pool.map(warm_up, ("cm", "bs", "bsc")), pool.map(run, VARIANTS)))
    overhear()


if __name__ == "__main__":
    compile_kernels()
