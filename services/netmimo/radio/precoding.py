"""Zero forcing within a cluster.

Channels and precoders are (users, cluster positions, antennas) arrays: entry [u, j] belongs to
the j-th station that serves user u. User u receives Σ channel[u] · precoder[u], unconjugated.
"""

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.jit import ArrayRecord, inline, lean
from netmimo.radio.hermitian import eliminate, substitute

# A user keeping less than this share of its gain beside stronger users depends on them.
_RANK_TOLERANCE = 1e-10


class ZeroForcing(ArrayRecord):
    """The terms of `zero_force`, its result, and its working space."""

    nulled: Bools  # (users,)
    station_cost: Floats  # (stations,) positive
    slack: Floats  # (users,)
    precoder: Complexes
    # By a user's place in the cluster:
    rows: Complexes  # its channel, scaled by the costs
    strength: Floats
    order: Ints  # places of the nulled users, strongest first
    factor: Complexes
    column: Complexes
    scale: Floats  # (positions,)

    @classmethod
    def plain(cls, shape: tuple[int, ...], stations: int, most_users: int) -> "ZeroForcing":
        """Of least norm, nulling everyone. `shape` is that of the channels."""
        users, positions, antennas = shape
        return cls(
            nulled=np.ones(users, dtype=np.bool_),
            station_cost=np.ones(stations),
            slack=np.zeros(users),
            precoder=np.zeros(shape, dtype=np.complex128),
            rows=np.zeros((most_users, positions * antennas), dtype=np.complex128),
            strength=np.zeros(most_users),
            order=np.zeros(most_users, dtype=np.int64),
            factor=np.zeros((most_users, most_users), dtype=np.complex128),
            column=np.zeros(most_users, dtype=np.complex128),
            scale=np.zeros(positions),
        )


@inline
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@lean
def zero_force(
    work: ZeroForcing, stations: Ints, users: Ints, channel: Complexes, priority: Floats
) -> int:
    """Minimise Σ_b cost_b ‖w_b‖² with unit gain at w's user and none at the others nulled.

    With D = diag(1 / cost) this is W = D Hᴴ (H D Hᴴ + diag(slack))⁻¹, by Cholesky factorisation.
    Positive slack softens a user's null into a price of 1 / slack on the leakage.
    Users that are nulled and have positive priority get a unit-norm precoder; the others zero.
    Returns how many users were left out because they depend on stronger ones.
    """
    for j in range(stations.size):
        work.scale[j] = 1 / np.sqrt(work.station_cost[stations[j]])
    for user in users:
        silence(work.precoder, user)
    count = _rank_by_strength(work, stations.size, users, channel)
    rank = _factorise(work, stations.size * channel.shape[2], users, count)
    for target in range(rank):
        user = users[work.order[target]]
        if priority[user] > 0:
            for i in range(rank):
                work.column[i] = 1.0 if i == target else 0.0
            substitute(work.factor, rank, work.column)
            _combine(work, stations.size, rank, user)
    return count - rank


@inline
def silence(precoder: Complexes, user: int) -> None:
    for j in range(precoder.shape[1]):
        for a in range(precoder.shape[2]):
            precoder[user, j, a] = 0


@inline
def shrink(precoder: Complexes, user: int, size: int, factor: float) -> None:
    for j in range(size):
        for a in range(precoder.shape[2]):
            precoder[user, j, a] *= factor


@lean
def _rank_by_strength(work: ZeroForcing, size: int, users: Ints, channel: Complexes) -> int:
    """Fill `rows`, `strength` and `order` for the nulled users, and count them."""
    rows, strength, order = work.rows, work.strength, work.order
    count, antennas = 0, channel.shape[2]
    for k in range(users.size):
        if not work.nulled[users[k]]:
            continue
        total = 0.0
        for j in range(size):
            for a in range(antennas):
                rows[k, j * antennas + a] = channel[users[k], j, a] * work.scale[j]
                total += squared(rows[k, j * antennas + a])
        strength[k] = total
        place = count
        while place > 0 and strength[order[place - 1]] < total:
            order[place] = order[place - 1]
            place -= 1
        order[place] = k
        count += 1
    return count


@lean
def _factorise(work: ZeroForcing, width: int, users: Ints, count: int) -> int:
    """Cholesky factor of the Gram matrix, its diagonal inverted. Dependent rows leave `order`."""
    rows, strength, order, factor = work.rows, work.strength, work.order, work.factor
    rank = 0
    for place in range(count):
        k = order[place]
        for i in range(rank):
            entry = 0j
            for x in range(width):
                entry += rows[k, x] * rows[order[i], x].conjugate()
            factor[rank, i] = entry
        factor[rank, rank] = strength[k] + work.slack[users[k]]
        pivot = eliminate(factor, rank)
        if strength[k] > 1e-100 and pivot > _RANK_TOLERANCE * strength[k]:
            factor[rank, rank] = 1 / np.sqrt(pivot)
            order[rank] = k
            rank += 1
    return rank


@lean
def _combine(work: ZeroForcing, size: int, rank: int, user: int) -> None:
    """The user's precoder: D Hᴴ times its column, at unit norm."""
    precoder, norm = work.precoder, 0.0
    antennas = precoder.shape[2]
    for j in range(size):
        for a in range(antennas):
            weight = 0j
            for i in range(rank):
                weight += work.rows[work.order[i], j * antennas + a].conjugate() * work.column[i]
            precoder[user, j, a] = weight * work.scale[j]
            norm += squared(precoder[user, j, a])
    shrink(precoder, user, size, 1 / np.sqrt(norm) if norm > 0 else 0.0)
