"""Zero forcing within clusters.

Channels and precoders are (users, cluster positions, antennas) arrays: entry [u, j] belongs to
the j-th station of user u's cluster. User u receives Σ channel[u] · precoder[u], unconjugated.
"""

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.jit import inline, kernel, lean

# A user keeping less than this share of its gain beside stronger users depends on them.
_RANK_TOLERANCE = 1e-10


@inline
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def zero_force(
    channel: Complexes,
    active: Ints,
    cluster_stations: Ints,
    member_start: Ints,
    member_user: Ints,
    priority: Floats,
    nulled: Bools,
    station_cost: Floats,
    slack: Floats,
    deficient: Ints,
    precoder: Complexes,
) -> None:
    """Minimise Σ_b cost_b ‖w_b‖² with unit gain at w's user and none at the others nulled.

    With D = diag(1 / cost) this is W = D Hᴴ (H D Hᴴ + diag(slack))⁻¹, by Cholesky factorisation.
    Positive slack softens a user's null into a price of 1 / slack on the leakage.
    Users that are nulled and have positive priority get a unit-norm precoder; the others zero.
    A user that depends on stronger ones is left out, and counted in deficient[cluster].
    """
    positions, antennas = channel.shape[1:]
    most = 0
    for cluster in active:
        most = max(most, member_start[cluster + 1] - member_start[cluster])
    rows = np.empty((most, positions * antennas), dtype=np.complex128)
    factor = np.empty((most, most), dtype=np.complex128)
    column = np.empty(most, dtype=np.complex128)
    strength, scale = np.empty(most), np.empty(positions)
    order = np.empty(most, dtype=np.int64)

    for cluster in active:
        size = 0
        while size < positions and cluster_stations[cluster, size] >= 0:
            scale[size] = 1 / np.sqrt(station_cost[cluster_stations[cluster, size]])
            size += 1
        users = member_user[member_start[cluster] : member_start[cluster + 1]]
        count = 0
        for k in range(users.size):
            user = users[k]
            for j in range(positions):
                for a in range(antennas):
                    precoder[user, j, a] = 0
            if not nulled[user]:
                continue
            total = 0.0
            for j in range(size):
                for a in range(antennas):
                    rows[k, j * antennas + a] = channel[user, j, a] * scale[j]
                    total += squared(rows[k, j * antennas + a])
            strength[k] = total
            place = count
            while place > 0 and strength[order[place - 1]] < total:
                order[place] = order[place - 1]
                place -= 1
            order[place] = k
            count += 1

        rank = _factorise(rows, size * antennas, strength, users, slack, order, count, factor)
        deficient[cluster] += count - rank
        for target in range(rank):
            user = users[order[target]]
            if priority[user] <= 0:
                continue
            _solve_unit(factor, rank, target, column)
            norm = 0.0
            for j in range(size):
                for a in range(antennas):
                    weight = 0j
                    for i in range(rank):
                        weight += rows[order[i], j * antennas + a].conjugate() * column[i]
                    precoder[user, j, a] = weight * scale[j]
                    norm += squared(precoder[user, j, a])
            shrink = 1 / np.sqrt(norm) if norm > 0 else 0.0
            for j in range(size):
                for a in range(antennas):
                    precoder[user, j, a] *= shrink


@lean
def _factorise(
    rows: Complexes,
    width: int,
    strength: Floats,
    users: Ints,
    slack: Floats,
    order: Ints,
    count: int,
    factor: Complexes,
) -> int:
    """Cholesky factor of the Gram matrix, its diagonal inverted. Dependent rows leave order."""
    rank = 0
    for place in range(count):
        k = order[place]
        pivot = strength[k] + slack[users[k]]
        for i in range(rank):
            entry = 0j
            for x in range(width):
                entry += rows[k, x] * rows[order[i], x].conjugate()
            for x in range(i):
                entry -= factor[rank, x] * factor[i, x].conjugate()
            factor[rank, i] = entry * factor[i, i].real
            pivot -= squared(factor[rank, i])
        if strength[k] > 1e-100 and pivot > _RANK_TOLERANCE * strength[k]:
            factor[rank, rank] = 1 / np.sqrt(pivot)
            order[rank] = k
            rank += 1
    return rank


@lean
def _solve_unit(factor: Complexes, rank: int, target: int, column: Complexes) -> None:
    """One column of the Gram matrix's inverse."""
    for i in range(rank):
        entry = 1 + 0j if i == target else 0j
        for x in range(i):
            entry -= factor[i, x] * column[x]
        column[i] = entry * factor[i, i].real
    for i in range(rank - 1, -1, -1):
        entry = column[i]
        for x in range(i + 1, rank):
            entry -= factor[x, i].conjugate() * column[x]
        column[i] = entry * factor[i, i].real
