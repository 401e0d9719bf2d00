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
from netmimo.jit import ArrayRecord, entry, inline, kernel, lean
from netmimo.policies.builtin.queue_aware import STEP_EXPONENT, Learner, Observation, QueueAware
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.guard import levels_like
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.slots import ControllerSlot, ManagerSlot, active_clusters
from netmimo.policies.interface.views import ControllerView, ManagerView, Outcome, Update
from netmimo.radio.clusters import Clusters, members_of, users_of

MAX_ENTRIES = 5_000_000
_BYTES_PER_ENTRY = 24  # at the manager and the controller together
# However wrong a correction, a user keeps this share of its own slope, and so cannot starve.
_LEAST_SLOPE_SHARE = 0.25
# The first step, as a share of the one that would zero a residual, and the visits over which it
# holds. A bit queue's residual is far noisier, since its arrivals are sampled.
_PACKET_STEP, _BIT_STEP = (0.05, 1_000), (0.002, 5_000)


class _Table(ArrayRecord):
    """All clusters' corrections, end to end."""

    first_entry: Ints  # (clusters + 1,)
    correction: Singles
    joint_visits: NDArray[np.int32]
    average_cost: Floats  # (clusters,) the paper's θ
    cluster_visits: Ints
    in_bytes: bool
    first_step: float
    steady_visits: int
    changed: Ints


class QueueAwareJoint(QueueAware):
    """The paper's general algorithm: a learned table over each cluster's joint queue state."""

    reads = QueueAware.reads

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        first_entry = np.concatenate([[0], np.cumsum(_table_sizes(setup))])
        first_step, steady_visits = _BIT_STEP if setup.load.in_bytes else _PACKET_STEP
        self._table = _Table(
            first_entry=first_entry,
            correction=np.zeros(first_entry[-1], dtype=np.float32),
            joint_visits=np.zeros(first_entry[-1], dtype=np.int32),
            average_cost=np.zeros(len(setup.clusters)),
            cluster_visits=np.zeros(len(setup.clusters), dtype=np.int64),
            in_bytes=setup.load.in_bytes,
            first_step=first_step,
            steady_visits=steady_visits,
            changed=np.zeros(setup.network.stations, dtype=np.int64),
        )
        for name in ("correction", "joint_visits", "average_cost", "cluster_visits"):
            self.memory[name] = getattr(self._table, name)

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
        return np.concatenate([super().initial_table(), self._table.correction])

    def pattern(self, view: ControllerView) -> Ints:
        self._require_table(view, self._learner.potential.size + self._table.correction.size)
        _look_up(view._record, self._learner, self._table)
        return view.cheapest(self._learner.cluster_costs)

    def priorities(self, view: ManagerView) -> Floats:
        priority = super().priorities(view)
        _correct_slopes(view._record, self._learner, self._table)
        return priority

    def learn(self, view: ManagerView, power_w: Floats, outcome: Outcome) -> Update | None:
        table, seen = self._table, self._observe(power_w, outcome)
        levels_like(seen.next_level, seen.next_level, "outcome.next_level", self.setup.load.levels)
        count = _learn(view._record, self._learner, table, seen)
        changed, offset = table.changed[:count], self._learner.potential.size
        joint = Update(changed + offset, table.correction[changed].astype(np.float64))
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
def _entry(table: _Table, clusters: Clusters, cluster: int, level: Ints, levels: int) -> int:
    """Of a cluster's joint state: its members' levels as digits, the first member's lowest."""
    users, state = users_of(clusters, cluster), 0
    for k in range(users.size - 1, -1, -1):
        state = state * (levels + 1) + level[users[k]]
    return int(table.first_entry[cluster] + state)


@inline
def _own_potential(learner: Learner, potential: Floats, member: int, level: int) -> float:
    knots, below = learner.knots, learner.segment[level]
    share = (level - knots[below]) / (knots[below + 1] - knots[below])
    return float((1 - share) * potential[member, below] + share * potential[member, below + 1])


@entry
@kernel
def _look_up(slot: ControllerSlot, learner: Learner, table: _Table) -> None:
    """(16): each candidate cluster's potential in its present joint state."""
    clusters, split = slot.clusters, learner.potential.size
    potential, correction = slot.table[:split].reshape(learner.potential.shape), slot.table[split:]
    for cluster in range(learner.cluster_costs.size):
        total = correction[_entry(table, clusters, cluster, slot.level, learner.knots[-1])]
        for member in members_of(clusters, cluster):
            level = slot.level[clusters.member_user[member]]
            total += _own_potential(learner, potential, member, level)
        learner.cluster_costs[cluster] = total


@entry
@lean
def _correct_slopes(slot: ManagerSlot, learner: Learner, table: _Table) -> None:
    """Turn each user's own slope into the table's, V(Q) - V(Q - e_user)."""
    levels, correction, priority = learner.knots[-1], table.correction, learner.priority
    for cluster in active_clusters(slot):
        place, stride = _entry(table, slot.clusters, cluster, slot.level, levels), 1
        for user in users_of(slot.clusters, cluster):
            if slot.level[user] > 0:
                extra = learner.levels_per_nat * (correction[place] - correction[place - stride])
                priority[user] = max(priority[user] + extra, _LEAST_SLOPE_SHARE * priority[user])
            stride *= levels + 1


@entry
@lean
def _learn(slot: ManagerSlot, learner: Learner, table: _Table, seen: Observation) -> int:
    """(17): one step on cost + V(next state) - V(state) - θ in each active cluster.

    V stays zero where all queues are empty. Returns how many entries `changed`.
    """
    count, clusters, levels = 0, slot.clusters, learner.knots[-1]
    for cluster in active_clusters(slot):
        place = _entry(table, clusters, cluster, slot.level, levels)
        following = _entry(table, clusters, cluster, seen.next_level, levels)
        residual, events = float(table.correction[following] - table.correction[place]), 0.0
        for member in members_of(clusters, cluster):
            residual = _add_user(slot, learner, seen, member, table.in_bytes, residual)
            events += 2 * learner.nominal_arrivals[clusters.member_user[member]]

        # The empty state may never occur in a busy cluster, so θ is a mean over all states.
        table.cluster_visits[cluster] += 1
        residual -= table.average_cost[cluster]
        table.average_cost[cluster] += residual / table.cluster_visits[cluster] ** STEP_EXPONENT
        if place > table.first_entry[cluster]:
            table.joint_visits[place] += 1
            age = 1 + table.joint_visits[place] / table.steady_visits
            step = table.first_step / age**STEP_EXPONENT
            table.correction[place] += step / min(events, 1.0) * residual
            table.changed[count] = place
            count += 1
    return count


@lean
def _add_user(
    slot: ManagerSlot,
    learner: Learner,
    seen: Observation,
    member: int,
    in_bytes: bool,
    residual: float,
) -> float:
    """Add one user's cost, and the change in its own potential, to a cluster's residual.

    A bit queue's next state is the one observed, which suits any law of arrivals. For packets it
    is the mean over the slot's departures and arrivals: the same on average, and far less noisy.
    """
    user = slot.clusters.member_user[member]
    queue, served = slot.level[user], learner.levels_per_nat * seen.rate_nats[user]
    if in_bytes:
        ahead = _own_potential(learner, learner.potential, member, seen.next_level[user])
        drops = seen.mean_arrivals[user] - min(served, queue) - (seen.next_level[user] - queue)
    else:
        ahead, drops = _expect(learner, member, queue, served, seen.mean_arrivals[user])
    # Water-filling takes every nat to be of use. Were the power of a slot that could have sent
    # the queue many times over all charged, slopes and prices would drive each other up for ever.
    spent = slot.price_per_w[user] * seen.power_w[user]
    if served > queue:
        spent *= queue / served
    residual += learner.cost[user, queue] + spent
    residual += learner.drop_penalty * learner.cost[user, -1] / learner.knots[-1] * drops
    return residual + (ahead - _own_potential(learner, learner.potential, member, queue))


@lean
def _expect(
    learner: Learner, member: int, queue: int, served: float, arrivals: float
) -> tuple[float, float]:
    """A user's mean potential after Poisson departures and then arrivals, and its mean drops."""
    levels, mean, mean_queue, mean_left = learner.knots[-1], 0.0, 0.0, 0.0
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
            mean += chance * _own_potential(learner, learner.potential, member, joined)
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
