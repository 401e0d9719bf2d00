"""The cluster-manager role: asks the policy for precoders and powers, and holds it to the rules."""

import math

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints, State, copy_state, fill_state
from netmimo.errors import PolicyError
from netmimo.jit import lean, pinned
from netmimo.messages import Bulletin, ClusterReport, Outcome, Plan, Powers, Update
from netmimo.policies.base import Needs, Policy
from netmimo.policies.filling import peak_w
from netmimo.policies.views import ManagerView, like
from netmimo.radio.precoding import squared

SETTLED_SHARE = 1e-3
# Power trimmed to the backlog keeps this much in hand, or a last few bits would wait a slot.
_SPARE_SINR_SHARE, _SPARE_SINR = 0.02, 0.01
_UNSETTLED, _SETTLED = -1, -2


class Manager:
    """Manages a set of candidate clusters. In a slot: `plan`, `refine` for each round, `learn`."""

    def __init__(self, policy: Policy, needs: Needs, clusters: Ints) -> None:
        setup = policy.setup
        scenario, users = setup.scenario, setup.network.users
        self.policy = policy
        self._name = scenario.policy.name
        self._clusters = setup.clusters
        self._managed = clusters
        self._is_managed = np.isin(np.arange(len(setup.clusters)), clusters)
        self._deficient = np.zeros(len(setup.clusters), dtype=np.int64)
        self._active = np.zeros(setup.network.stations, dtype=np.int64)
        self._users = np.zeros(users, dtype=np.int64)
        self._norms = np.zeros((users, setup.clusters.stations.shape[1]))
        self._power_w, self._silence = np.zeros(users), np.zeros(users)
        self._wanted_w = np.zeros(users)

        cap = scenario.channel.max_bps_per_hz
        self._capped_sinr = math.inf if cap is None else 2**cap - 1
        self._most_sinr = np.full(users, self._capped_sinr)
        self._peak_w = peak_w(setup)
        self._bits_per_nat = setup.bits_per_nat / needs.subbands
        self._spare = 1 + _SPARE_SINR_SHARE + 3 * math.sqrt(scenario.channel.estimation_error)

        self._view = view = ManagerView(setup, self._deficient)
        view.norms, view.most_sinr = self._norms, self._most_sinr
        view.member = np.zeros(users, dtype=np.int64)
        view.gain_per_w, view.price_per_w = np.zeros(users), np.zeros(users)

    def plan(self, slot: int, report: ClusterReport) -> Plan:
        view, clusters = self._view, self._clusters
        view.slot = slot
        view.pattern, view.level, backlog_bits, view.multiplier, view.channel, view.links = report
        active, users = _arrange(
            view.pattern,
            self._is_managed,
            clusters.stations,
            clusters.member_start,
            clusters.member_user,
            self._active,
            self._users,
            view.member,
        )
        view.active, view.users = self._active[:active], self._users[:users]
        try:
            view.priority = like(self._silence, self.policy.priorities(view), "priorities")
            view.precoder = like(view.channel, self.policy.precoders(view), "precoders")
        except Exception as error:
            raise PolicyError.caused(self._name, slot, error) from error
        user = _appraise(
            view.precoder,
            view.priority,
            view.channel,
            view.multiplier,
            view.active,
            clusters.stations,
            clusters.member_start,
            clusters.member_user,
            self._norms,
            view.gain_per_w,
            view.price_per_w,
            self._power_w,
        )
        if user >= 0:
            raise PolicyError.at(
                self._name, slot, f"the priority or precoder of user {user} is not finite"
            )
        if backlog_bits is not None:
            _trim(backlog_bits, self._bits_per_nat, self._spare, self._capped_sinr, self._most_sinr)
        return Plan(view.precoder, self.refine(self._silence.copy()))

    def refine(self, interference: Floats) -> Powers:
        """One QSIWFA round: answer the interference that the last powers caused."""
        view, clusters = self._view, self._clusters
        view.interference = interference
        try:
            asked_w = self.policy.powers(view, interference)
            if asked_w is not view.filled_w:
                asked_w = like(self._silence, asked_w, "powers")
        except Exception as error:
            raise PolicyError.caused(self._name, view.slot, error) from error
        verdict = _grant(
            asked_w,
            interference,
            view.gain_per_w,
            self._most_sinr,
            self._norms,
            self._peak_w,
            view.active,
            clusters.member_start,
            clusters.member_user,
            self._wanted_w,
            self._power_w,
        )
        if verdict >= 0:
            problem = f"the power of user {verdict} is {asked_w[verdict]} W"
            raise PolicyError.at(self._name, view.slot, problem)
        return Powers(self._power_w, verdict == _SETTLED)

    def learn(self, outcome: Outcome) -> Update | None:
        try:
            return self.policy.learn(self._view, self._power_w, outcome)
        except Exception as error:
            raise PolicyError.caused(self._name, self._view.slot, error) from error

    def adapt(self, bulletin: Bulletin) -> Update | None:
        try:
            return self.policy.adapt(bulletin, self._managed)
        except Exception as error:
            raise PolicyError.caused(self._name, self._view.slot, error) from error

    def snapshot(self) -> State:
        """Arrays for all clusters. Those of other managers stay as `restore` left them."""
        return copy_state(self._state())

    def restore(self, state: State) -> None:
        fill_state(self._state(), state)

    def _state(self) -> State:
        memory = {f"policy/{name}": array for name, array in self.policy.memory.items()}
        return {"deficient": self._deficient, **memory}


@pinned
@lean
def _arrange(
    pattern: Ints,
    is_managed: Bools,
    cluster_stations: Ints,
    member_start: Ints,
    member_user: Ints,
    active: Ints,
    users: Ints,
    member: Ints,
) -> tuple[int, int]:
    """List this manager's active clusters and their users, and count both."""
    clusters = count = 0
    for station in range(pattern.size):
        cluster = pattern[station]
        if is_managed[cluster] and cluster_stations[cluster, 0] == station:
            active[clusters] = cluster
            clusters += 1
            for m in range(member_start[cluster], member_start[cluster + 1]):
                users[count] = member_user[m]
                member[member_user[m]] = m
                count += 1
    return clusters, count


@pinned
@lean
def _appraise(
    precoder: Complexes,
    priority: Floats,
    channel: Complexes,
    multiplier: Floats,
    active: Ints,
    cluster_stations: Ints,
    member_start: Ints,
    member_user: Ints,
    norms: Floats,
    gain_per_w: Floats,
    price_per_w: Floats,
    power_w: Floats,
) -> int:
    """Work out each precoder's gain and price, and zero its power. Returns a bad user, or -1."""
    for cluster in active:
        for m in range(member_start[cluster], member_start[cluster + 1]):
            user = member_user[m]
            received, price = 0j, 0.0
            for j in range(precoder.shape[1]):
                norm, station = 0.0, cluster_stations[cluster, j]
                if station >= 0:
                    for a in range(precoder.shape[2]):
                        received += channel[user, j, a] * precoder[user, j, a]
                        norm += squared(precoder[user, j, a])
                    price += multiplier[station] * norm
                norms[user, j] = norm
            gain_per_w[user], price_per_w[user], power_w[user] = squared(received), price, 0.0
            if not math.isfinite(gain_per_w[user] + price + priority[user]):
                return int(user)
    return -1


@lean
def _trim(
    backlog_bits: Floats, bits_per_nat: float, spare: float, capped_sinr: float, most_sinr: Floats
) -> None:
    """The SINR past which a user has no more bits to send."""
    for user in range(backlog_bits.size):
        needed = spare * math.expm1(min(backlog_bits[user] / bits_per_nat, 50.0)) + _SPARE_SINR
        most_sinr[user] = min(needed, capped_sinr) if backlog_bits[user] > 0 else 0.0


@pinned
@lean
def _grant(
    asked_w: Floats,
    interference: Floats,
    gain_per_w: Floats,
    most_sinr: Floats,
    norms: Floats,
    peak_w: float,
    active: Ints,
    member_start: Ints,
    member_user: Ints,
    wanted_w: Floats,
    power_w: Floats,
) -> int:
    """Cut the powers asked for to the caps. Returns a bad user, or whether they have settled."""
    verdict = _SETTLED
    for cluster in active:
        first, last = member_start[cluster], member_start[cluster + 1]
        for m in range(first, last):
            user = member_user[m]
            if not 0 <= asked_w[user] < math.inf:
                return int(user)
            wanted_w[user] = asked_w[user]
            useful = most_sinr[user] * (1 + interference[user])
            if asked_w[user] * gain_per_w[user] > useful:
                wanted_w[user] = useful / gain_per_w[user]
        # The whole cluster backs off together, which keeps its nulls.
        share = 1.0
        for j in range(norms.shape[1] if peak_w < math.inf else 0):
            station_w = 0.0
            for m in range(first, last):
                station_w += wanted_w[member_user[m]] * norms[member_user[m], j]
            share = min(share, peak_w / station_w)
        for m in range(first, last):
            user = member_user[m]
            granted_w, gain = share * wanted_w[user], gain_per_w[user]
            received = 1 + interference[user] + granted_w * gain
            if abs(granted_w - power_w[user]) * gain > SETTLED_SHARE * received:
                verdict = _UNSETTLED
            power_w[user] = granted_w
    return verdict
