"""The cluster-manager role: asks the policy for precoders and powers, and holds it to the rules."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from netmimo.arrays import Floats, Ints, State, fill_state, read_only
from netmimo.cm.rules import SETTLED, Grants, appraise, arrange, grant, trim
from netmimo.errors import PolicyError
from netmimo.messages import (
    Bulletin,
    ClusterReport,
    Outcome,
    Plan,
    Powers,
    Update,
    guesses_interference,
    trims_power,
)
from netmimo.policies.blame import blame
from netmimo.policies.interface.base import Needs, Policy
from netmimo.policies.interface.guard import indices, like, reals
from netmimo.policies.interface.memory import Memory, copy_rows
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.slots import ManagerSlot
from netmimo.policies.interface.views import ManagerView
from netmimo.radio.mcs import link_rates

# Power trimmed to the backlog keeps this much in hand, or a last few bits would wait a slot.
_SPARE_SINR_SHARE = 0.02
_INTEGER, _REAL = np.dtype(np.int64), np.dtype(np.float64)


class _Fronts(dict[int, Ints]):
    """Read-only views of an array's first elements, by their number. Each is made once."""

    def __init__(self, array: Ints) -> None:
        self._array = read_only(array)

    def __missing__(self, count: int) -> Ints:
        return self.setdefault(count, self._array[:count])


class Manager:
    """Manages a set of candidate clusters. In a slot: `plan`, `refine` for each round, `learn`."""

    def __init__(
        self, setup: Setup, policy: Policy, needs: Needs, clusters: Ints, following: Sequence[str]
    ) -> None:
        scenario, network = setup.scenario, setup.network
        self.policy = policy
        self._name = scenario.policy.name
        self._managed = read_only(clusters)
        self._view = self._open_view(setup, needs, clusters)
        self._record = record = self._view._record
        self._readings = {name: np.zeros(network.users) for name in needs.at_managers}
        self._view._start(0)
        self._view._offer(self._readings)
        self._trims, self._guesses = trims_power(setup, needs), guesses_interference(setup, needs)
        self._memory = Memory(policy, following)
        self._fields = vars(self._view)
        self._active, self._users = _Fronts(record.active), _Fronts(record.users)

        rates, error = link_rates(scenario), setup.error_share
        self._grants = Grants(
            backlog_bits=np.zeros(network.users),
            filled_w=self._view._filling.power_w,
            asked_w=np.zeros(network.users),
            power_w=np.zeros(network.users),
            station_w=np.zeros(network.stations),
            share=np.ones(network.stations),
            backs_off=setup.peak_w < math.inf and not setup.serving_sets,
            gap=rates.gap,
            least_sinr=rates.least_sinr,
            capped_sinr=rates.most_sinr,
            bits_per_nat=setup.bits_per_nat / needs.subbands,
            spare=rates.margin + _SPARE_SINR_SHARE + 3 * math.sqrt(error),
        )
        record.most_sinr[...] = self._grants.capped_sinr
        self._power_w, self._silence = read_only(self._grants.power_w), np.zeros(network.users)
        self._powers = [Powers(self._grants.power_w, settled) for settled in (False, True)]
        self._outcome = self._shown_outcome = Outcome(self._silence, record.level, self._silence)

    def _open_view(self, setup: Setup, needs: Needs, clusters: Ints) -> ManagerView:
        return ManagerView(setup, ManagerSlot.empty(setup, clusters, needs.all_channels))

    def plan(self, slot: int, report: ClusterReport, rows: State | None = None) -> Plan:
        """`rows` is the users' state, unless this manager has served them all along."""
        view = self._view
        self._take(slot, report)
        if rows:
            copy_rows(self.user_rows(), rows, view.users)
        # A policy that assigns to a field of the view changes `view._record`.
        try:
            priority = like(view.priority, self.policy.priorities(view), "priorities")
            view._record.priority[...] = priority
            precoder = like(view.precoder, self.policy.precoders(view), "precoders")
            view._record.precoder[...] = precoder
        except Exception as error:
            raise blame(self._name, slot, error) from error
        if (user := appraise(view._record, self._grants)) >= 0:
            problem = f"the priority or precoder of user {user} is not finite"
            raise PolicyError.at(self._name, slot, problem)
        guess = report.mean_interference if self._guesses else None
        return Plan(view._record.precoder, self.refine(self._silence if guess is None else guess))

    def _take(self, slot: int, report: ClusterReport) -> None:
        view, record = self._view, self._record
        view._start(slot)
        if self.policy.user_memory and not self._memory.moves:
            self.user_rows()  # Refuses at once what was made too late to follow its users.
        record.pattern[...], record.level[...] = report.pattern, report.level
        record.multiplier[...], record.channel[...] = report.multiplier, report.channel
        if report.links is not None:
            record.links[...] = report.links
        for name, array in self._readings.items():
            array[...] = getattr(report, name)
        if self._trims:
            self._grants.backlog_bits[...] = report.backlog_bits
            trim(record, self._grants)
        active, users = arrange(record)
        self._fields["active"], self._fields["users"] = self._active[active], self._users[users]

    def refine(self, interference: Floats) -> Powers:
        """One QSIWFA round: answer the interference that the last powers caused."""
        view, grants = self._view, self._grants
        view._record.interference[...] = interference
        try:
            asked_w = self.policy.powers(view, view.interference)
            if not (filled := asked_w is grants.filled_w):
                grants.asked_w[...] = like(grants.asked_w, asked_w, "powers")
        except Exception as error:
            raise blame(self._name, view.slot, error) from error
        verdict = grant(view._record, grants, filled)
        if verdict >= 0:
            problem = f"the power of user {verdict} is {grants.asked_w[verdict]} W"
            raise PolicyError.at(self._name, view.slot, problem)
        return self._powers[verdict == SETTLED]

    def learn(self, outcome: Outcome) -> Update | None:
        if outcome is not self._outcome:  # Stations send the same arrays in every slot.
            self._outcome, self._shown_outcome = outcome, Outcome._make(map(read_only, outcome))
        try:
            update = self.policy.learn(self._view, self._power_w, self._shown_outcome)
            return None if update is None else _as_update(update, "learn")
        except Exception as error:
            raise blame(self._name, self._view.slot, error) from error

    def adapt(self, slot: int, bulletin: Bulletin) -> Update | None:
        try:
            update = self.policy.adapt(bulletin.read_only(), self._managed)
            return None if update is None else _as_update(update, "adapt")
        except Exception as error:
            raise blame(self._name, slot, error) from error

    @property
    def served(self) -> Ints:
        """The users of the last plan."""
        return self._view.users

    def user_rows(self) -> State:
        """The arrays that follow the users. Only the rows of those `served` count."""
        try:
            return self._memory.rows()
        except ValueError as error:
            raise blame(self._name, self._view.slot, error) from error

    def snapshot(self) -> State:
        """Arrays for all clusters. Those of other managers stay as `restore` left them."""
        try:
            return {
                "deficient": self._record.deficient.copy(),
                **self._memory.snapshot(with_users=True),
            }
        except ValueError as error:
            raise blame(self._name, self._view.slot, error) from error

    def restore(self, state: State) -> None:
        fill_state({"deficient": self._record.deficient}, state)
        self._memory.restore(state, with_users=True)


def _as_update(given: object, method: str) -> Update:
    if not isinstance(given, (tuple, list)) or len(given) != 2:
        raise ValueError(f"{method} should return None or an Update, not {given!r:.40}")
    entries, values = given
    if not (type(entries) is np.ndarray and entries.dtype is _INTEGER and entries.ndim == 1):
        entries = np.atleast_1d(indices(entries, f"Update.entries from {method}"))
    if not (type(values) is np.ndarray and values.dtype is _REAL and values.ndim == 1):
        values = np.atleast_1d(reals(values, f"Update.values from {method}"))
    if entries.ndim != 1 or entries.shape != values.shape:
        raise ValueError(
            f"the Update from {method} needs a flat list of entries and a value for each, "
            f"not the shapes {entries.shape} and {values.shape}"
        )
    same = type(given) is Update and entries is given[0] and values is given[1]
    return cast(Update, given) if same else Update(entries, values)
