"""The signalling of a run, counted as if every station and cluster had a process of its own.

Bytes are those of the numbers sent, without framing. A user's precoder and power count once on
`cm_to_bs`; their copies to every other station, which only emulate the radio, count as `air`.
"""

import numpy as np

from netmimo.arrays import Floats
from netmimo.messages import Timetable, manager_readings
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import UserMean
from netmimo.results.fields import LinkLoad
from netmimo.results.tally import Station

INTEGER_BYTES, REAL_BYTES = 4, 8
CHANNEL_BYTES, PRECODER_BYTES = 8, 16  # a complex number in single and in double precision


def count_signalling(
    setup: Setup, needs: Needs, totals: Floats, table_entries: int
) -> dict[str, LinkLoad]:
    """From the stations' totals, and the entries that managers reported in the same slots."""
    network, links = setup.network, setup.links
    stations, users, antennas = network.stations, network.users, network.antennas
    slots = totals[0, Station.SLOTS]
    mean = totals / slots
    rounds, patterns, bulletins = mean[0, [Station.ROUNDS, Station.PATTERNS, Station.BULLETINS]]
    clusters, cluster_rounds = mean[:, [Station.LEADS, Station.LEAD_ROUNDS]].sum(axis=0)
    coefficients = antennas * np.sum(mean[network.station_of_user, Station.CLUSTER_SIZE])
    outcomes = Timetable(setup, needs).outcomes

    levels = needs.queues * users * INTEGER_BYTES
    to_controller = levels + needs.controller_channels * (
        stations * REAL_BYTES + int(links.reach.sum()) * antennas * CHANNEL_BYTES
    )
    to_controller += len(needs.at_controller) * users * REAL_BYTES
    to_managers = (
        levels
        + stations * (INTEGER_BYTES + REAL_BYTES)  # its cluster and its multiplier
        + len(manager_readings(setup, needs)) * users * REAL_BYTES
        + (coefficients + needs.all_channels * links.station.size * antennas) * CHANNEL_BYTES
        + (rounds - 1) * users * REAL_BYTES
        + outcomes * users * (2 * REAL_BYTES + INTEGER_BYTES)
    )
    plans = coefficients * PRECODER_BYTES + rounds * users * REAL_BYTES
    pattern = patterns * stations * INTEGER_BYTES
    bulletin = bulletins * (users * len(UserMean) + 2 * stations) * REAL_BYTES
    loads = {
        "bs_to_bsc": (patterns * stations, patterns * to_controller),
        "bsc_to_bs": (patterns * stations, pattern),
        "bs_to_cm": ((rounds + outcomes) * stations, to_managers),
        "cm_to_bs": (rounds * stations, plans),
        "cm_to_bsc": (
            outcomes * clusters + bulletins * stations,
            table_entries / slots * (INTEGER_BYTES + REAL_BYTES),
        ),
        # To the controller, and to the manager at each station.
        "bulletin": (bulletins * stations * (stations + 1), bulletin * (stations + 1)),
        "air": ((cluster_rounds - rounds) * stations, (plans + pattern) * (stations - 1)),
    }
    return {
        kind: LinkLoad(messages_per_slot=float(messages), bytes_per_slot=float(size))
        for kind, (messages, size) in loads.items()
    }


def count_user_memory(
    loads: dict[str, LinkLoad], totals: Floats, users: int, row_bytes: int
) -> dict[str, LinkLoad]:
    """The links that change when, in every slot, each user's state goes to its manager and back."""
    clusters = float(totals[:, Station.LEADS].sum() / totals[0, Station.SLOTS])
    back = loads["cm_to_bsc"]
    return {
        "bsc_to_cm": LinkLoad(messages_per_slot=clusters, bytes_per_slot=users * row_bytes),
        "cm_to_bsc": LinkLoad(
            messages_per_slot=max(back.messages_per_slot, clusters),
            bytes_per_slot=back.bytes_per_slot + users * (INTEGER_BYTES + row_bytes),
        ),
    }
