"""Precoders under serving sets, each from one user's neighbourhood alone.

    w = (diag(price) + Σ π hᴴ h)⁻¹ hᴴ  on the user's own stations, summed over its neighbours.

This is the partial MMSE precoder of cell-free MIMO, with queues in place of fixed weights. π is
what a unit of leakage costs a neighbour at its present priority. A station's price is its
multiplier, and the mean harm of a watt to the users whose channels the manager does not have.
"""

import math

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints
from netmimo.jit import ArrayRecord, entry, inline, lean
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.slots import ManagerSlot, active_users
from netmimo.policies.numerics.outlook import Outlook, unknown_gain
from netmimo.policies.numerics.peak import expected_w, next_price
from netmimo.policies.numerics.turns import Turns, chances, rank_users
from netmimo.radio.clusters import users_of
from netmimo.radio.hermitian import factorise, substitute
from netmimo.radio.overlap import Overlap, list_neighbours, served_by, set_of
from netmimo.radio.precoding import shrink, silence, squared

_PEAK_STEPS = 4
_POWER_SHARE = 0.75  # of what a neighbour pays is for watts, and the rest for leakage
# A beam steers round at most this many neighbours for each antenna; the rest add to its price.
_SPARED_PER_ANTENNA, _MOST_SPARED = 2, 64


class LocalBeams(ArrayRecord):
    """The slot's precoders, and working space for one user."""

    unknown_gain: Floats  # (users, links) the mean gain that an estimate misses
    turns: Turns
    precoder: Complexes
    price_per_w: Floats  # (users,) of a watt along the precoder, with its leakage
    leak_price: Floats  # (users,) π of the present user's neighbours

    base_price: Floats  # (positions,) as are the next three
    price: Floats  # with a surcharge under a peak limit
    others_worth: Floats  # what the neighbours would spend at each station
    per_price: Floats
    threat: Floats  # (users,) by a neighbour's place in the list: what ignoring it would cost
    spared: Ints  # the neighbours that the beam steers round
    rows: Complexes  # (spared, positions, antennas) their channels
    matrix: Complexes
    column: Complexes

    @classmethod
    def empty(cls, setup: Setup) -> "LocalBeams":
        users, shape = setup.network.users, (setup.positions, setup.network.antennas)
        most = min(users, _SPARED_PER_ANTENNA * math.prod(shape), _MOST_SPARED)
        base_price, price, others_worth, per_price = np.ones((4, setup.positions))
        return cls(
            unknown_gain=unknown_gain(setup, setup.links.station),
            turns=Turns.empty(setup),
            precoder=np.zeros((users, *shape), dtype=np.complex128),
            price_per_w=np.ones(users),
            leak_price=np.zeros(users),
            base_price=base_price,
            price=price,
            others_worth=others_worth,
            per_price=per_price,
            threat=np.zeros(users),
            spared=np.zeros(most, dtype=np.int64),
            rows=np.zeros((most, *shape), dtype=np.complex128),
            matrix=np.zeros((most, most), dtype=np.complex128),
            column=np.zeros(most, dtype=np.complex128),
        )


@entry
@lean
def steer_locally(slot: ManagerSlot, overlap: Overlap, outlook: Outlook, beams: LocalBeams) -> None:
    """Set each user's unit-norm precoder, and the price of a watt along it."""
    rank_users(slot, overlap, outlook, beams.turns)
    for user in active_users(slot):
        silence(beams.precoder, user)
        stations = set_of(slot.serving, user)
        if slot.priority[user] <= 0 or stations.size == 0:
            continue
        neighbours = overlap.neighbours[: list_neighbours(overlap, user)]
        if not chances(slot, beams.turns, user, neighbours, beams.leak_price):
            continue
        for other in neighbours:
            beams.leak_price[other] *= beams.turns.spent[other] / outlook.floor[other]
        _price_stations(slot, outlook, beams, user, neighbours)
        rank = _choose_spared(slot, outlook, beams, stations, neighbours)
        if slot.peak_w < math.inf:
            _surcharge(slot, overlap, outlook, beams, user, rank)
        _steer(slot, beams, user, stations.size, rank)


@lean
def _price_stations(
    slot: ManagerSlot, outlook: Outlook, beams: LocalBeams, user: int, neighbours: Ints
) -> None:
    gain_per_w, link_of = slot.network.gain_per_w, outlook.links.of_station
    for j, station in enumerate(set_of(slot.serving, user)):
        known = outlook.harm_price[user] * gain_per_w[user, station]
        missed = 0.0
        for other in neighbours:
            link = link_of[other, station]
            if link >= 0:
                known += outlook.harm_price[other] * gain_per_w[other, station]
                missed += beams.leak_price[other] * beams.unknown_gain[other, link]
        for other in users_of(slot.clusters, station):  # `harm_per_w` leaves these out.
            known -= outlook.harm_price[other] * gain_per_w[other, station]
        harm = max(outlook.harm_per_w[station] - outlook.interference_price * known, 0.0)
        beams.price[j] = slot.multiplier[station] + harm + missed


@lean
def _choose_spared(
    slot: ManagerSlot, outlook: Outlook, beams: LocalBeams, stations: Ints, neighbours: Ints
) -> int:
    """Fill `spared` and `rows`, and count them."""
    link_of, antennas, threatened = outlook.links.of_station, slot.channel.shape[2], 0
    for i, other in enumerate(neighbours):
        beams.threat[i] = 0.0
        for j in range(stations.size if beams.leak_price[other] > 0 else 0):
            strength = _strength(slot, other, link_of[other, stations[j]])
            beams.threat[i] += beams.leak_price[other] * strength / beams.price[j]
        threatened += beams.threat[i] > 0
    rank = min(threatened, beams.spared.size)
    for k in range(rank):
        worst = 0
        for i in range(neighbours.size):
            worst = i if beams.threat[i] > beams.threat[worst] else worst
        beams.threat[worst], beams.spared[k] = 0.0, neighbours[worst]
        for j, station in enumerate(stations):
            link = link_of[neighbours[worst], station]
            for a in range(antennas):
                beams.rows[k, j, a] = slot.links[neighbours[worst], link, a] if link >= 0 else 0
    for i, other in enumerate(neighbours):
        for j in range(stations.size if beams.threat[i] > 0 else 0):
            strength = _strength(slot, other, link_of[other, stations[j]])
            beams.price[j] += beams.leak_price[other] * strength / antennas
    return rank


@inline
def _strength(slot: ManagerSlot, user: int, link: int) -> float:
    total = 0.0
    for a in range(slot.links.shape[2] if link >= 0 else 0):
        total += squared(slot.links[user, link, a])
    return total


@lean
def _steer(slot: ManagerSlot, beams: LocalBeams, user: int, size: int, rank: int) -> None:
    """The inverse is taken among the neighbours (Woodbury), who are seldom as many as antennas."""
    rows, own, antennas = beams.rows, slot.channel[user], slot.channel.shape[2]
    for j in range(size):
        beams.per_price[j] = 1 / beams.price[j]
    for k in range(rank):
        for i in range(k + 1):
            beams.matrix[k, i] = _product(rows[k], rows[i], beams.per_price[:size])
        beams.matrix[k, k] += 1 / beams.leak_price[beams.spared[k]]
        beams.column[k] = _product(rows[k], own, beams.per_price[:size])
    factorise(beams.matrix, rank)
    substitute(beams.matrix, rank, beams.column)
    gain = norm = 0.0
    for j in range(size):
        for a in range(antennas):
            weight = own[j, a].conjugate()
            for k in range(rank):
                weight -= rows[k, j, a].conjugate() * beams.column[k]
            beams.precoder[user, j, a] = weight = weight * beams.per_price[j]
            gain, norm = gain + (own[j, a] * weight).real, norm + squared(weight)
    # A surcharge is only a guess, so it must not cost a weak user its precoder.
    if slot.priority[user] * gain > 1 or (slot.peak_w < math.inf and gain > 1e-100):
        beams.price_per_w[user] = gain / norm
        shrink(beams.precoder, user, size, 1 / math.sqrt(norm))
    else:
        silence(beams.precoder, user)


@inline
def _product(one: Complexes, other: Complexes, weight: Floats) -> complex:
    total = 0j
    for j in range(weight.size):
        part = 0j
        for a in range(one.shape[1]):
            part += one[j, a] * other[j, a].conjugate()
        total += part * weight[j]
    return total


@lean
def _surcharge(
    slot: ManagerSlot, overlap: Overlap, outlook: Outlook, beams: LocalBeams, user: int, rank: int
) -> None:
    """Raise `price` until each station is near the peak, guessing what its other users take."""
    stations, part = set_of(slot.serving, user), beams.turns.part
    for j, station in enumerate(stations):
        beams.base_price[j], beams.others_worth[j] = beams.price[j], 0.0
        for other in served_by(overlap, station):
            if other != user and beams.leak_price[other] > 0:
                spent = beams.leak_price[other] * outlook.floor[other]
                beams.others_worth[j] += _POWER_SHARE * spent * part[other, station]
        worth = beams.others_worth[j] + slot.priority[user] * part[user, station]
        beams.price[j] = max(beams.price[j], worth / slot.peak_w)
    for _ in range(_PEAK_STEPS):
        _steer(slot, beams, user, stations.size, rank)
        power_w = max(expected_w(slot, outlook, beams.precoder, beams.price_per_w, user), 0.0)
        for j in range(stations.size):
            load_w = beams.others_worth[j] / beams.price[j]
            for a in range(slot.channel.shape[2]):
                load_w += power_w * squared(beams.precoder[user, j, a])
            beams.price[j] = next_price(beams.base_price[j], beams.price[j], load_w, slot.peak_w)
