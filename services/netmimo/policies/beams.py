"""Precoders for one cluster at a time, which weigh each leak against the price of avoiding it."""

import math

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.jit import inline, kernel
from netmimo.radio.precoding import squared

_TOLERANCE = 1e-12


@kernel
def price_stations(
    active: Ints,
    cluster_stations: Ints,
    member_start: Ints,
    member_user: Ints,
    member_gain: Floats,
    station_of_user: Ints,
    multiplier: Floats,
    harm_per_w: Floats,
    harm_price: Floats,
    scale: float,
    out: Floats,
) -> None:
    """A watt's price at each station: its multiplier, and its mean harm outside its cluster."""
    for cluster in active:
        for j in range(cluster_stations.shape[1]):
            station = cluster_stations[cluster, j]
            if station < 0:
                break
            harm = harm_per_w[station]
            for member in range(member_start[cluster], member_start[cluster + 1]):
                user = member_user[member]
                if station_of_user[user] != station:
                    harm -= scale * harm_price[user] * member_gain[member, j]
            out[station] = multiplier[station] + max(harm, 0.0)


@kernel
def price_beams(
    precoder: Complexes,
    users: Ints,
    station_of_user: Ints,
    pattern: Ints,
    cluster_stations: Ints,
    station_price: Floats,
    out: Floats,
) -> None:
    """The price of a watt sent along each user's precoder."""
    for user in users:
        out[user] = 0.0
        for j, station in enumerate(cluster_stations[pattern[station_of_user[user]]]):
            if station >= 0:
                for a in range(precoder.shape[2]):
                    out[user] += station_price[station] * squared(precoder[user, j, a])


@inline
def _solve_hermitian(matrix: Complexes, size: int, column: Complexes) -> None:
    """By Cholesky factorisation of the lower triangle. Overwrites both arguments."""
    for i in range(size):
        pivot = matrix[i, i].real
        least = _TOLERANCE * pivot
        for k in range(i):
            entry = matrix[i, k]
            for x in range(k):
                entry -= matrix[i, x] * matrix[k, x].conjugate()
            matrix[i, k] = entry * matrix[k, k].real
            pivot -= squared(matrix[i, k])
            column[i] -= matrix[i, k] * column[k]
        matrix[i, i] = 1 / math.sqrt(max(pivot, least))
        column[i] *= matrix[i, i].real
    for i in range(size - 1, -1, -1):
        for x in range(i + 1, size):
            column[i] -= matrix[x, i].conjugate() * column[x]
        column[i] *= matrix[i, i].real


@kernel
def regularise(
    channel: Complexes,
    active: Ints,
    cluster_stations: Ints,
    member_start: Ints,
    member_user: Ints,
    unknown_gain: Floats,
    selected: Bools,
    level: Ints,
    priority: Floats,
    most_sinr: Floats,
    floor: Floats,
    station_price: Floats,
    keep_weak: bool,
    precoder: Complexes,
    price_per_w: Floats,
) -> None:
    """w = (diag(station price) + Σ π hᴴ h)⁻¹ hᴴ over the cluster's other users, and its price.

    π is what a unit of leakage costs a user that water-fills: priority / floor - 1 / gain. The
    inverse is taken among users (Woodbury), who are fewer than antennas. Gain that a channel
    estimate misses cannot be steered, and so adds to a station's price.
    """
    positions, antennas = channel.shape[1:]
    most = 0
    for cluster in active:
        most = max(most, member_start[cluster + 1] - member_start[cluster])
    most = min(most, positions * antennas)
    gram = np.empty((most, most, positions), dtype=np.complex128)
    matrix, cross = np.empty((most, most), dtype=np.complex128), np.empty(most, dtype=np.complex128)
    column = np.empty(most, dtype=np.complex128)
    members, users, others = (
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.empty(most, np.int64),
    )
    leak_price, per_price = np.empty(most), np.empty(positions)

    for cluster in active:
        size = count = 0
        while size < positions and cluster_stations[cluster, size] >= 0:
            size += 1
        for member in range(member_start[cluster], member_start[cluster + 1]):
            user = member_user[member]
            for j in range(positions):
                for a in range(antennas):
                    precoder[user, j, a] = 0
            if selected[user] and priority[user] > 0:
                members[count], users[count] = member, user
                count += 1
        for k in range(count):
            user, gain = users[k], 1e-100
            for j in range(size):
                for i in range(k + 1):
                    entry = 0j
                    for a in range(antennas):
                        entry += channel[user, j, a] * channel[users[i], j, a].conjugate()
                    gram[k, i, j], gram[i, k, j] = entry, entry.conjugate()
                gain += gram[k, k, j].real / station_price[cluster_stations[cluster, j]]
            leak_price[k] = min(
                priority[user] / floor[user] - 1 / gain, most_sinr[level[user]] / gain
            )

        for k in range(count):
            user, rank = users[k], 0
            for i in range(count):
                others[rank] = i
                rank += i != k and leak_price[i] > 0
            alone = 0.0
            for j in range(size):
                price = station_price[cluster_stations[cluster, j]]
                for i in range(rank):
                    price += leak_price[others[i]] * unknown_gain[members[others[i]], j]
                per_price[j] = 1 / price
                alone += gram[k, k, j].real * per_price[j]
            for i in range(rank):
                for x in range(i + 1):
                    entry = 0j
                    for j in range(size):
                        entry += gram[others[i], others[x], j] * per_price[j]
                    matrix[i, x] = entry
                matrix[i, i] += 1 / leak_price[others[i]]
                entry = 0j
                for j in range(size):
                    entry += gram[others[i], k, j] * per_price[j]
                cross[i] = column[i] = entry
            _solve_hermitian(matrix, rank, column)
            gain = alone
            for i in range(rank):
                gain -= (cross[i].conjugate() * column[i]).real
            gain = max(gain, _TOLERANCE * alone, 1e-100)
            leak_price[k] = min(
                priority[user] / floor[user] - 1 / gain, most_sinr[level[user]] / gain
            )
            if priority[user] * gain <= 1 and not (keep_weak and gain > 1e-100):
                continue
            norm = 0.0
            for j in range(size):
                for a in range(antennas):
                    entry = channel[user, j, a].conjugate()
                    for i in range(rank):
                        entry -= channel[users[others[i]], j, a].conjugate() * column[i]
                    precoder[user, j, a] = entry * per_price[j]
                    norm += squared(precoder[user, j, a])
            norm = max(norm, 1e-200)
            price_per_w[user], shrink = gain / norm, 1 / math.sqrt(norm)
            for j in range(size):
                for a in range(antennas):
                    precoder[user, j, a] *= shrink


@kernel
def opening_prices(
    active: Ints,
    cluster_stations: Ints,
    member_start: Ints,
    member_user: Ints,
    priority: Floats,
    base: Floats,
    peak_w: float,
) -> Floats:
    price = base.copy()
    for cluster in active:
        worth = priority[member_user[member_start[cluster] : member_start[cluster + 1]]].sum()
        stations = cluster_stations[cluster][cluster_stations[cluster] >= 0]
        for station in stations:
            price[station] = max(base[station], 0.7 * worth / (stations.size * peak_w))
    return price


@kernel
def reprice(
    channel: Complexes,
    precoder: Complexes,
    active: Ints,
    cluster_stations: Ints,
    member_start: Ints,
    member_user: Ints,
    priority: Floats,
    price_per_w: Floats,
    floor: Floats,
    most_sinr: Floats,
    base: Floats,
    peak_w: float,
    price: Floats,
) -> None:
    """Move the prices towards the peak limit, and take the surcharges out of `price_per_w`."""
    for cluster in active:
        stations = cluster_stations[cluster][cluster_stations[cluster] >= 0]
        station_w, norm = np.zeros(stations.size), np.zeros(stations.size)
        for user in member_user[member_start[cluster] : member_start[cluster + 1]]:
            received, extra, least = 0j, 0.0, 0.0
            for j, station in enumerate(stations):
                norm[j] = 0
                for a in range(channel.shape[2]):
                    received += channel[user, j, a] * precoder[user, j, a]
                    norm[j] += squared(precoder[user, j, a])
                extra += (price[station] - base[station]) * norm[j]
                least += base[station] * norm[j]
            if squared(received) > 0:
                floor_w = floor[user] / squared(received)
                power_w = max(priority[user] / price_per_w[user] - floor_w, 0)
                station_w += min(power_w, most_sinr[user] * floor_w) * norm
                price_per_w[user] = max(price_per_w[user] - extra, least)
        for j, station in enumerate(stations):
            price[station] = max(base[station], price[station] * max(station_w[j] / peak_w, 0.25) ** 0.5)
