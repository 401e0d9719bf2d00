"""Small scenarios, and a slot taken apart so that tests can look at each message."""

from copy import deepcopy
from types import SimpleNamespace

import numpy as np
import psutil

import netmimo
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.messages import Outcome
from netmimo.radio.channels import Channels
from netmimo.scenario.loader import with_settings
from netmimo.scenario.schema import Scenario

LINKS = ("bs_to_bsc", "bsc_to_bs", "bs_to_cm", "cm_to_bs", "cm_to_bsc")


def has_ended(process):
    """Of a `psutil.Process`, which need not be our child."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def scenario(settings=None):
    return with_settings(Scenario(), {"network.cells": 7, "slots": 400, **(settings or {})})


def simulate(settings=None, policy=None):
    """A run with a brief time series. A sample in every slot would double a short run's time."""
    return netmimo.run(scenario({"output.samples": 4, **(settings or {})}), policy=policy)


def engine(settings=None, policy=None, slots=0):
    local = LocalEngine(Roles(scenario(settings), policy))
    for _ in range(slots):
        local.step()
    return local


def open_slot(local):
    """Run a slot's exchanges, without learning, and keep them all."""
    queues = deepcopy(local.stations.begin(local.slot))
    pattern = None if queues is None else local.controller.select(local.slot, queues)
    report = deepcopy(local.stations.measure(pattern))
    plan = local.manager.plan(local.slot, report)
    powers, answer = plan.powers, local.stations.hear(plan)
    while not isinstance(answer, Outcome):
        powers = local.manager.refine(answer)
        answer = local.stations.respond(powers)
    local.slot += 1
    return SimpleNamespace(
        slot=local.slot - 1,
        queues=queues,
        report=report,
        precoder=plan.precoder,
        power_w=getattr(answer, "power_w", powers.power_w),
        outcome=deepcopy(answer),
    )


def network_wide(setup, pattern, by_position):
    """From (users, cluster positions, antennas) to (users, all stations × antennas)."""
    network = setup.network
    wide = np.zeros((network.users, network.stations, network.antennas), dtype=complex)
    for user, home in enumerate(network.station_of_user):
        stations = pattern[user] if setup.serving_sets else setup.clusters.stations[pattern[home]]
        stations = stations[stations >= 0]
        wide[user, stations] = by_position[user, : len(stations)]
    return wide.reshape(network.users, -1)


def true_channel(setup, slot):
    network = setup.network
    stations = np.tile(np.arange(network.stations), (network.users, 1))
    links = np.arange(network.users), stations, network.gain_per_w
    channels = Channels(setup.scenario, *links, scatter=network.scatter)
    return channels.everything(slot).reshape(network.users, -1)


def received(setup, seen):
    """Each user's gain and interference, with fields that add coherently over stations."""
    precoder = network_wide(setup, seen.report.pattern, seen.precoder)
    gains = abs(true_channel(setup, seen.slot) @ precoder.T) ** 2
    own = gains.diagonal()
    return own, (gains - np.diag(own)) @ seen.power_w
