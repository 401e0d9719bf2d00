"""The scenarios on which estimates are fitted and judged."""

import random
from collections.abc import Iterator
from itertools import count
from typing import Any

import netmimo
from netmimo.check.estimate import SECONDS
from netmimo.engine.roles import Roles
from netmimo.errors import InputError
from netmimo.policies.registry import BUILT_IN

Case = tuple[str, dict[str, Any]]
"""A preset, and settings."""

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
FULL = {"traffic.model": "full-buffer"}
MIXED = [
    {"name": "video", "share": 0.4, "model": "xr"},
    {"name": "files", "share": 0.4, "model": "ftp3", "packets_per_s": 2},
    {"name": "bulk", "model": "full-buffer"},
]
_LONGEST_SLOT_S, _LONGEST_START_S = 0.5, 5.0  # Larger draws would take too long to measure.


def extremes() -> list[Case]:
    """Each makes one kind of work large."""
    every = [(name, keys) for name in BUILT_IN for keys in (*FOR_ALL, *FOR_SOME.get(name, []))]
    return [
        ("paper", {"policy.name": name} | keys)
        for name, keys in every
        if not ("joint" in name and USERS in keys)
    ]


def macro() -> list[Case]:
    """57 sectors and 570 full buffers, with the preset's peak limit and without."""
    return [
        ("3gpp-uma", {"policy.name": name} | FULL | peak)
        for name in ("proportional-fair", "user-centric", "full-cooperation")
        for peak in ({}, {"network.peak_power_dbm": None})
    ]


def drawn(seed: int) -> Iterator[Case]:
    """Without end, for each built-in policy in turn."""
    draw, names = random.Random(seed), list(BUILT_IN)
    for turn in count():
        while not _is_measurable(case := _draw(draw, names[turn % len(names)])):
            pass
        yield case


def _draw(draw: random.Random, policy: str) -> Case:
    pick = draw.choice
    preset = pick(["paper", "macro", "xr", "3gpp-uma", "3gpp-umi", "3gpp-inh", "cell-free", "city"])
    keys: dict[str, Any] = {"policy.name": policy, "seed": draw.randrange(10**6)}
    if preset != "city":
        sites = [1, 7, 19] if preset.startswith("3gpp") else [7, 19, 37, 61]
        keys |= {CELLS: pick(sites), USERS: pick([1, 2, 4, 10, 20])}
    keys |= {ANTENNAS: pick([1, 2, 4, 4, 8, 16, 32]), SIZE: pick([1, 2, 3, 3, 4])}
    keys |= pick(
        [
            {},
            FULL,
            FULL,
            {"traffic.classes": MIXED},
            {"traffic.model": "xr", "traffic.xr.rate_bps": pick([2e6, 3e7])},
            {"traffic.model": pick(["poisson", "ftp3", "on-off"]), RATE: pick([0.5, 5, 50])},
        ]
    )
    sometimes = {
        "link.model": (0.5, ["nr"]),
        "network.peak_power_dbm": (0.5, [None, "budget"]),
        "network.cooperation": (0.3 * preset.startswith("3gpp"), ["site"]),
        "channel.speed_m_per_s": (0.3, [None, 3]),
        "channel.estimation_error": (0.2, [0.05]),
        "backhaul.max_rounds": (0.3, [1, 3]),
        "backhaul.bs_to_cm.delay_slots": (0.2, [1, 4]),
        "policy.pattern_period_slots": (0.2, [10]),
    }
    keys |= {key: pick(some) for key, (share, some) in sometimes.items() if draw.random() < share}
    return preset, keys


def _is_measurable(case: Case) -> bool:
    try:
        roles = Roles(netmimo.load_scenario(*case))
    except InputError:
        return False
    edges = roles.exact_edges()
    start_s, slots_s = priced(roles.work.start(edges)), priced(roles.work.slots(edges))
    small = roles.estimate.memory_bytes < 2**30 and start_s < _LONGEST_START_S
    return small and slots_s < _LONGEST_SLOT_S * roles.setup.scenario.slots


def priced(amounts: dict[str, float]) -> float:
    return sum(amount * SECONDS[kind] for kind, amount in amounts.items())
