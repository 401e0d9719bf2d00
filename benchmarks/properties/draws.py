"""From a seed to a small scenario, in which any key may meet any other."""

import base64
from random import Random

import netmimo
from benchmarks.properties import control_values, radio_values, traffic_values
from benchmarks.properties.files import Keys
from benchmarks.properties.shape import Shape, Values
from netmimo.engine.roles import Roles
from netmimo.policies.registry import BUILT_IN, find_policy
from netmimo.scenario.loader import with_settings

LONG_SLOTS = 3_000
"""Enough for multipliers to settle, and for most means to have an interval."""


VALUES: Values = {
    "format_version": [1],
    "name": ["drawn", "Zürich <1>"],
    "warmup_slots": lambda shape: shape.random.choice([0, shape.slots // 4, shape.slots // 2]),
    "slot_s": [0.0005, 0.001, 0.02],
    **radio_values.VALUES,
    **traffic_values.VALUES,
    **control_values.VALUES,
    "output.samples": [1, 30, 150],
    "output.packet_records": [True],
    "output.paced": [True],
}


def scenario_of(settings: Keys) -> netmimo.Scenario:
    return with_settings(netmimo.Scenario(), settings)


def draw(seed: int) -> Keys:
    """Dotted settings that netmimo accepts. Policies take turns. Of four rounds, one is long, and
    another is long and crowded."""
    random, names = Random(seed), list(BUILT_IN)
    turn, policy = divmod(seed, len(names))
    for _ in range(200):
        try:
            if turn % 4 == 2:
                settings = _crowded(random, names[policy])
            else:
                settings = _settings(random, names[policy], long=turn % 4 == 0)
            Roles(scenario_of(settings))
        except netmimo.InputError:
            continue  # A clear refusal is a right answer. Any other exception is not.
        return settings
    raise AssertionError("every scenario drawn was refused")


def _crowded(random: Random, policy: str) -> Keys:
    """Busy cells with about as many users as antennas, mostly under the NR link. Keys that are
    drawn one by one seldom meet so, and it is here that one user can spoil a cell."""
    if random.random() < 0.4:
        policy = random.choice(["round-robin", "proportional-fair", "m-lwdf"])
    antennas = random.choice([2, 4, 4])
    settings: Keys = {
        "seed": random.randrange(2**32),
        "slots": LONG_SLOTS,
        "slot_s": 0.001,
        "policy.name": policy,
        "network.cells": random.choice([1, 2, 3, 3]),
        "network.antennas": antennas,
        "network.users_per_cell": antennas + random.choice([-1, 0, 1, 1, 2]),
        "network.cell_radius_m": random.choice([200, 300]),
        "network.power_dbm": (power_dbm := random.choice([24, 30, 40])),
        "traffic.model": random.choice(["full-buffer", "full-buffer", "xr", "ftp3"]),
        "output.samples": 5,
    }
    for share, keys in (
        (0.7, {"link.model": "nr"}),
        (0.5, {"channel.path_loss": "uma", "channel.indoor_share": 0.8}),
        (0.5, {"network.peak_power_dbm": power_dbm}),
        (0.4, {"channel.speed_m_per_s": 0.83}),
        (0.4, {"network.max_cluster_size": 1}),
        (0.4, {"policy.stream_share": random.choice([0.75, 1])}),
    ):
        if random.random() < share:
            settings |= keys
    if settings["traffic.model"] == "ftp3":
        settings |= {"traffic.ftp3.file_bytes": 20_000, "traffic.packets_per_s": 20}
    return settings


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
    if "channel.fading" in settings:  # Or it would mostly be refused.
        settings.setdefault("channel.path_loss", random.choice(["uma", "umi", "rma", "inh"]))
    if settings.get("output.paced"):
        settings["slot_s"] = 2e-5  # Or the run would be spent asleep.
        settings["network.bandwidth_hz"], settings["traffic.packets_per_s"] = 2.5e9, 2_500
    if random.random() < share:
        brief = {"slots": 100, "warmup_slots": 0, "output.paced": False}
        earlier = netmimo.run(scenario_of(settings | brief)).learned or b""
        settings["policy.start_from"] = {"content_base64": base64.b64encode(earlier).decode()}
    return settings
