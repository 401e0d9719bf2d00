"""The signalling of a run, counted as if every station and cluster had a process of its own.

Bytes are those of the numbers sent, without framing. A user's precoder and power count once on
`cm_to_bs`; their copies to every other station, which only emulate the radio, count as `air`.
"""

import math
from typing import NamedTuple

import numpy as np

from netmimo.arrays import Floats
from netmimo.messages import Timetable, manager_readings, one_manager, pattern_shape
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import UserMean
from netmimo.results.fields import LinkLoad
from netmimo.results.tally import Station

INTEGER_BYTES, REAL_BYTES = 4, 8
CHANNEL_BYTES, PRECODER_BYTES = 8, 16  # a complex number in single and in double precision


class _Routes(NamedTuple):
    """Means for a slot, over the whole network. A *pair* is a station and a manager."""

    positions: float  # a user and a station that serves it
    used: float  # pairs in which the station sends for the manager
    used_rounds: float
    heard: float  # pairs in which the station reports to the manager
    manager_rounds: float
    listeners: float = 0.0  # a user and another's manager that overhears it
    overheard_links: float = 0.0


def _cluster_routes(setup: Setup, needs: Needs, mean: Floats) -> _Routes:
    stations = setup.network.stations
    return _Routes(
        positions=np.sum(mean[setup.network.station_of_user, Station.CLUSTER_SIZE]),
        used=stations,
        used_rounds=mean[0, Station.ROUNDS] * stations,
        heard=stations,
        manager_rounds=mean[:, Station.LEAD_ROUNDS].sum(),
    )


def _set_routes(setup: Setup, needs: Needs, mean: Floats) -> _Routes:
    total = mean.sum(axis=0)
    return _Routes(
        positions=total[Station.POSITIONS],
        used=total[Station.USED_BY],
        used_rounds=total[Station.USED_ROUNDS],
        heard=total[Station.HEARD_BY],
        manager_rounds=(mean[0] if one_manager(setup, needs) else total)[Station.ROUNDS],
        listeners=total[Station.LISTENERS],
        overheard_links=total[Station.OVERHEARD_LINKS],
    )


def _lone_outcomes(timetable: Timetable, mean: Floats) -> float:
    """The share of slots whose outcome is a message of its own, and rides on no report."""
    patterns, bulletins = mean[0, [Station.PATTERNS, Station.BULLETINS]]
    apart = timetable.bulletins_apart(timetable.delay_slots)
    return float(timetable.outcomes * (patterns + bulletins * apart))


def count_signalling(
    setup: Setup, needs: Needs, totals: Floats, table_entries: int
) -> dict[str, LinkLoad]:
    """From the stations' totals, and the entries that managers reported in the same slots."""
    network, links = setup.network, setup.links
    stations, users, antennas = network.stations, network.users, network.antennas
    slots = totals[0, Station.SLOTS]
    mean = totals / slots
    rounds, patterns, bulletins = mean[0, [Station.ROUNDS, Station.PATTERNS, Station.BULLETINS]]
    clusters = mean[:, Station.LEADS].sum()
    routes = (_set_routes if setup.serving_sets else _cluster_routes)(setup, needs, mean)
    coefficients = antennas * routes.positions
    timetable = Timetable(setup, needs)
    outcomes, lone_outcomes = timetable.outcomes, _lone_outcomes(timetable, mean)
    # What managers learn waits for the controller's next turn.
    turns = patterns + bulletins * timetable.bulletins_apart(0)

    levels = needs.queues * users * INTEGER_BYTES
    to_controller = levels + needs.controller_channels * (
        stations * REAL_BYTES + int(links.reach.sum()) * antennas * CHANNEL_BYTES
    )
    to_controller += len(needs.at_controller) * users * REAL_BYTES
    table = math.prod(pattern_shape(setup)) * INTEGER_BYTES
    of_a_user = needs.queues * INTEGER_BYTES + len(manager_readings(setup, needs)) * REAL_BYTES
    other_links = needs.all_channels * links.station.size + routes.overheard_links
    backs_off = setup.serving_sets and setup.peak_w < math.inf
    to_managers = (
        table
        + users * of_a_user
        + routes.listeners * (of_a_user + setup.positions * INTEGER_BYTES)
        + routes.used * REAL_BYTES  # a multiplier
        + (coefficients + other_links * antennas) * CHANNEL_BYTES
        + (rounds - 1) * users * REAL_BYTES
        + outcomes * users * ((2 + backs_off) * REAL_BYTES + INTEGER_BYTES)
    )
    plans = coefficients * PRECODER_BYTES + rounds * users * REAL_BYTES
    pattern = patterns * table
    bulletin = bulletins * (users * len(UserMean) + 2 * stations) * REAL_BYTES
    loads = {
        "bs_to_bsc": (patterns * stations, patterns * to_controller),
        "bsc_to_bs": (patterns * stations, pattern),
        "bs_to_cm": (
            routes.heard + routes.used_rounds - (1 - lone_outcomes) * routes.used,
            to_managers,
        ),
        "cm_to_bs": (routes.used_rounds, plans),
        "cm_to_bsc": (
            outcomes * turns * clusters + bulletins * stations,
            table_entries / slots * (INTEGER_BYTES + REAL_BYTES),
        ),
        # To the controller, and to the manager at each station.
        "bulletin": (bulletins * stations * (stations + 1), bulletin * (stations + 1)),
        "air": (
            routes.manager_rounds * stations - routes.used_rounds,
            (plans + pattern) * (stations - 1),
        ),
    }
    if backs_off:  # In each round a station's factor goes to its managers, and their least returns.
        loads["back_off"] = (2 * routes.used_rounds, 2 * routes.used_rounds * REAL_BYTES)
    return {
        kind: LinkLoad(messages_per_slot=float(messages), bytes_per_slot=float(size))
        for kind, (messages, size) in loads.items()
    }


def count_user_memory(
    setup: Setup, needs: Needs, loads: dict[str, LinkLoad], totals: Floats, row_bytes: int
) -> dict[str, LinkLoad]:
    """The links that change when, in every slot, each user's state goes to its manager and back."""
    mean, users = totals / totals[0, Station.SLOTS], setup.network.users
    clusters, timetable = float(mean[:, Station.LEADS].sum()), Timetable(setup, needs)
    used = (_set_routes if setup.serving_sets else _cluster_routes)(setup, needs, mean).used
    reports, back = loads["bs_to_cm"], loads["cm_to_bsc"]
    adapted = float(mean[0, Station.BULLETINS]) * setup.network.stations
    return {
        # Managers have to be told at once that the slot has ended.
        "bs_to_cm": LinkLoad(
            messages_per_slot=reports.messages_per_slot
            + (1 - _lone_outcomes(timetable, mean)) * used,
            bytes_per_slot=reports.bytes_per_slot,
        ),
        "bsc_to_cm": LinkLoad(messages_per_slot=clusters, bytes_per_slot=users * row_bytes),
        "cm_to_bsc": LinkLoad(
            messages_per_slot=max(timetable.outcomes * clusters + adapted, clusters),
            bytes_per_slot=back.bytes_per_slot + users * (INTEGER_BYTES + row_bytes),
        ),
    }
