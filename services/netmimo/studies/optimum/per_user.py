"""The per-user Bellman equation, solved offline from samples of the effective gain.

    θ + V(Q) = cost(Q) + E min over SINR of [SINR / gain + drop penalty + E V(next Q)]

The *effective gain* is the SINR that one unit of cost buys: 1 / ((1 + I) Σ_b γ_b ‖w_b‖²) for a
zero-forcing precoder w, multipliers γ and interference I.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.errors import InputError
from netmimo.jit import kernel, lean
from netmimo.studies.optimum.markov import (
    Rule,
    Solution,
    poisson_arrivals,
    poisson_table,
    relative_value_iteration,
)

_GRID_POINTS = 2_000
_MAX_NATS = 40.0


@dataclass(frozen=True)
class UserRule(Rule):
    sinr: Floats  # (states, samples)
    drops: Floats  # (states,) mean packets dropped in a slot


@dataclass(frozen=True)
class UserQueue:
    cost: Floats  # (buffer + 1,) β f(Q)
    arrivals_per_slot: float  # λτ
    packets_per_nat: float  # a: a slot serves a ln(1 + SINR) packets on average
    drop_penalty: float = 0.0

    def first_potential(self) -> Floats:
        """A guess that serves every queue, whatever the shape of the cost."""
        steps = np.linspace(0.0, np.ptp(self.cost), len(self.cost))
        return np.cumsum(steps) / min(self.arrivals_per_slot, 1.0)


def solve_per_user(
    queue: UserQueue, gains: Floats, model: Literal["birth-death", "slotted"] = "slotted"
) -> Solution[UserRule]:
    """Solve for equally likely `gains`. The rule's columns follow them in ascending order.

    `birth-death` is the paper's kernel: at most one arrival or departure in a slot. `slotted` is
    the simulator's: min(Q, Poisson) packets leave, then Poisson arrivals join or overflow.
    """
    gains = np.sort(np.asarray(gains, dtype=np.float64), axis=None)
    if gains.size == 0 or not np.isfinite(gains).all() or gains[0] < 0 or gains[-1] == 0:
        raise InputError("gains should be finite, not negative, and not all zero")
    if not (queue.arrivals_per_slot > 0 and queue.packets_per_nat > 0 and len(queue.cost) > 1):
        raise InputError("the queue needs arrivals, service and a buffer of at least one packet")
    if model not in ("birth-death", "slotted"):
        raise InputError(f"model should be 'birth-death' or 'slotted', not {model!r}")
    dynamics = SlottedQueue(queue) if model == "slotted" else BirthDeathQueue(queue)
    return relative_value_iteration(
        lambda potential: dynamics.best_rule(potential, gains), queue.first_potential(), 1e-9
    )


def power_cost(sinr: Floats, gains: Floats) -> Floats:
    """What each SINR costs. Nothing is ever sent on a gain of zero."""
    return sinr / np.maximum(gains, 1e-300)


class BirthDeathQueue:
    def __init__(self, queue: UserQueue) -> None:
        self._queue = queue

    def best_rule(self, potential: Floats, gains: Floats) -> UserRule:
        """Water-filling, at a level set by the potential's slope."""
        queue, states = self._queue, len(potential)
        level = queue.packets_per_nat * np.diff(potential, prepend=potential[0])
        sinr = (np.outer(level, gains) - 1.0).clip(0.0)
        departures = queue.packets_per_nat * np.log1p(sinr).mean(axis=1)
        moves = np.diag(departures[1:], -1) + queue.arrivals_per_slot * np.eye(states, k=1)
        drops = queue.arrivals_per_slot * np.eye(states)[-1]
        cost = queue.cost + power_cost(sinr, gains).mean(axis=1) + queue.drop_penalty * drops
        return UserRule(cost, moves + np.diag(1.0 - moves.sum(axis=1)), sinr, drops)


class SlottedQueue:
    """Takes the best SINR of a fine grid, since the objective need not be convex."""

    def __init__(self, queue: UserQueue, max_nats: float = _MAX_NATS) -> None:
        self._queue = queue
        levels = len(queue.cost) - 1
        self._arrivals, self._drops = poisson_arrivals(queue.arrivals_per_slot, levels)
        sure_to_empty = (levels + 8 * np.sqrt(levels) + 20) / queue.packets_per_nat
        self._nats = np.linspace(0.0, min(max_nats, _MAX_NATS, sure_to_empty), _GRID_POINTS)
        self._sinr = np.expm1(self._nats)
        self._served = poisson_table(queue.packets_per_nat * self._nats, levels)
        # (states, packets served): the queue that is left
        self._left = (np.arange(levels + 1)[:, None] - np.arange(levels)).clip(0)

    def best_rule(self, potential: Floats, gains: Floats) -> UserRule:
        """`gains` ascend."""
        queue = self._queue
        choice, share = _choose(self._sinr, self._outlook(potential, gains[-1]), gains)
        served = share @ self._served[: share.shape[1]]
        departures = np.zeros_like(self._arrivals)
        np.put_along_axis(departures, self._left, served, axis=1)
        departures[:, 0] = (1.0 - departures[:, 1:].sum(axis=1)).clip(0.0)
        sinr, drops = self._sinr[choice], departures @ self._drops
        cost = queue.cost + power_cost(sinr, gains).mean(axis=1) + queue.drop_penalty * drops
        return UserRule(cost, departures @ self._arrivals, sinr, drops)

    def sample_values(self, potential: Floats, gains: Floats) -> Floats:
        """(states, samples) the minimum for each of the ascending `gains`, up to a constant."""
        outlook = self._outlook(potential, gains[-1])
        choice, _ = _choose(self._sinr, outlook, gains)
        return power_cost(self._sinr[choice], gains) + np.take_along_axis(outlook, choice, axis=1)

    def _outlook(self, potential: Floats, best_gain: float) -> Floats:
        """(states, SINRs) the cost to come, over that of an emptied queue."""
        after = self._arrivals @ potential + self._queue.drop_penalty * self._drops
        # No SINR above the water-filling one for the steepest slope can pay.
        ceiling = self._queue.packets_per_nat * np.diff(after).max() * best_gain
        points = int(np.searchsorted(self._sinr, ceiling)) + 1
        outlook: Floats = (after - after[0])[self._left] @ self._served[:points].T
        return outlook


@kernel
def _choose(sinr: Floats, outlook: Floats, gains: Floats) -> tuple[Ints, Floats]:
    """For each state and ascending gain, the point that minimises sinr / gain + outlook.

    The minimiser walks along the lower convex hull of (sinr, outlook) as the gain grows.
    Also returns the share of the gains that chose each point.
    """
    states, points = outlook.shape
    choice = np.empty((states, gains.size), np.int64)
    share = np.zeros((states, points))
    hull = np.empty(points, np.int64)
    for state in range(states):
        value = outlook[state]
        size, corner = _lower_hull(sinr, value, hull), 0
        for sample in range(gains.size):
            while corner + 1 < size:
                here, ahead = hull[corner], hull[corner + 1]
                if (value[here] - value[ahead]) * gains[sample] <= sinr[ahead] - sinr[here]:
                    break
                corner += 1
            choice[state, sample] = hull[corner]
            share[state, hull[corner]] += 1.0 / gains.size
    return choice, share


@lean
def _lower_hull(sinr: Floats, value: Floats, hull: Ints) -> int:
    """Write the corners into `hull`, from left to right, and return how many there are."""
    size = 0
    for point in range(value.size):
        while size >= 2:
            first, last = hull[size - 2], hull[size - 1]
            to_last = (value[last] - value[first]) * (sinr[point] - sinr[first])
            if to_last < (value[point] - value[first]) * (sinr[last] - sinr[first]):
                break
            size -= 1
        hull[size] = point
        size += 1
    return size
