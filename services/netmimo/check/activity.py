"""How many users will have something queued, on which the cost of a slot mostly depends."""

import numpy as np

from netmimo.arrays import Floats
from netmimo.policies.interface.setup import Setup
from netmimo.traffic.models import model_of

_STREAMS_PER_ANTENNA = 0.5  # that a busy station keeps up without losing rate


def busy_shares(setup: Setup, cooperating: float) -> Floats:
    """(users,) the share of the run's slots in which each has a queue, within a factor or two.

    A station shares its streams among its users, at the rates that their mean SINRs promise.
    """
    scenario, network, load = setup.scenario, setup.network, setup.load
    home, power_w = network.station_of_user, np.minimum(network.budget_w, setup.peak_w)
    signal = network.gain_per_w[np.arange(network.users), home] * power_w[home]
    others = np.maximum(network.gain_per_w @ power_w - signal, 0) / cooperating
    nats = np.log1p(network.antennas * signal / (setup.snr_gap * (1 + others)))
    slot_bits = np.clip(nats, 1e-3, setup.most_nats) * setup.bits_per_nat
    alone = np.minimum(load.offered_bps * scenario.slot_s / slot_bits, 1)
    alone[load.saturated] = 1
    streams = max(_STREAMS_PER_ANTENNA * network.antennas, 1)
    taken = np.bincount(home, alone)[home] / streams
    packets = load.packets_per_s * scenario.slot_s
    # A packet also waits for its last slot to end, for late reports and for retransmissions.
    waits = 1 + scenario.backhaul.bs_to_cm.delay_slots + scenario.backhaul.cm_to_bs.delay_slots
    waits += scenario.link.model == "nr"
    share = alone / np.maximum(1 - np.minimum(taken, 1) ** streams, 0.02) + waits * packets
    # Queues start empty, which a short run still shows.
    arrived = packets * scenario.slots
    random = np.array([model_of(kind).poisson for kind in scenario.traffic.by_class()])
    # The share of the run that follows a user's first packet, if packets come at even intervals.
    regular = np.where(arrived < 1, arrived / 2, 1 - 0.5 / np.maximum(arrived, 1))
    begun = np.where(random[load.traffic_class], arrived / (arrived + 2), regular)
    return np.where(load.saturated, 1, np.minimum(share, 1) * begun)
