"""Precoders for one cluster at a time, which weigh each leak against the price of avoiding it."""

import math

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.jit import ArrayRecord, entry, inline, lean
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.slots import ManagerSlot, active_clusters, active_users
from netmimo.policies.numerics.outlook import Outlook
from netmimo.radio.clusters import members_of, stations_of
from netmimo.radio.hermitian import TOLERANCE, eliminate, substitute
from netmimo.radio.precoding import shrink, silence, squared


class Beams(ArrayRecord):
    """The terms of a slot's precoders, the precoders, and working space for one cluster."""

    selected: Bools  # (users,)
    base_price: Floats  # (stations,) of a watt: the multiplier, and its harm outside the cluster
    station_price: Floats  # (stations,) the same, with a surcharge under a peak limit
    unknown_gain: Floats  # (members, positions) the mean gain that a channel estimate misses
    precoder: Complexes
    price_per_w: Floats  # (users,) of a watt along the precoder, with its leakage

    # By a stream's place in the cluster:
    members: Ints
    users: Ints
    others: Ints  # the places of those whose leakage has a price
    leak_price: Floats
    gram: Complexes  # (streams, streams, positions)
    matrix: Complexes
    cross: Complexes
    column: Complexes
    per_price: Floats  # (positions,)

    @classmethod
    def empty(cls, setup: Setup, member_gain: Floats) -> "Beams":
        network, positions = setup.network, setup.clusters.stations.shape[1]
        most = min(setup.clusters.most_users, positions * network.antennas)
        clusters = setup.clusters
        stations = np.repeat(clusters.stations, np.diff(clusters.member_start), axis=0)
        members, users, others = np.zeros((3, most), dtype=np.int64)
        return cls(
            selected=np.ones(network.users, dtype=np.bool_),
            base_price=np.ones(network.stations),
            station_price=np.ones(network.stations),
            unknown_gain=member_gain * setup.unknown_share(clusters.member_user[:, None], stations),
            precoder=np.zeros((network.users, positions, network.antennas), dtype=np.complex128),
            price_per_w=np.ones(network.users),
            members=members,
            users=users,
            others=others,
            leak_price=np.zeros(most),
            gram=np.zeros((most, most, positions), dtype=np.complex128),
            matrix=np.zeros((most, most), dtype=np.complex128),
            cross=np.zeros(most, dtype=np.complex128),
            column=np.zeros(most, dtype=np.complex128),
            per_price=np.zeros(positions),
        )


@entry
@lean
def price_stations(slot: ManagerSlot, outlook: Outlook, beams: Beams) -> None:
    """A watt's price at each station: its multiplier, and its mean harm outside its cluster."""
    for cluster in active_clusters(slot):
        for j, station in enumerate(stations_of(slot.clusters, cluster)):
            harm = outlook.harm_per_w[station]
            for member in members_of(slot.clusters, cluster):
                user = slot.clusters.member_user[member]
                if slot.network.station_of_user[user] != station:
                    price = outlook.interference_price * outlook.harm_price[user]
                    harm -= price * outlook.member_gain[member, j]
            beams.base_price[station] = slot.multiplier[station] + max(harm, 0.0)
            beams.station_price[station] = beams.base_price[station]


@entry
@lean
def price_beams(slot: ManagerSlot, beams: Beams) -> None:
    """The price of a watt sent along each user's precoder, where that leaks nothing."""
    for user in active_users(slot):
        beams.price_per_w[user] = 0.0
        for j, station in enumerate(slot.serving.stations[user]):
            for a in range(beams.precoder.shape[2] if station >= 0 else 0):
                part = squared(beams.precoder[user, j, a])
                beams.price_per_w[user] += beams.station_price[station] * part


@entry
@lean
def regularise(slot: ManagerSlot, outlook: Outlook, beams: Beams) -> None:
    """w = (diag(station price) + Σ π hᴴ h)⁻¹ hᴴ over the cluster's other users, and its price.

    π is what a unit of leakage costs a user that water-fills: priority / floor - 1 / gain. The
    inverse is taken among users (Woodbury), who are fewer than antennas. Gain that a channel
    estimate misses cannot be steered, and so adds to a station's price.
    """
    for cluster in active_clusters(slot):
        stations = stations_of(slot.clusters, cluster)
        count = list_streams(slot, beams, cluster)
        for k in range(count):
            gain = _correlate(slot.channel, beams, stations, k)
            beams.leak_price[k] = leak_price(slot, outlook, beams.users[k], gain / outlook.gap)
        for k in range(count):
            user, rank = beams.users[k], 0
            for i in range(count):
                beams.others[rank] = i
                rank += i != k and beams.leak_price[i] > 0
            gain = _solve_stream(beams, stations, k, rank)
            beams.leak_price[k] = leak_price(slot, outlook, user, gain / outlook.gap)
            # A surcharge is only a guess, so it must not cost a weak user its precoder.
            if slot.priority[user] * gain > 1 or (slot.peak_w < math.inf and gain > 1e-100):
                beams.price_per_w[user] = gain / _steer(slot.channel, beams, stations, user, rank)


@inline
def leak_price(slot: ManagerSlot, outlook: Outlook, user: int, gain: float) -> float:
    filling = slot.priority[user] / outlook.floor[user] - 1 / gain
    return float(min(filling, outlook.most_sinr[slot.level[user]] / gain))


@lean
def list_streams(slot: ManagerSlot, beams: Beams, cluster: int) -> int:
    count = 0
    for member in members_of(slot.clusters, cluster):
        user = slot.clusters.member_user[member]
        silence(beams.precoder, user)
        if beams.selected[user] and slot.priority[user] > 0 and count < beams.users.size:
            beams.members[count], beams.users[count] = member, user
            count += 1
    return count


@lean
def _correlate(channel: Complexes, beams: Beams, stations: Ints, k: int) -> float:
    """Fill row k of the Gram matrix at each station. Returns its gain for a unit price, alone."""
    user, gain = beams.users[k], 1e-100
    for j, station in enumerate(stations):
        for i in range(k + 1):
            total = 0j
            for a in range(channel.shape[2]):
                total += channel[user, j, a] * channel[beams.users[i], j, a].conjugate()
            beams.gram[k, i, j], beams.gram[i, k, j] = total, total.conjugate()
        gain += beams.gram[k, k, j].real / beams.station_price[station]
    return gain


@lean
def _solve_stream(beams: Beams, stations: Ints, k: int, rank: int) -> float:
    """Set `column` to how much stream k steers away from each other one. Returns its gain."""
    gram, others, per_price, alone = beams.gram, beams.others, beams.per_price, 0.0
    for j, station in enumerate(stations):
        price = beams.station_price[station]
        for i in range(rank):
            price += beams.leak_price[others[i]] * beams.unknown_gain[beams.members[others[i]], j]
        per_price[j] = 1 / price
        alone += gram[k, k, j].real * per_price[j]
    for i in range(rank):
        for x in range(i + 1):
            total = 0j
            for j in range(stations.size):
                total += gram[others[i], others[x], j] * per_price[j]
            beams.matrix[i, x] = total
        beams.matrix[i, i] += 1 / beams.leak_price[others[i]]
        least = TOLERANCE * beams.matrix[i, i].real
        beams.matrix[i, i] = 1 / math.sqrt(max(eliminate(beams.matrix, i), least))
        total = 0j
        for j in range(stations.size):
            total += gram[others[i], k, j] * per_price[j]
        beams.cross[i] = beams.column[i] = total
    substitute(beams.matrix, rank, beams.column)
    gain = alone
    for i in range(rank):
        gain -= (beams.cross[i].conjugate() * beams.column[i]).real
    return max(gain, TOLERANCE * alone, 1e-100)


@lean
def _steer(channel: Complexes, beams: Beams, stations: Ints, user: int, rank: int) -> float:
    """Set the user's precoder from `column`, at unit norm. Returns the squared norm that it had."""
    norm = 0.0
    for j in range(stations.size):
        for a in range(channel.shape[2]):
            weight = channel[user, j, a].conjugate()
            for i in range(rank):
                weight -= channel[beams.users[beams.others[i]], j, a].conjugate() * beams.column[i]
            beams.precoder[user, j, a] = weight * beams.per_price[j]
            norm += squared(beams.precoder[user, j, a])
    norm = max(norm, 1e-200)
    shrink(beams.precoder, user, stations.size, 1 / math.sqrt(norm))
    return norm
