"""The inner problem of the equivalent Bellman equation: all users' powers for one channel."""

import math

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.jit import ArrayRecord, kernel, lean

_SETTLED_SHARE, _MAX_SWEEPS = 1e-3, 300


class _State(ArrayRecord):
    """One joint queue state, and each way in which packets can leave it."""

    queue: Ints  # (users,)
    served: Ints  # (ways, users)
    outlook: Floats  # (ways,) the cost to come from the queues that are left
    saving: Floats  # (ways, users) what one more packet served would take off that
    most_worth: Floats  # (users,) no nat saves more
    packets_per_nat: float


class _Descent(ArrayRecord):
    """Where one descent stands."""

    power_w: Floats  # (users,)
    worth: Floats  # (users,) what one more nat would save
    chance: Floats  # (users, longest queue + 1) of so many packets leaving
    law: Floats  # (ways,)


class PowerProblem:
    """In one joint queue state, minimise price · power + E outlook(the queues left by service).

    User u is served min(Q_u, Poisson(a ln(1 + SINR_u))) packets. Interference makes the problem
    non-convex: its local minima differ in who gives way. So the search descends from every
    subset of the users with packets, and keeps the best.
    """

    def __init__(self, queue: tuple[int, ...], outlook: Floats, packets_per_nat: float) -> None:
        """`outlook` has an axis for each user."""
        users, lengths = len(queue), np.array(queue, dtype=np.int64)
        served = np.array(list(np.ndindex(*(lengths + 1))), dtype=np.int64)
        left = lengths - served
        self.next_states = np.ravel_multi_index(tuple(left.T), outlook.shape)
        after = outlook.ravel()[self.next_states]
        one_fewer = (left[:, None, :] - np.eye(users, dtype=np.int64)).clip(0)
        saving = after[:, None] - outlook[tuple(np.moveaxis(one_fewer, -1, 0))]
        most_worth = packets_per_nat * saving.max(axis=0)
        self._state = _State(lengths, served, after, saving, most_worth, packets_per_nat)
        self._descent = _Descent(
            power_w=np.zeros(users),
            worth=np.zeros(users),
            chance=np.zeros((users, max(queue) + 1)),
            law=np.zeros(len(served)),
        )

    def solve(self, coupling: Floats, price_per_w: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns each sample's powers and least value, and the mean law over `next_states`.

        coupling : (samples, users, users) what the row's user receives for a watt of the column's
        price_per_w : (samples, users)
        """
        gain, price = np.ascontiguousarray(coupling), np.ascontiguousarray(price_per_w)
        return _minimise(self._state, self._descent, gain, price)


@kernel
def _minimise(
    state: _State, descent: _Descent, coupling: Floats, price_per_w: Floats
) -> tuple[Floats, Floats, Floats]:
    samples, ways = len(price_per_w), state.outlook.size
    best_w, best = np.zeros(price_per_w.shape), np.zeros(samples)
    mean_law, law = np.zeros(ways), np.zeros(ways)
    for sample in range(samples):
        gain, price = coupling[sample], price_per_w[sample]
        best[sample] = _best_descent(state, descent, gain, price, best_w[sample], law)
        for way in range(ways):
            mean_law[way] += law[way] / samples
    return best_w, best, mean_law


@lean
def _best_descent(
    state: _State, descent: _Descent, gain: Floats, price: Floats, best_w: Floats, best_law: Floats
) -> float:
    """The least value for one channel, silence included. `best_w` comes in as zeros."""
    busy = 0
    for u in range(price.size):
        busy |= (state.queue[u] > 0) << u
    best: float = state.outlook[0]
    for way in range(best_law.size):
        best_law[way] = way == 0
    # Without interference there is one minimum, so the whole set alone is tried.
    for subset in range(1 if _interferes(gain) else max(busy, 1), busy + 1):
        if subset & ~busy:
            continue
        value = _descend(state, descent, gain, price, subset)
        if value < best:
            best = value
            _copy(descent.power_w, best_w)
            _copy(descent.law, best_law)
    return best


@lean
def _interferes(gain: Floats) -> bool:
    for u in range(len(gain)):
        for v in range(len(gain)):
            if u != v and gain[u, v] > 1e-12 * gain[v, v]:
                return True
    return False


@lean
def _descend(state: _State, descent: _Descent, gain: Floats, price: Floats, subset: int) -> float:
    """The value of the local minimum below the most power that the subset's users could want."""
    for u in range(price.size):
        alone_w = max(state.most_worth[u] / price[u] - 1 / gain[u, u], 0.0)
        descent.power_w[u] = alone_w if subset >> u & 1 else 0.0
    settled = False
    for sweep in range(_MAX_SWEEPS + 1):
        _departure_law(state, descent, gain)
        if settled or sweep == _MAX_SWEEPS:
            break
        for u in range(price.size):
            descent.worth[u] = state.packets_per_nat * _dot(descent.law, state.saving[:, u])
        settled = _respond(state, descent, gain, price)
    return _dot(price, descent.power_w) + _dot(descent.law, state.outlook)


@lean
def _departure_law(state: _State, descent: _Descent, gain: Floats) -> None:
    queue, power_w, chance = state.queue, descent.power_w, descent.chance
    for u in range(queue.size):
        sinr = gain[u, u] * power_w[u] / _floor(gain, power_w, u)
        mean = state.packets_per_nat * math.log1p(sinr)
        term, rest = math.exp(-mean), 1.0
        for k in range(queue[u]):
            chance[u, k] = term
            rest -= term
            term *= mean / (k + 1)
        chance[u, queue[u]] = max(rest, 0.0)
    for way in range(descent.law.size):
        product = 1.0
        for u in range(queue.size):
            product *= chance[u, state.served[way, u]]
        descent.law[way] = product


@lean
def _respond(state: _State, descent: _Descent, gain: Floats, price: Floats) -> bool:
    """Each user in turn water-fills, paying for the harm that it does. Returns whether none moved.

    A nat's worth falls by at most the factor exp(a) for each nat sent, so a step of 1 / (1 + a)
    of the way cannot overshoot.
    """
    worth, power_w, steps = descent.worth, descent.power_w, 1 + state.packets_per_nat
    settled = True
    for u in range(price.size):
        if state.queue[u] == 0:
            continue
        full_price = price[u]
        for v in range(price.size):
            if v != u:
                floor, signal = _floor(gain, power_w, v), gain[v, v] * power_w[v]
                full_price += worth[v] * gain[v, u] * signal / (floor * (floor + signal))
        sinr_per_w = gain[u, u] / _floor(gain, power_w, u)
        now, target = 1 + sinr_per_w * power_w[u], max(worth[u] * sinr_per_w / full_price, 0.0)
        moved = max(now * (target / now) ** (1 / steps), 1.0)
        power_w[u] = (moved - 1) / sinr_per_w
        settled &= abs(moved - now) * steps < _SETTLED_SHARE * now
    return settled


@lean
def _floor(gain: Floats, power_w: Floats, user: int) -> float:
    """Noise and interference."""
    total = 1.0
    for other in range(power_w.size):
        if other != user:
            total += gain[user, other] * power_w[other]
    return total


@lean
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@lean
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target[i] = source[i]
