"""The paper's Algorithm 1: for each cluster, one potential table over its joint queue state.

A run visits most joint states a few times or never, too seldom to learn them from nothing. So the
table is stored as the sum of the per-user potentials plus one correction for each joint state.
The corrections follow the cluster's own Bellman residual, so the table's fixed point is
Algorithm 1's whatever the per-user part is. That part only fills in the states not yet learned.
"""

import math

import numpy as np
from numpy.typing import NDArray

from netmimo.arrays import Floats, Ints, Singles
from netmimo.errors import InputError
from netmimo.jit import inline, kernel
from netmimo.policies.base import Needs
from netmimo.policies.queue_aware import QueueAware
from netmimo.policies.setup import Setup
from netmimo.policies.views import ControllerView, ManagerView, Outcome, Update

MAX_ENTRIES = 5_000_000
_BYTES_PER_ENTRY = 24  # at the manager and the controller together
_STEP_EXPONENT = 0.6
# However wrong a correction, a user keeps this share of its own slope, and so cannot starve.
_LEAST_SLOPE_SHARE = 0.25
# The first step, as a share of the one that would zero a residual, and the visits over which it
# holds. A bit queue's residual is far noisier, since its arrivals are sampled.
_PACKET_STEP, _BIT_STEP = (0.05, 1_000), (0.002, 5_000)


class QueueAwareJoint(QueueAware):
    """The paper's general algorithm: a learned table over each cluster's joint queue state."""

    reads = QueueAware.reads

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._first_entry = np.concatenate([[0], np.cumsum(_table_sizes(setup))]).astype(np.int64)
        entries, clusters = self._first_entry[-1], len(setup.clusters)
        self._correction = self.memory["correction"] = np.zeros(entries, dtype=np.float32)
        self._joint_visits = self.memory["joint_visits"] = np.zeros(entries, dtype=np.int32)
        self._average_cost = self.memory["average_cost"] = np.zeros(clusters)
        self._cluster_visits = self.memory["cluster_visits"] = np.zeros(clusters, dtype=np.int64)
        self._joint_entries = np.zeros(setup.network.stations, dtype=np.int64)

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        sizes = _table_sizes(setup)
        if (entries := sum(sizes)) > MAX_ENTRIES:
            users = int(np.diff(setup.clusters.member_start).max())
            levels = "backlog_levels" if setup.load.in_bytes else "buffer_packets"
            raise InputError.at(
                "policy.name",
                f"queue-aware-joint would need {_rounded(entries)} table entries "
                f"({_rounded(entries * _BYTES_PER_ENTRY // 10**6)} MB), over the limit of "
                f"{MAX_ENTRIES:,}: a cluster of {users} users has {setup.load.levels + 1}^{users} "
                f"joint queue states. Lower traffic.{levels}, network.max_cluster_size or the "
                "users in a cell, or use queue-aware",
            )
        if setup.scenario.policy.literal_update:
            raise InputError.at("policy.literal_update", "belongs to queue-aware alone")
        return super().needs(setup)

    def initial_table(self) -> Floats:
        return np.concatenate([super().initial_table(), self._correction])

    def potentials(self, table: Floats) -> Floats:
        return super().potentials(table[: self._potential.size])

    def pattern(self, view: ControllerView) -> Ints:
        _look_up(
            view.table[: self._potential.size].reshape(self._potential.shape),
            view.table[self._potential.size :],
            self._first_entry,
            self._knots,
            self._segment,
            view.level,
            self._clusters.member_start,
            self._clusters.member_user,
            self._costs,
        )
        return view.cheapest(self._costs)

    def priorities(self, view: ManagerView) -> Floats:
        priority = super().priorities(view)
        _correct_slopes(
            self._correction,
            self._first_entry,
            view.active,
            view.level,
            self.setup.load.levels,
            self._clusters.member_start,
            self._clusters.member_user,
            self._levels_per_nat,
            priority,
        )
        return priority

    def learn(self, view: ManagerView, power_w: Floats, outcome: Outcome) -> Update | None:
        in_bytes = self.setup.load.in_bytes
        count = _learn(
            self._correction,
            self._joint_visits,
            self._average_cost,
            self._cluster_visits,
            self._first_entry,
            self._potential,
            self._knots,
            self._segment,
            view.active,
            self._clusters.member_start,
            self._clusters.member_user,
            view.level,
            view.price_per_w,
            power_w,
            *outcome,
            self._cost,
            self._arrivals,
            self._levels_per_nat,
            self._drop_penalty,
            in_bytes,
            *(_BIT_STEP if in_bytes else _PACKET_STEP),
            self._joint_entries,
        )
        changed = self._joint_entries[:count]
        joint = Update(changed + self._potential.size, self._correction[changed].astype(np.float64))
        if (per_user := super().learn(view, power_w, outcome)) is None:
            return joint if count else None
        return Update(np.r_[per_user.entries, joint.entries], np.r_[per_user.values, joint.values])


def _table_sizes(setup: Setup) -> list[int]:
    """In Python's integers, which do not overflow."""
    members = np.diff(setup.clusters.member_start).tolist()
    return [(setup.load.levels + 1) ** count for count in members]


def _rounded(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about 10^{round(math.log10(count))}"


@inline
def _state(level: Ints, levels: int, member_user: Ints, first: int, last: int) -> int:
    """A cluster's joint state: its members' levels as digits, the first member's lowest."""
    state = 0
    for member in range(last - 1, first - 1, -1):
        state = state * (levels + 1) + level[member_user[member]]
    return state


@kernel
def _look_up(
    potential: Floats,
    correction: Floats,
    first_entry: Ints,
    knots: Ints,
    segment: Ints,
    level: Ints,
    member_start: Ints,
    member_user: Ints,
    costs: Floats,
) -> None:
    """Each candidate cluster's potential in its present joint state."""
    for cluster in range(costs.size):
        first, last = member_start[cluster], member_start[cluster + 1]
        total = correction[
            first_entry[cluster] + _state(level, knots[-1], member_user, first, last)
        ]
        for member in range(first, last):
            total += _own_potential(potential, member, knots, segment, level[member_user[member]])
        costs[cluster] = total


@kernel
def _correct_slopes(
    correction: Singles,
    first_entry: Ints,
    active: Ints,
    level: Ints,
    levels: int,
    member_start: Ints,
    member_user: Ints,
    levels_per_nat: float,
    priority: Floats,
) -> None:
    """Turn each user's own slope into the table's, V(Q) - V(Q - e_user)."""
    for cluster in active:
        first, last = member_start[cluster], member_start[cluster + 1]
        entry, stride = first_entry[cluster] + _state(level, levels, member_user, first, last), 1
        for user in member_user[first:last]:
            if level[user] > 0:
                extra = levels_per_nat * (correction[entry] - correction[entry - stride])
                priority[user] = max(priority[user] + extra, _LEAST_SLOPE_SHARE * priority[user])
            stride *= levels + 1


@inline
def _own_potential(potential: Floats, member: int, knots: Ints, segment: Ints, level: int) -> float:
    below = segment[level]
    share = (level - knots[below]) / (knots[below + 1] - knots[below])
    return float((1 - share) * potential[member, below] + share * potential[member, below + 1])


@kernel
def _learn(
    correction: Singles,
    visits: NDArray[np.int32],
    average_cost: Floats,
    cluster_visits: Ints,
    first_entry: Ints,
    potential: Floats,
    knots: Ints,
    segment: Ints,
    active: Ints,
    member_start: Ints,
    member_user: Ints,
    level: Ints,
    price_per_w: Floats,
    power_w: Floats,
    rate_nats: Floats,
    next_level: Ints,
    mean_arrivals: Floats,
    cost: Floats,
    nominal_arrivals: Floats,
    levels_per_nat: float,
    drop_penalty: float,
    in_bytes: bool,
    first_step: float,
    steady_visits: int,
    entries: Ints,
) -> int:
    """One step on cost + V(next state) - V(state) - θ in each active cluster.

    A bit queue's next state is the one observed, which suits any law of arrivals. For packets
    the per-user part takes its mean over the slot's departures and arrivals, which is the same on
    average and far less noisy. V stays zero where all queues are empty. Returns how many
    `entries` changed.
    """
    count, levels = 0, knots[-1]
    for cluster in active:
        first, last = member_start[cluster], member_start[cluster + 1]
        entry = first_entry[cluster] + _state(level, levels, member_user, first, last)
        following = first_entry[cluster] + _state(next_level, levels, member_user, first, last)
        residual, events = float(correction[following] - correction[entry]), 0.0
        for member in range(first, last):
            user = member_user[member]
            queue, served = level[user], levels_per_nat * rate_nats[user]
            if in_bytes:
                ahead = _own_potential(potential, member, knots, segment, next_level[user])
                drops = mean_arrivals[user] - min(served, queue) - (next_level[user] - queue)
            else:
                ahead, drops = _expect(
                    potential, member, knots, segment, queue, served, mean_arrivals[user]
                )
            residual += cost[user, queue] + price_per_w[user] * power_w[user]
            residual += drop_penalty * cost[user, -1] / levels * drops
            residual += ahead - _own_potential(potential, member, knots, segment, queue)
            events += 2 * nominal_arrivals[user]

        # The empty state may never occur in a busy cluster, so θ is a mean over all states.
        cluster_visits[cluster] += 1
        residual -= average_cost[cluster]
        average_cost[cluster] += residual / cluster_visits[cluster] ** _STEP_EXPONENT
        if entry > first_entry[cluster]:
            visits[entry] += 1
            step = first_step / (1 + visits[entry] / steady_visits) ** _STEP_EXPONENT
            correction[entry] += step / min(events, 1.0) * residual
            entries[count] = entry
            count += 1
    return count


@kernel
def _expect(
    potential: Floats,
    member: int,
    knots: Ints,
    segment: Ints,
    queue: int,
    served: float,
    arrivals: float,
) -> tuple[float, float]:
    """A user's mean potential after Poisson departures and then arrivals, and its mean drops."""
    levels, mean, mean_queue, mean_left = knots[-1], 0.0, 0.0, 0.0
    departing, undeparted = math.exp(-served), 1.0
    for left in range(queue, -1, -1):
        # The last term of each sum takes all the probability that remains.
        last_departure = left == 0 or undeparted - departing < 1e-4
        share = undeparted if last_departure else departing
        mean_left += share * left
        arriving, unarrived = math.exp(-arrivals), 1.0
        for joined in range(left, levels + 1):
            last_arrival = joined == levels or unarrived - arriving < 1e-4
            chance = share * (unarrived if last_arrival else arriving)
            mean += chance * _own_potential(potential, member, knots, segment, joined)
            mean_queue += chance * joined
            if last_arrival:
                break
            unarrived -= arriving
            arriving *= arrivals / (joined - left + 1)
        if last_departure:
            break
        undeparted -= departing
        departing *= served / (queue - left + 1)
    return mean, mean_left + arrivals - mean_queue
