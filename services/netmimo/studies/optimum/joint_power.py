"""The inner problem of the equivalent Bellman equation: all users' powers for one channel."""

import math

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.jit import kernel

_SETTLED_SHARE, _MAX_SWEEPS = 1e-3, 300


class PowerProblem:
    """In one joint queue state, minimise price · power + E outlook(the queues left by service).

    User u is served min(Q_u, Poisson(a ln(1 + SINR_u))) packets. Interference makes the problem
    non-convex: its local minima differ in who gives way. So the search descends from every
    subset of the users with packets, and keeps the best.
    """

    def __init__(self, queue: tuple[int, ...], outlook: Floats, packets_per_nat: float) -> None:
        """`outlook` has an axis for each user."""
        self._queue = np.array(queue, dtype=np.int64)
        self._packets_per_nat = packets_per_nat
        # One row for each way in which packets can leave.
        self._served = np.array(list(np.ndindex(*(self._queue + 1))), dtype=np.int64)
        left = self._queue - self._served
        self.next_states = np.ravel_multi_index(tuple(left.T), outlook.shape)
        self._outlook = outlook.ravel()[self.next_states]
        one_fewer = (left[:, None, :] - np.eye(len(queue), dtype=np.int64)).clip(0)
        saving = self._outlook[:, None] - outlook[tuple(np.moveaxis(one_fewer, -1, 0))]
        self._saving = np.ascontiguousarray(saving)

    def solve(self, coupling: Floats, price_per_w: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns each sample's powers and least value, and the mean law over `next_states`.

        coupling : (samples, users, users) what the row's user receives for a watt of the column's
        price_per_w : (samples, users)
        """
        return _minimise(
            self._queue,
            self._served,
            self._outlook,
            self._saving,
            self._packets_per_nat,
            np.ascontiguousarray(coupling),
            np.ascontiguousarray(price_per_w),
        )


@kernel
def _minimise(
    queue: Ints,
    served: Ints,
    outlook: Floats,
    saving: Floats,
    packets_per_nat: float,
    coupling: Floats,
    price_per_w: Floats,
) -> tuple[Floats, Floats, Floats]:
    samples, users = price_per_w.shape
    ways = outlook.size
    best_w, best = np.zeros((samples, users)), np.full(samples, outlook[0])
    mean_law, best_law, law = np.zeros(ways), np.zeros(ways), np.zeros(ways)
    power_w, worth, most_worth = np.zeros(users), np.zeros(users), np.zeros(users)
    chance = np.zeros((users, queue.max() + 1))
    busy = 0
    for u in range(users):
        busy |= (queue[u] > 0) << u
        most_worth[u] = packets_per_nat * saving[:, u].max()

    for sample in range(samples):
        gain, price = coupling[sample], price_per_w[sample]
        interfering = False
        for u in range(users):
            for v in range(users):
                interfering |= u != v and gain[u, v] > 1e-12 * gain[v, v]
        best_law[:] = 0.0
        best_law[0] = 1.0
        for subset in range(1, busy + 1):
            if subset & ~busy or not (interfering or subset == busy):
                continue
            for u in range(users):
                alone_w = max(most_worth[u] / price[u] - 1 / gain[u, u], 0.0)
                power_w[u] = alone_w if subset >> u & 1 else 0.0
            settled = False
            for sweep in range(_MAX_SWEEPS + 1):
                _departure_law(queue, served, packets_per_nat, gain, power_w, chance, law)
                if settled or sweep == _MAX_SWEEPS:
                    break
                for u in range(users):
                    worth[u] = packets_per_nat * _dot(law, saving[:, u])
                settled = _respond(queue, worth, packets_per_nat, gain, price, power_w)
            value = _dot(price, power_w) + _dot(law, outlook)
            if value < best[sample]:
                best[sample] = value
                for u in range(users):
                    best_w[sample, u] = power_w[u]
                law, best_law = best_law, law
        for way in range(ways):
            mean_law[way] += best_law[way] / samples
    return best_w, best, mean_law


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@kernel
def _floor(gain: Floats, power_w: Floats, user: int) -> float:
    """Noise and interference."""
    total = 1.0
    for other in range(power_w.size):
        if other != user:
            total += gain[user, other] * power_w[other]
    return total


@kernel
def _departure_law(
    queue: Ints,
    served: Ints,
    packets_per_nat: float,
    gain: Floats,
    power_w: Floats,
    chance: Floats,
    law: Floats,
) -> None:
    for u in range(queue.size):
        mean = packets_per_nat * math.log1p(gain[u, u] * power_w[u] / _floor(gain, power_w, u))
        term, rest = math.exp(-mean), 1.0
        for k in range(queue[u]):
            chance[u, k] = term
            rest -= term
            term *= mean / (k + 1)
        chance[u, queue[u]] = max(rest, 0.0)
    for way in range(law.size):
        product = 1.0
        for u in range(queue.size):
            product *= chance[u, served[way, u]]
        law[way] = product


@kernel
def _respond(
    queue: Ints, worth: Floats, packets_per_nat: float, gain: Floats, price: Floats, power_w: Floats
) -> bool:
    """Each user in turn water-fills, paying for the harm that it does. Returns whether none moved.

    A nat's worth falls by at most the factor exp(a) for each nat sent, so a step of 1 / (1 + a)
    of the way cannot overshoot.
    """
    settled = True
    for u in range(queue.size):
        if queue[u] == 0:
            continue
        full_price = price[u]
        for v in range(queue.size):
            if v != u:
                floor, signal = _floor(gain, power_w, v), gain[v, v] * power_w[v]
                full_price += worth[v] * gain[v, u] * signal / (floor * (floor + signal))
        sinr_per_w = gain[u, u] / _floor(gain, power_w, u)
        now, target = 1 + sinr_per_w * power_w[u], max(worth[u] * sinr_per_w / full_price, 0.0)
        moved = max(now * (target / now) ** (1 / (1 + packets_per_nat)), 1.0)
        power_w[u] = (moved - 1) / sinr_per_w
        settled &= abs(moved - now) * (1 + packets_per_nat) < _SETTLED_SHARE * now
    return settled
