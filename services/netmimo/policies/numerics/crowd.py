"""The precoders of `beams.py` for users that `pairing.py` has chosen.

`regularise` updates a stream's leak price before it solves the next, and so factorises once for
each stream. Chosen streams suit each other, so their first prices will do, and one factorisation
serves a whole cluster.
"""

from dataclasses import replace

from netmimo.arrays import Ints
from netmimo.jit import entry, lean
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.slots import ManagerSlot, active_clusters
from netmimo.policies.interface.views import ManagerView
from netmimo.policies.numerics.beams import Beams, leak_price, list_streams
from netmimo.policies.numerics.outlook import Outlook
from netmimo.radio.clusters import stations_of, users_of
from netmimo.radio.precoding import ZeroForcing, squared, zero_force

_LEAST_SINR = 0.01  # A surcharge is only a guess, so it must not cost a weak user its precoder.
# With one round nobody measures a slot's leaks, so neither power nor the MCS can make up for them.
_UNMEASURED_LEAK = 3.0


class Crowd:
    """Sets the precoders in `beams`, for the users and at the prices there."""

    def __init__(self, setup: Setup, outlook: Outlook, beams: Beams) -> None:
        self._outlook, self._beams = outlook, beams
        sizes = beams.precoder.shape, setup.network.stations, setup.clusters.most_users
        forcing = ZeroForcing.plain(*sizes)
        self._forcing = replace(forcing, nulled=beams.selected, precoder=beams.precoder)
        self._measured = setup.scenario.backhaul.max_rounds > 1

    def steer(self, view: ManagerView) -> None:
        _regularise(view._record, self._outlook, self._beams, self._forcing, self._measured)


@entry
@lean
def _regularise(
    slot: ManagerSlot, outlook: Outlook, beams: Beams, work: ZeroForcing, measured: bool
) -> None:
    for cluster in active_clusters(slot):
        stations, count = stations_of(slot.clusters, cluster), list_streams(slot, beams, cluster)
        for station in stations:
            work.station_cost[station] = beams.station_price[station]
        for k in range(count):
            user, gain = beams.users[k], 1e-100
            for j, station in enumerate(stations):
                for a in range(slot.channel.shape[2]):
                    gain += squared(slot.channel[user, j, a]) / beams.station_price[station]
            price = leak_price(slot, outlook, user, gain / outlook.gap)
            if not measured:
                filling = slot.priority[user] / outlook.floor[user] - outlook.gap / gain
                price = _UNMEASURED_LEAK * filling
            price = max(price, _LEAST_SINR / gain)
            beams.leak_price[k], work.slack[user] = price, 1 / price
            for j, station in enumerate(stations):
                work.station_cost[station] += price * beams.unknown_gain[beams.members[k], j]
        zero_force(work, stations, users_of(slot.clusters, cluster), slot.channel, slot.priority)
        for k in range(count):
            beams.price_per_w[beams.users[k]] = _price(slot, beams, work, stations, k, count)


@lean
def _price(
    slot: ManagerSlot, beams: Beams, work: ZeroForcing, stations: Ints, k: int, count: int
) -> float:
    """Of a watt along stream k, with what it leaks to the others."""
    user, price, antennas = beams.users[k], 1e-100, slot.channel.shape[2]
    for j, station in enumerate(stations):
        own = beams.leak_price[k] * beams.unknown_gain[beams.members[k], j]
        cost = max(work.station_cost[station] - own, beams.station_price[station])
        for a in range(antennas):
            price += cost * squared(beams.precoder[user, j, a])
    for i in range(count):
        leak = 0j
        for j in range(stations.size if i != k else 0):
            for a in range(antennas):
                leak += slot.channel[beams.users[i], j, a] * beams.precoder[user, j, a]
        price += beams.leak_price[i] * squared(leak)
    return price
