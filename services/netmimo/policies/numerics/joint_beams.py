"""WMMSE for users that all have the same serving stations: see `wmmse.py` for its steps.

Every beam then has the same matrix diag(price) + Σ π hᴴ h, so the work can be done among the
users, however many antennas there are. With G = H diag(price)⁻¹ Hᴴ and B = (G + diag(π)⁻¹)⁻¹:

    user k's beam is column k of diag(price)⁻¹ Hᴴ B;
    user i receives δ_ik - B_ik / π_i from it;
    its gain for a unit of price is 1 / B_kk - 1 / π_k.
"""

import math

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints
from netmimo.jit import ArrayRecord, entry, lean
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.slots import ManagerSlot
from netmimo.policies.numerics.outlook import Outlook, unknown_gain
from netmimo.policies.numerics.peak import next_price, opening_price
from netmimo.radio.hermitian import factorise, substitute
from netmimo.radio.overlap import set_of
from netmimo.radio.precoding import shrink, silence, squared

# A stream without power never regains any, so each starts with this SINR at least.
_LEAST_FIRST_SINR = 0.1
# π times the gain alone stays above this, which keeps B well conditioned.
_LEAST_LEAK = 1e-7
_STREAMS_PER_ANTENNA = 2


class JointBeams(ArrayRecord):
    """The slot's precoders, and working space."""

    inexact: bool
    unknown_gain: Floats  # (users, stations) the mean gain that an estimate misses
    precoder: Complexes
    price_per_w: Floats  # (users,) of a watt along the precoder, with its leakage
    promise: Floats  # (users,) by which streams are given out, if there are too few

    price: Floats  # (positions,) with a surcharge under a peak limit; as are the next two
    per_price: Floats  # the inverse, with the harm that no beam can avoid
    station_w: Floats

    user: Ints  # (streams,) as are the next six
    leak_price: Floats
    floor: Floats
    signal: Floats  # the power received
    weight: Floats
    gain: Floats
    scale: Floats  # what the beam is sent with, squared
    gram: Complexes  # (streams, streams) as are the next two
    factor: Complexes
    inverse: Complexes  # row k is column k of B

    @classmethod
    def empty(cls, setup: Setup) -> "JointBeams":
        users, shape = setup.network.users, (setup.positions, setup.network.antennas)
        most = min(users, _STREAMS_PER_ANTENNA * math.prod(shape))
        price, per_price, station_w = np.ones((3, setup.positions))
        leak_price, floor, signal, weight, gain, scale = np.zeros((6, most))
        gram, factor, inverse = np.zeros((3, most, most), dtype=np.complex128)
        return cls(
            inexact=setup.error_share > 0,
            unknown_gain=unknown_gain(setup, np.arange(setup.network.stations)),
            precoder=np.zeros((users, *shape), dtype=np.complex128),
            price_per_w=np.ones(users),
            promise=np.zeros(users),
            price=price,
            per_price=per_price,
            station_w=station_w,
            user=np.zeros(most, dtype=np.int64),
            leak_price=leak_price,
            floor=floor,
            signal=signal,
            weight=weight,
            gain=gain,
            scale=scale,
            gram=gram,
            factor=factor,
            inverse=inverse,
        )


@entry
@lean
def steer_jointly(slot: ManagerSlot, outlook: Outlook, beams: JointBeams, iterations: int) -> None:
    """Set unit-norm precoders, and the price of a watt along each with its harm to other users."""
    stations, limited = set_of(slot.serving, 0), slot.peak_w < math.inf
    count = _list_streams(slot, beams, stations)
    _guess_prices(slot, outlook, beams, stations, count)
    repricing = limited or beams.inexact
    for iteration in range(iterations + 1):
        if iteration == 0 or repricing:
            _correlate(slot, beams, stations, count)
        _invert(beams, count)
        filling = iteration == 0 or limited or outlook.gap != 1
        _set_powers(slot, outlook, beams, count, filling)
        if iteration == iterations or repricing:
            _form_beams(slot, beams, stations, count)
        if limited:
            _hold_to_peak(slot, beams, stations, count)
        _listen(slot, outlook, beams, stations, count)


@lean
def _list_streams(slot: ManagerSlot, beams: JointBeams, stations: Ints) -> int:
    """Of the users with priority, the highest in priority × ln(1 + priority × gain)."""
    promise, count = beams.promise, 0
    for user in range(promise.size):
        silence(beams.precoder, user)
        gain = _gain_alone(slot, user, slot.multiplier, stations) if slot.priority[user] > 0 else 0
        promise[user] = slot.priority[user] * math.log1p(slot.priority[user] * gain)
        count += promise[user] > 0
    for _ in range(count - beams.user.size):
        least = -1
        for user in range(promise.size):
            if promise[user] > 0 and (least < 0 or promise[user] < promise[least]):
                least = user
        promise[least] = 0.0
    count = 0
    for user in range(promise.size):
        if promise[user] > 0:
            beams.user[count] = user
            count += 1
    return count


@lean
def _gain_alone(slot: ManagerSlot, user: int, price: Floats, stations: Ints) -> float:
    gain = 0.0
    for j, station in enumerate(stations):
        for a in range(slot.channel.shape[2]):
            gain += squared(slot.channel[user, j, a]) / price[station]
    return gain


@lean
def _guess_prices(
    slot: ManagerSlot, outlook: Outlook, beams: JointBeams, stations: Ints, count: int
) -> None:
    """Of watts, and of leakage to each user if it were served alone."""
    worth = 0.0
    for user in beams.user[:count]:
        worth += slot.priority[user]
    for station in stations:
        base = slot.multiplier[station]
        beams.price[station] = opening_price(base, worth, stations.size, slot.peak_w)
    for k, user in enumerate(beams.user[:count]):
        gain = _gain_alone(slot, user, beams.price, stations) / outlook.gap
        beams.floor[k], beams.weight[k] = outlook.gap * outlook.floor[user], slot.priority[user]
        filling = slot.priority[user] / outlook.floor[user] - 1 / gain
        beams.leak_price[k] = max(min(filling, outlook.most_sinr[slot.level[user]] / gain), 0)


@lean
def _correlate(slot: ManagerSlot, beams: JointBeams, stations: Ints, count: int) -> None:
    channel, users = slot.channel, beams.user[:count]
    for j, station in enumerate(stations):
        missed = 0.0
        for k, user in enumerate(users):
            missed += beams.leak_price[k] * beams.unknown_gain[user, station]
        beams.per_price[j] = 1 / (beams.price[station] + missed)
    for k in range(count):
        for i in range(k + 1):
            total = 0j
            for j in range(stations.size):
                part = 0j
                for a in range(channel.shape[2]):
                    part += channel[users[k], j, a] * channel[users[i], j, a].conjugate()
                total += part * beams.per_price[j]
            beams.gram[k, i] = total


@lean
def _invert(beams: JointBeams, count: int) -> None:
    for k in range(count):
        beams.leak_price[k] = max(beams.leak_price[k], _LEAST_LEAK / beams.gram[k, k].real)
        for i in range(k + 1):
            beams.factor[k, i] = beams.gram[k, i]
        beams.factor[k, k] += 1 / beams.leak_price[k]
    factorise(beams.factor, count)
    for k in range(count):
        for i in range(count):
            beams.inverse[k, i] = i == k
        substitute(beams.factor, count, beams.inverse[k])


@lean
def _set_powers(
    slot: ManagerSlot, outlook: Outlook, beams: JointBeams, count: int, filling: bool
) -> None:
    """By water-filling, or by the transmitter step of WMMSE."""
    for k, user in enumerate(beams.user[:count]):
        priority, most_sinr = slot.priority[user], outlook.most_sinr[slot.level[user]]
        diagonal, floor, leak = beams.inverse[k, k].real, beams.floor[k], beams.leak_price[k]
        gain = beams.gain[k] = max(1 / diagonal - 1 / leak, 1e-12 * beams.gram[k, k].real)
        if filling:
            sinr = max(priority * gain / floor - 1, _LEAST_FIRST_SINR)
        else:
            sinr = (
                (beams.weight[k] * gain / (1 + leak * gain) / floor) ** 2 * beams.signal[k] / floor
            )
        # A user that can send all it has is worth only the price of doing so.
        beams.weight[k] = min(priority, (1 + most_sinr) * floor / gain)
        beams.signal[k] = min(sinr, most_sinr) * floor
        beams.scale[k] = beams.signal[k] / (gain * diagonal) ** 2


@lean
def _form_beams(slot: ManagerSlot, beams: JointBeams, stations: Ints, count: int) -> None:
    """Set the precoders, their prices without surcharges, and the stations' powers."""
    precoder, users, antennas = beams.precoder, beams.user[:count], slot.channel.shape[2]
    for j in range(stations.size):
        beams.station_w[j] = 0.0
    for k, user in enumerate(users):
        norm, surcharge, least = 1e-200, 0.0, 0.0
        for j, station in enumerate(stations):
            part = 0.0
            for a in range(antennas):
                weight = 0j
                for i in range(count):
                    weight += slot.channel[users[i], j, a].conjugate() * beams.inverse[k, i]
                precoder[user, j, a] = weight * beams.per_price[j]
                part += squared(precoder[user, j, a])
            norm, least = norm + part, least + slot.multiplier[station] * part
            surcharge += (beams.price[station] - slot.multiplier[station]) * part
            beams.station_w[j] += beams.scale[k] * part
        cost = beams.gain[k] * beams.inverse[k, k].real ** 2
        beams.price_per_w[user] = max(cost - surcharge, least, 1e-300) / norm
        shrink(precoder, user, stations.size, 1 / math.sqrt(norm))


@lean
def _hold_to_peak(slot: ManagerSlot, beams: JointBeams, stations: Ints, count: int) -> None:
    """Move the surcharges, and back off, so that users hear what is possible."""
    kept = 1.0
    for j, station in enumerate(stations):
        base, load_w = slot.multiplier[station], beams.station_w[j]
        beams.price[station] = next_price(base, beams.price[station], load_w, slot.peak_w)
        kept = min(kept, slot.peak_w / load_w)
    for k in range(count):
        beams.signal[k] *= kept
        beams.scale[k] *= kept
    for j in range(stations.size):
        beams.station_w[j] *= kept


@lean
def _listen(
    slot: ManagerSlot, outlook: Outlook, beams: JointBeams, stations: Ints, count: int
) -> None:
    """The receiver and weight steps."""
    for i, user in enumerate(beams.user[:count]):
        heard = missed = 0.0
        for k in range(count):
            heard += (k != i) * beams.scale[k] * squared(beams.inverse[k, i])
        for j in range(stations.size if beams.inexact else 0):
            missed += beams.unknown_gain[user, stations[j]] * beams.station_w[j]
        floor = outlook.gap * (1 + heard / beams.leak_price[i] ** 2 + missed)
        beams.floor[i], signal = floor, beams.signal[i]
        beams.leak_price[i] = outlook.gap * beams.weight[i] * signal / (floor * (floor + signal))
