"""The paper's Section V: compact potentials for each user of each cluster, learned online."""

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.jit import kernel, lean, pinned, unsigned
from netmimo.policies.base import Needs, Policy
from netmimo.policies.setup import Setup
from netmimo.policies.views import ControllerView, ManagerView, Outcome, Update

_STEP_EXPONENT = 0.6
# Never sending costs a full queue for ever, so no true average cost is higher. An estimate that
# passes it makes the top slope fall without end, and the user starves.
_MOST_AVERAGE_COST = 0.9
# Nor may a potential flatten, for a user gets no power there and the state is never left.
_LEAST_SLOPE = 0.05


class QueueAware(Policy):
    """The paper's policy: learned per-user potentials choose clusters and set water levels."""

    reads = ("resolution", "cost", "drop_penalty", "literal_update", "pattern_search")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings, levels = setup.scenario.policy, setup.load.levels
        self._clusters = setup.clusters
        self._knots = knots = np.append(np.arange(0, levels, settings.resolution), levels)
        # Level Q lies above knot segment[Q] and at or below the next; its slope is V(Q) - V(Q-1).
        self._segment = np.maximum(np.searchsorted(knots, np.arange(levels + 1)) - 1, 0)
        self._cost = setup.queue_cost
        self._arrivals = setup.arrivals_per_slot
        self._levels_per_nat = setup.levels_per_nat
        self._drop_penalty = settings.drop_penalty or 0.0
        self._literal = settings.literal_update

        # Q(Q + 1) / 2λτ for f(Q) = Q, scaled to the cost of a full queue for any other.
        scale = self._cost[:, -1] / levels / self._arrivals
        self._least_slope = _LEAST_SLOPE * scale
        potential = np.outer(scale[setup.clusters.member_user], knots * (knots + 1) / 2)
        self._potential = self.memory["potential"] = potential
        self._visits = self.memory["visits"] = np.zeros(potential.shape, dtype=np.int64)
        self._last_arrival = self.memory["last_arrival"] = np.zeros(len(potential))

        users = setup.network.users
        self._costs, self._priority = np.zeros(len(setup.clusters)), np.zeros(users)
        self._entries, self._values = np.zeros(users, dtype=np.int64), np.zeros(users)

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        return Needs(outcomes=True)

    def initial_table(self) -> Floats:
        return self._potential.flatten()

    def potentials(self, table: Floats) -> Floats:
        at_knots = table.reshape(self._potential.shape)
        knots, below = self._knots, self._segment
        share = (np.arange(below.size) - knots[below]) / np.diff(knots)[below]
        return np.asarray(at_knots[:, below] * (1 - share) + at_knots[:, below + 1] * share)

    def pattern(self, view: ControllerView) -> Ints:
        _sum_potentials(
            view.table,
            view.level,
            self._knots,
            self._segment,
            self._clusters.member_start,
            self._clusters.member_user,
            self._costs,
        )
        return view.cheapest(self._costs)

    def priorities(self, view: ManagerView) -> Floats:
        _scale_slopes(
            self._potential,
            view.users,
            view.member,
            view.level,
            self._knots,
            self._segment,
            self._levels_per_nat,
            self._priority,
        )
        return self._priority

    def learn(self, view: ManagerView, power_w: Floats, outcome: Outcome) -> Update | None:
        count = _learn(
            self._potential,
            self._visits,
            self._last_arrival,
            view.users,
            view.member,
            view.level,
            view.price_per_w,
            power_w,
            *outcome,
            self._knots,
            self._segment,
            self._cost,
            self._arrivals,
            self._least_slope,
            self._levels_per_nat,
            self._drop_penalty,
            self._literal,
            self._entries,
            self._values,
        )
        return Update(self._entries[:count], self._values[:count]) if count else None


@pinned
@kernel
def _sum_potentials(
    table: Floats,
    level: Ints,
    knots: Ints,
    segment: Ints,
    member_start: Ints,
    member_user: Ints,
    costs: Floats,
) -> None:
    """Each candidate cluster's potential: its users', interpolated between knots."""
    share, lower = np.empty(level.size), np.empty(level.size, np.int64)
    for user in range(level.size):
        lower[user] = below = segment[level[user]]
        share[user] = (level[user] - knots[below]) / (knots[below + 1] - knots[below])
    for cluster in range(costs.size):
        total = 0.0
        for member in range(member_start[cluster], member_start[cluster + 1]):
            user = unsigned(member_user[unsigned(member)])
            entry = member * knots.size + lower[user]
            low = table[unsigned(entry)]
            total += low + share[user] * (table[unsigned(entry + 1)] - low)
        costs[cluster] = total


@lean
def _slope(potential: Floats, member: int, knots: Ints, below: int) -> float:
    rise = potential[member, below + 1] - potential[member, below]
    return float(rise / (knots[below + 1] - knots[below]))


@pinned
@lean
def _scale_slopes(
    potential: Floats,
    users: Ints,
    member: Ints,
    level: Ints,
    knots: Ints,
    segment: Ints,
    levels_per_nat: float,
    priority: Floats,
) -> None:
    for user in users:
        slope = _slope(potential, member[user], knots, segment[level[user]])
        priority[user] = levels_per_nat * max(slope, 0.0) if level[user] > 0 else 0.0


@pinned
@lean
def _learn(
    potential: Floats,
    visits: Ints,
    last_arrival: Floats,
    users: Ints,
    member: Ints,
    level: Ints,
    price_per_w: Floats,
    power_w: Floats,
    rate_nats: Floats,
    next_level: Ints,
    mean_arrivals: Floats,
    knots: Ints,
    segment: Ints,
    cost: Floats,
    nominal_arrivals: Floats,
    least_slope: Floats,
    levels_per_nat: float,
    drop_penalty: float,
    literal: bool,
    entries: Ints,
    values: Floats,
) -> int:
    """One step on the birth-death Bellman residual, for each user whose queue is at a knot.

    The potential of an empty queue stays zero, and its equation gives the average cost.
    Returns how many of `entries` and `values` now hold an update.
    """
    count, top = 0, knots.size - 1
    for user in users:
        m, queue = member[user], level[user]
        arrived = 1.0 if next_level[user] == queue + 1 else 0.0
        if queue == 0:
            last_arrival[m] = arrived
        knot = segment[queue] + 1
        if queue != knots[knot]:
            continue

        births = arrived if literal else mean_arrivals[user]
        deaths = levels_per_nat * rate_nats[user]
        drop_cost = drop_penalty * cost[user, -1] / knots[top]
        average = (last_arrival[m] if literal else births) * _slope(potential, m, knots, 0)
        if not literal:
            average = min(average, _MOST_AVERAGE_COST * (cost[user, -1] + births * drop_cost))
        residual = cost[user, queue] + price_per_w[user] * power_w[user] - average
        residual -= deaths * _slope(potential, m, knots, knot - 1)
        residual += births * (_slope(potential, m, knots, knot) if knot < top else drop_cost)

        visits[m, knot] += 1
        step = 1 / (nominal_arrivals[user] * visits[m, knot] ** _STEP_EXPONENT)
        width = queue - knots[knot - 1]
        if literal:
            potential[m, knot] += step * residual
        else:
            # A longer step would overshoot the value that zeroes this residual.
            value = potential[m, knot] + min(step, width / (births + deaths)) * residual
            potential[m, knot] = max(value, potential[m, knot - 1] + width * least_slope[user])
        entries[count] = m * knots.size + knot
        values[count] = potential[m, knot]
        count += 1
    return count
