"""From a seed to a small scenario, in which any key may meet any other."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any

import netmimo
from benchmarks.properties import files
from benchmarks.properties.files import Keys
from netmimo.engine.roles import Roles
from netmimo.policies.registry import BUILT_IN, find_policy
from netmimo.scenario.loader import with_settings

LONG_SLOTS = 3_000
"""Enough for multipliers to settle, and for most means to have an interval."""


@dataclass(frozen=True)
class Shape:
    """What the values of several keys must agree on."""

    random: Random
    slots: int
    cells: int
    users_per_cell: int

    @property
    def users(self) -> int:
        return self.cells * self.users_per_cell

    def one_or_each(self, count: int, *values: Any) -> Any:
        each = self.random.choices(values, k=count)
        return each if self.random.random() < 0.4 else each[0]

    def slot(self) -> int:
        """Now and then past the end."""
        return self.random.randrange(self.slots * 9 // 8)


def _outages(shape: Shape) -> list[Keys]:
    random = shape.random
    return [
        {"role": role, "start_slot": shape.slot(), "slots": 20 + shape.slot() // 3}
        | ({"station": random.randrange(shape.cells)} if role != "bsc" and some else {})
        for role in random.sample(["bs", "cm", "bsc"], random.randint(1, 2))
        for some in [random.random() < 0.7]
    ]


def _profile(shape: Shape) -> list[Keys]:
    starts = sorted({shape.slot() // shape.random.choice([1, 4]) for _ in range(2)})
    return [{"start_slot": at, "scale": shape.random.choice([0, 0.3, 2, 5])} for at in starts]


_LINKS = ("bs_to_bsc", "bsc_to_bs", "bs_to_cm", "cm_to_bs", "cm_to_bsc")

VALUES: dict[str, list[Any] | Callable[[Shape], Any]] = {
    "format_version": [1],
    "name": ["drawn", "Zürich <1>"],
    "warmup_slots": lambda shape: shape.random.choice([0, shape.slots // 4, shape.slots // 2]),
    "slot_s": [0.0005, 0.001, 0.02],
    "network.cell_radius_m": [60, 250, 1_500],
    "network.min_distance_m": [1, 10, 45],
    "network.antennas": [1, 2, 8],
    "network.max_cluster_size": [1, 2, 4],
    "network.power_dbm": lambda shape: shape.one_or_each(shape.cells, 0, 20, 36, 46),
    "network.peak_power_dbm": [20, 30, 33, 40],
    "network.bandwidth_hz": [1e6, 2e7, 1e8],
    "network.noise_figure_db": [0, 5, 20],
    "network.wrap_around": [True],
    "network.interference": ["dense", "sparse", "sparse"],
    "network.near_stations": [1, 2, 4],
    "network.sites": lambda shape: files.sites(shape.random, shape.cells),
    "network.users": lambda shape: files.users(shape.random, shape.users),
    "network.gains": lambda shape: files.gains(shape.random, shape.users, shape.cells),
    "channel.path_loss": ["uma", "umi"],
    "channel.carrier_hz": [7e8, 2.8e10],
    "channel.station_height_m": [10, 25, 60],
    "channel.user_height_m": [1.1, 10],
    "channel.shadowing": [False],
    "channel.speed_m_per_s": [0, 0.83, 30],
    "channel.estimation_error": [0.01, 0.3, 1],
    "channel.max_bps_per_hz": [0.5, 4, 7.4],
    "traffic.model": ["ftp3", "xr", "on-off", "iid-bits"],
    "traffic.packets_per_s": lambda shape: shape.one_or_each(shape.users, 0, 1, 5, 14, 14, 40, 300),
    "traffic.mean_packet_bytes": [1_500, 50_000, 1e6],
    "traffic.buffer_unit": ["packets", "bytes"],
    "traffic.buffer_packets": [1, 2, 50, 1_000],
    "traffic.buffer_bytes": [30_000, 10**6, 10**8],
    "traffic.backlog_levels": [1, 8, 200],
    "traffic.weights": lambda shape: shape.one_or_each(shape.users, 0.01, 1, 3, 100),
    "traffic.delay_budget_s": [0.001, 0.015, 0.2],
    "traffic.ftp3.file_bytes": [2_000, 100_000],
    "traffic.xr.rate_bps": lambda shape: shape.one_or_each(shape.users, 0, 1e6, 3e7, 1e8),
    "traffic.xr.frames_per_s": [10, 500],
    "traffic.xr.size_deviation": [0, 0.5],
    "traffic.xr.jitter_s": [0, 0.03],
    "traffic.on_off.mean_on_s": [0.01, 2],
    "traffic.on_off.mean_off_s": [0.01, 2],
    "traffic.iid_bits.bits": [[0, 1e3, 1e6], [5e4, 1e5, 2e5]],
    "traffic.iid_bits.probabilities": [[0.98, 0.01, 0.01], [0, 1, 0]],
    "traffic.trace": lambda shape: files.trace(shape.random),
    "traffic.profile": _profile,
    "traffic.profile_period_slots": lambda shape: shape.slots // shape.random.randint(1, 3),
    "policy.resolution": [1, 2, 20],
    "policy.cost": ["delay", "outage"],
    "policy.outage_packets": [1, 2, 5],
    "policy.drop_penalty": [0, 100, 1e9],
    "policy.literal_update": [True],
    "policy.mute_empty": [True],
    "policy.pattern_period_slots": [2, 25, 10_000],
    "policy.pattern_search": ["exact", "windows"],
    "policy.frozen": [True],
    "policy.options.precoder": ["weighted", "minimum-norm"],
    "policy.options.interference_price": [0, 5],
    "policy.options.bulletin_slots": [7, 90, 10_000],
    "policy.options.multiplier_step": [0, 0.02],
    "policy.options.exponent": [0.3, 2],
    "policy.options.iterations": [1, 3],
    **{f"backhaul.{link}.delay_slots": [1, 12] for link in _LINKS},
    **{f"backhaul.{link}.loss": [0.1, 0.6, 1] for link in _LINKS},
    "backhaul.max_rounds": [1, 2, 100],
    "backhaul.outages": _outages,
    "output.samples": [1, 30, 150],
    "output.packet_records": [True],
    "output.paced": [True],
}


def scenario_of(settings: Keys) -> netmimo.Scenario:
    return with_settings(netmimo.Scenario(), settings)


def draw(seed: int) -> Keys:
    """Dotted settings that netmimo accepts. Policies take turns; one round in three is long."""
    random, names = Random(seed), list(BUILT_IN)
    turn, policy = divmod(seed, len(names))
    for _ in range(200):
        try:
            settings = _settings(random, names[policy], long=turn % 3 == 0)
            Roles(scenario_of(settings))
        except netmimo.InputError:
            continue  # A clear refusal is a right answer. Any other exception is not.
        return settings
    raise AssertionError("every scenario drawn was refused")


def _settings(random: Random, policy: str, long: bool) -> Keys:
    slots = LONG_SLOTS if long else random.choice([100, 200] if random.random() < 0.9 else [1_100])
    cells = random.choice([1, 2, 3, 4] if long else [1, 2, 3, 4, 5, 7, 7])
    shape = Shape(random, slots, cells, random.choice([1, 1, 1, 2, 3]))
    settings: Keys = {
        "seed": random.randrange(2**32),
        "slots": slots,
        "policy.name": policy,
        "network.cells": cells,
        "network.users_per_cell": shape.users_per_cell,
        "output.samples": 5,  # A sample costs more than a slot.
    }
    share = random.choice([0.05, 0.15] if long else [0.1, 0.25, 0.4])
    options = find_policy(policy).option_defaults
    faulty = random.random() < (0.1 if slots > 1_000 else 0.35)  # Faults slow a slot tenfold.
    for key, values in VALUES.items():
        section, _, name = key.rpartition(".")
        if section == "policy.options" and name not in options:
            continue
        if key.startswith("backhaul.") and name != "max_rounds" and not faulty:
            continue
        # Few policies have any one option, and the load decides most of what happens.
        often = section == "policy.options" or name in ("packets_per_s", "buffer_packets", "model")
        if random.random() < share + 0.2 * often:
            settings[key] = values(shape) if callable(values) else random.choice(values)
    if settings.get("output.paced"):
        settings["slot_s"] = 2e-5  # Or the run would be spent asleep.
        settings["network.bandwidth_hz"], settings["traffic.packets_per_s"] = 2.5e9, 2_500
    if random.random() < share:
        brief = {"slots": 100, "warmup_slots": 0, "output.paced": False}
        earlier = netmimo.run(scenario_of(settings | brief)).learned or b""
        settings["policy.start_from"] = {"content_base64": base64.b64encode(earlier).decode()}
    return settings
