"""Weighted minimum mean-square error (WMMSE) precoding over the whole network.

It climbs Σ priority · ln(1 + SINR) - Σ price · power, each user's stream coming from its own
cluster alone. With signal S over noise and interference F, the receiver and weight steps of WMMSE
put the price π = priority · S / (F (F + S)) on whatever a user hears, and the transmitter step is

    v = priority · (h · v / F) · (diag(price) + Σ π hᴴ h)⁻¹ hᴴ,  summed over all users.
"""

import math

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints
from netmimo.jit import ArrayRecord, entry, inline, lean
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.slots import ManagerSlot
from netmimo.policies.numerics.beams import Beams
from netmimo.policies.numerics.outlook import Outlook, unknown_gain
from netmimo.policies.numerics.peak import next_price, opening_price
from netmimo.radio.clusters import stations_of, users_of
from netmimo.radio.hermitian import factorise, substitute
from netmimo.radio.precoding import silence, squared

# A stream without power never regains any, so each starts with this SINR at least.
_LEAST_FIRST_SINR = 0.1
_TOLERANCE = 1e-12


class Streams(ArrayRecord):
    """The slot's streams, cluster by cluster, and a row for each stream that hears a cluster."""

    noise: Floats  # (users,) with the far stations at their budgets
    inexact: bool
    unknown_gain: Floats  # (users, links) the mean gain that an estimate misses

    cluster: Ints  # (groups,) the clusters that have a stream
    first: Ints  # (groups + 1,) where each one's streams start
    first_row: Ints  # (groups + 1,) and its rows

    user: Ints  # (streams,) as are the next eight
    own_row: Ints
    beam: Complexes  # × (positions × antennas)
    signal: Complexes
    floor: Floats
    next_floor: Floats
    weight: Floats
    leak_price: Floats
    sent_w: Floats

    hearer: Ints  # (rows,) the stream whose user hears
    rows: Complexes  # × (positions × antennas) its channel from the cluster
    unknown: Floats  # × positions: the mean gain that the estimate misses
    factor: Complexes

    @classmethod
    def empty(cls, setup: Setup) -> "Streams":
        network, positions = setup.network, setup.clusters.stations.shape[1]
        far, width = setup.links.of_station < 0, positions * network.antennas
        streams = min(network.users, network.stations * network.antennas)
        rows = streams * min(streams, setup.links.station.shape[1])
        cluster, first, first_row = np.zeros((3, network.stations + 1), dtype=np.int64)
        floor, next_floor, weight, leak_price, sent_w = np.zeros((5, streams))
        return cls(
            noise=1 + (network.gain_per_w * far * network.budget_w).sum(axis=1),
            inexact=setup.error_share > 0,
            unknown_gain=unknown_gain(setup, setup.links.station),
            cluster=cluster,
            first=first,
            first_row=first_row,
            user=np.zeros(streams, dtype=np.int64),
            own_row=np.zeros(streams, dtype=np.int64),
            beam=np.zeros((streams, width), dtype=np.complex128),
            signal=np.zeros(streams, dtype=np.complex128),
            floor=floor,
            next_floor=next_floor,
            weight=weight,
            leak_price=leak_price,
            sent_w=sent_w,
            hearer=np.zeros(rows, dtype=np.int64),
            rows=np.zeros((rows, width), dtype=np.complex128),
            unknown=np.zeros((rows, positions)),
            factor=np.zeros((width, width), dtype=np.complex128),
        )


def list_streams(slot: ManagerSlot, beams: Beams, streams: Streams) -> int:
    """Give a stream to each selected user with priority. Returns how many clusters have one."""
    users = np.flatnonzero(beams.selected & (slot.priority > 0))
    cluster = slot.pattern[slot.network.station_of_user[users]]
    streams.user[: users.size] = users[np.argsort(cluster, kind="stable")]
    found, counts = np.unique(cluster, return_counts=True)
    streams.cluster[: found.size], streams.first[1 : found.size + 1] = found, counts.cumsum()
    return found.size


@entry
@lean
def wmmse(
    slot: ManagerSlot,
    outlook: Outlook,
    beams: Beams,
    streams: Streams,
    groups: int,
    iterations: int,
) -> None:
    """Set unit-norm precoders, and the price of a watt along each with its harm to other users.

    At a fixed point, water-filling at those prices gives WMMSE's own powers. WMMSE moves powers
    slowly at a high SINR. So iteration 0 water-fills instead, from a guess at each π, and under a
    peak limit, whose surcharges move with each iteration, all of them do. So they do with a gap to
    Shannon's rate, which multiplies every floor.
    """
    count, limited = streams.first[groups], slot.peak_w < math.inf
    filling = limited or outlook.gap != 1
    for group in range(groups):
        _gather(slot, outlook, streams, group, count)
        _guess_prices(slot, outlook, beams, streams, group)
    for iteration in range(iterations + 1):
        for k in range(count):
            streams.next_floor[k] = streams.noise[streams.user[k]]
        for group in range(groups):
            stations = stations_of(slot.clusters, streams.cluster[group])
            _weigh_leaks(beams, streams, group, stations)
            width = stations.size * slot.channel.shape[2]
            for k in range(streams.first[group], streams.first[group + 1]):
                _transmit(slot, outlook, beams, streams, k, width, filling or iteration == 0)
            if limited:
                _hold_to_peak(slot, beams, streams, group, stations)
            _spread(streams, group, width, slot.channel.shape[2])
        for k in range(count):  # The receiver and weight steps.
            floor, strength = outlook.gap * streams.next_floor[k], squared(streams.signal[k])
            streams.floor[k] = floor
            streams.leak_price[k] = streams.weight[k] * strength / (floor * (floor + strength))
            streams.leak_price[k] *= outlook.gap
    _hand_over(beams, streams, count)


@lean
def _gather(slot: ManagerSlot, outlook: Outlook, streams: Streams, group: int, count: int) -> None:
    """Give the cluster a row for every stream whose user has a link to one of its stations."""
    row, antennas = streams.first_row[group], slot.channel.shape[2]
    stations = stations_of(slot.clusters, streams.cluster[group])
    for k in range(count):
        user, hears = streams.user[k], False
        for station in stations:
            hears |= outlook.links.of_station[user, station] >= 0
        if not hears:
            continue
        for j, station in enumerate(stations):
            link = outlook.links.of_station[user, station]
            streams.unknown[row, j] = streams.unknown_gain[user, link] if link >= 0 else 0.0
            for a in range(antennas):
                streams.rows[row, j * antennas + a] = slot.links[user, link, a] if link >= 0 else 0
        streams.hearer[row] = k
        if streams.first[group] <= k < streams.first[group + 1]:
            streams.own_row[k] = row
        row += 1
    streams.first_row[group + 1] = row


@lean
def _guess_prices(
    slot: ManagerSlot, outlook: Outlook, beams: Beams, streams: Streams, group: int
) -> None:
    """Of the cluster's watts, and of leakage to its users if each were served alone."""
    stations, antennas = stations_of(slot.clusters, streams.cluster[group]), slot.channel.shape[2]
    worth = 0.0
    for user in users_of(slot.clusters, streams.cluster[group]):
        worth += slot.priority[user] * beams.selected[user]
    for station in stations:
        base = slot.multiplier[station]
        beams.station_price[station] = opening_price(base, worth, stations.size, slot.peak_w)
    for k in range(streams.first[group], streams.first[group + 1]):
        user, gain = streams.user[k], 1e-100
        for x in range(stations.size * antennas):
            price = beams.station_price[stations[x // antennas]]
            gain += squared(streams.rows[streams.own_row[k], x]) / price
        streams.floor[k], streams.weight[k] = outlook.gap * outlook.floor[user], slot.priority[user]
        gain /= outlook.gap
        filling = slot.priority[user] / outlook.floor[user] - 1 / gain
        streams.leak_price[k] = max(min(filling, outlook.most_sinr[slot.level[user]] / gain), 0)


@lean
def _weigh_leaks(beams: Beams, streams: Streams, group: int, stations: Ints) -> None:
    """Set `factor` to the Cholesky factor of diag(price) + Σ π hᴴ h."""
    factor, rows, antennas = streams.factor, streams.rows, beams.precoder.shape[2]
    width = stations.size * antennas
    for x in range(width):
        for y in range(x):
            factor[x, y] = 0
        factor[x, x] = beams.station_price[stations[x // antennas]]
    for row in range(streams.first_row[group], streams.first_row[group + 1]):
        price = streams.leak_price[streams.hearer[row]]
        for j in range(stations.size):
            for x in range(j * antennas, (j + 1) * antennas):
                factor[x, x] += price * streams.unknown[row, j]
                scaled = price * rows[row, x].conjugate()
                for y in range(x + 1):
                    factor[x, y] += scaled * rows[row, y]
    factorise(factor, width)


@lean
def _transmit(
    slot: ManagerSlot,
    outlook: Outlook,
    beams: Beams,
    streams: Streams,
    k: int,
    width: int,
    filling: bool,
) -> None:
    """The transmitter step for one stream: its beam, its price and its power."""
    user, beam, floor = streams.user[k], streams.beam[k], streams.floor[k]
    priority, most_sinr = slot.priority[user], outlook.most_sinr[slot.level[user]]
    reach = max(_solve(streams.factor, width, streams.rows[streams.own_row[k]], beam), 1e-100)
    # Gain for each unit of price, once the user's own term is taken out of the sum.
    gain = reach / max(1 - streams.leak_price[k] * reach, _TOLERANCE)
    norm = 1e-200
    for x in range(width):
        norm += squared(beam[x])
    beams.price_per_w[user] = reach * reach / (gain * norm)
    if filling:
        sinr = max(priority * gain / floor - 1, _LEAST_FIRST_SINR)
    else:
        sinr = squared(streams.weight[k] * streams.signal[k] * reach / floor) / floor
    # A user that can send all it has is worth only the price of doing so.
    streams.weight[k] = min(priority, (1 + most_sinr) * floor / gain)
    streams.signal[k] = math.sqrt(min(sinr, most_sinr) * floor)
    streams.sent_w[k] = squared(streams.signal[k]) * norm / (reach * reach)
    for x in range(beam.size):
        beam[x] = beam[x] * (1 / math.sqrt(norm)) if x < width else 0


@lean
def _hold_to_peak(
    slot: ManagerSlot, beams: Beams, streams: Streams, group: int, stations: Ints
) -> None:
    """As `peak.reprice` does. The cluster then backs off, so that others hear what is possible."""
    station_w, antennas, kept = beams.per_price, slot.channel.shape[2], 1.0
    for j in range(stations.size):
        station_w[j] = 0.0
    for k in range(streams.first[group], streams.first[group + 1]):
        surcharge, least = 0.0, 1e-200
        for x in range(stations.size * antennas):
            station, part = stations[x // antennas], squared(streams.beam[k, x])
            station_w[x // antennas] += streams.sent_w[k] * part
            surcharge += (beams.station_price[station] - slot.multiplier[station]) * part
            least += slot.multiplier[station] * part
        user = streams.user[k]
        beams.price_per_w[user] = max(beams.price_per_w[user] - surcharge, least)
    for j, station in enumerate(stations):
        base, price = slot.multiplier[station], beams.station_price[station]
        beams.station_price[station] = next_price(base, price, station_w[j], slot.peak_w)
        kept = min(kept, slot.peak_w / station_w[j])
    for k in range(streams.first[group], streams.first[group + 1]):
        streams.sent_w[k] *= kept
        streams.signal[k] *= math.sqrt(kept)


@lean
def _spread(streams: Streams, group: int, width: int, antennas: int) -> None:
    """Add what the cluster's streams send to the floor of everyone who hears them."""
    beam = streams.beam
    for k in range(streams.first[group], streams.first[group + 1]):
        for row in range(streams.first_row[group], streams.first_row[group + 1]):
            field, missed = 0j, 0.0
            for x in range(width):
                field += streams.rows[row, x] * beam[k, x]
            for x in range(width if streams.inexact else 0):
                missed += streams.unknown[row, x // antennas] * squared(beam[k, x])
            heard = missed + (row != streams.own_row[k]) * squared(field)
            streams.next_floor[streams.hearer[row]] += streams.sent_w[k] * heard


@inline
def _hand_over(beams: Beams, streams: Streams, count: int) -> None:
    users, positions, antennas = beams.precoder.shape
    for user in range(users):
        silence(beams.precoder, user)
    for k in range(count):
        for j in range(positions):
            for a in range(antennas):
                beams.precoder[streams.user[k], j, a] = streams.beam[k, j * antennas + a]


@lean
def _solve(factor: Complexes, size: int, channel: Complexes, out: Complexes) -> float:
    """Set `out` to A⁻¹ hᴴ, and return h A⁻¹ hᴴ."""
    for i in range(size):
        out[i] = channel[i].conjugate()
    return substitute(factor, size, out)
