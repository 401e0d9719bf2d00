"""The controller role: asks the policy for a pattern, and keeps the table that managers update."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from netmimo.arrays import Floats, Ints, State, fill_state, read_only
from netmimo.bsc.search import PatternSearch
from netmimo.errors import InputError, PolicyError
from netmimo.jit import kernel, lean
from netmimo.messages import Bulletin, QueueReport, Update, pattern_shape
from netmimo.policies.blame import blame
from netmimo.policies.interface.base import Needs, Policy
from netmimo.policies.interface.guard import indices, reals
from netmimo.policies.interface.memory import Memory, label
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.slots import ControllerSlot
from netmimo.policies.interface.views import ControllerView
from netmimo.radio.clusters import Clusters, Proposal, is_sound, members_of
from netmimo.radio.streams import Purpose, uniforms

_CM_TO_BSC = 4  # The stations' links take the stream numbers below.


class Controller:
    """In a slot: `select` if a pattern is due, then `absorb` for each manager's update."""

    def __init__(self, setup: Setup, policy: Policy, needs: Needs) -> None:
        scenario = setup.scenario
        self.policy = policy
        self._setup, self._scenario = setup, scenario
        self._name = scenario.policy.name
        self._clusters = setup.clusters
        self._stations = setup.network.stations
        self._search: PatternSearch | None = None  # Slow to build, and some policies never ask.
        searches = policy.may_read("pattern_search", scenario.policy.pattern_search)
        if searches and not setup.serving_sets:
            self._searcher()
        self._link = scenario.backhaul.cm_to_bsc
        self._first_measured_slot = scenario.first_measured_slot
        self._in_flight: deque[tuple[int, Update]] = deque()
        self._entries = [0, 0]  # received during and after warm-up

        self._table = initial_table(setup, policy)
        self._record = ControllerSlot.empty(setup, self._table, needs.controller_channels)
        self._view = ControllerView(setup, self._record, self._cheapest)
        self._readings = {name: np.zeros(setup.network.users) for name in needs.at_controller}
        self._view._offer(self._readings)
        self._memory, self._slot = Memory(policy), 0
        self.user_rows: State = {}
        """The state that follows the users, as managers left it. The engine keeps it current."""
        self._proposal = Proposal(np.arange(self._stations), setup.clusters)
        self._previous: Ints | None = None
        self._chosen = np.zeros(pattern_shape(setup), dtype=np.int64)
        self._shown_chosen = read_only(self._chosen)
        self._remember(None)

    def select(self, slot: int, report: QueueReport) -> Ints:
        view, record = self._view, self._record
        while self._in_flight and self._in_flight[0][0] < slot:
            _write(self._table, *self._in_flight.popleft()[1], True)
        view._start(slot)
        self._slot = slot
        for name, array in self._readings.items():
            array[...] = getattr(report, name)
        record.level[...] = report.level
        if report.links is not None:
            record.multiplier[...], record.links[...] = report.multiplier, report.links
        try:
            if self._memory.moves:
                self._show_user_memory()
            pattern = self._as_pattern(self._ask(view))
            if self._memory.moves:
                self._require_user_memory_unchanged()
        except Exception as error:
            raise blame(self._name, slot, error) from error
        self._remember(pattern)
        return pattern

    def _ask(self, view: ControllerView) -> object:
        return self.policy.pattern(view)

    def _clusters_of(self, pattern: Ints) -> Ints:
        return pattern

    def _show_user_memory(self) -> None:
        for key, array in self._memory.rows().items():
            array[...] = self.user_rows[key]

    def _require_user_memory_unchanged(self) -> None:
        for key, array in self._memory.rows().items():
            if array.tobytes() != self.user_rows[key].tobytes():
                raise ValueError(
                    f"pattern changed {label(key)}, which only managers can: "
                    "keep the controller's own state in self.memory"
                )

    def _remember(self, pattern: Ints | None) -> None:
        if pattern is not None:
            self._chosen[...] = pattern
        self._previous = None if pattern is None else self._chosen
        vars(self._view)["previous"] = None if pattern is None else self._shown_chosen

    def absorb(self, slot: int, update: Update) -> None:
        entries, values = update
        table, link = self._table, self._link
        at_once = not (link.loss or link.delay_slots)
        if not _write(table, entries, values, at_once):
            problem = f"an update needs a finite value for each entry, from 0 to {table.size - 1}"
            raise PolicyError.at(self._name, slot, problem)
        self._entries[slot >= self._first_measured_slot] += entries.size
        if at_once or not entries.size:
            return
        if link.loss:
            draws = uniforms(self._scenario.seed, Purpose.BACKHAUL, _CM_TO_BSC, slot, entries)
            entries, values = entries[draws >= link.loss], values[draws >= link.loss]
        if link.delay_slots:
            while self._in_flight and self._in_flight[0][0] < slot:
                _write(table, *self._in_flight.popleft()[1], True)
            self._in_flight.append((slot + link.delay_slots, Update(entries.copy(), values.copy())))
        else:
            _write(table, entries, values, True)

    def adapt(self, slot: int, bulletin: Bulletin) -> None:
        try:
            self._show_user_memory()
            self.policy.adapt(bulletin.read_only(), np.zeros(0, dtype=np.int64))
        except Exception as error:
            raise blame(self._name, slot, error) from error

    def mean_potential(self) -> Floats | None:
        """(levels + 1,) the users' mean potential in the clusters last chosen."""
        try:
            self._show_user_memory()
            given, pattern = self.policy.potentials(read_only(self._table)), self._previous
            if given is None or pattern is None:
                return None
            potentials, members = reals(given, "potentials"), self._clusters.member_user.size
            if potentials.ndim != 2 or len(potentials) != members:
                shape = (members, self._setup.load.levels + 1)
                raise ValueError(f"potentials has the shape {potentials.shape}, not {shape}")
            chosen, mean = self._clusters_of(pattern), np.zeros(potentials.shape[1])
            if not _mean_of_members(self._clusters, chosen, np.array(potentials, order="C"), mean):
                raise ValueError("potentials should be finite")
        except Exception as error:
            raise blame(self._name, self._slot, error) from error
        return mean

    def snapshot(self) -> State:
        previous = self._previous
        # Three columns: the slot after which an entry lands, the entry, and its value.
        flying = [np.c_[np.full(u.entries.size, due), *u] for due, u in self._in_flight]
        try:
            memory = self._memory.snapshot(with_users=False)
        except ValueError as error:
            raise blame(self._name, self._slot, error) from error
        return {
            "table": self._table.copy(),
            **memory,
            "previous": np.zeros(0, dtype=np.int64) if previous is None else previous.copy(),
            "in_flight": np.concatenate([np.zeros((0, 3)), *flying]),
            "entries": np.array(self._entries),
            "exact_search": np.array([self._search is None or self._search.exact]),
        }

    def restore(self, state: State) -> None:
        fill_state({"table": self._table}, state)
        self._memory.restore(state, with_users=False)
        previous, flying = state["previous"], state["in_flight"]
        self._remember(self._as_pattern(previous) if previous.size else None)
        self._entries = state["entries"].tolist()
        self._in_flight.clear()
        for due in np.unique(flying[:, 0]):
            _, entries, values = flying[flying[:, 0] == due].T
            update = Update(entries.astype(np.int64), values.copy())
            if not _write(self._table, *update, False):
                raise ValueError("the saved state updates entries outside the table")
            self._in_flight.append((int(due), update))

    def _searcher(self) -> PatternSearch:
        if self._search is None:
            setup, method = self._setup, self._scenario.policy.pattern_search
            self._search = PatternSearch(setup.network, setup.clusters, method)
        return self._search

    def _cheapest(self, costs: Floats) -> Ints:
        return self._searcher().cheapest(
            costs if type(costs) is np.ndarray else reals(costs, "costs"), self._previous
        )

    def _as_pattern(self, choice: object) -> Ints:
        if type(choice) is np.ndarray and choice.dtype == np.int64 and choice.ndim == 1:
            pattern = choice
        elif not isinstance(choice, Iterable) or isinstance(choice, str | dict):
            raise ValueError(
                f"pattern should return view.cheapest(...) or lists of stations, not {choice!r:.40}"
            )
        elif (parts := list(choice)) and all(isinstance(part, Iterable) for part in parts):
            groups = [indices(list(part), "a cluster of the pattern") for part in parts]
            return self._from_groups([sorted(group.ravel().tolist()) for group in groups])
        else:
            pattern = indices(parts, "the pattern")
        proposal = self._proposal
        if whole := pattern.size == self._stations:
            proposal.pattern[...] = pattern
        if not (whole and is_sound(proposal)):
            raise ValueError("the pattern's clusters overlap, or leave a station out")
        return proposal.pattern

    def _from_groups(self, groups: list[list[int]]) -> Ints:
        pattern = np.full(self._stations, -1)
        for group in groups:
            cluster = self._clusters.index.get(tuple(group))
            if cluster is None:
                size = self._scenario.network.max_cluster_size
                raise ValueError(f"{group} is not a connected set of 1 to {size} stations")
            if pattern[group].max() >= 0:
                raise ValueError(f"the cluster {group} overlaps another")
            pattern[group] = cluster
        if pattern.min() < 0:
            raise ValueError(f"station {pattern.argmin()} is in no cluster")
        return pattern


def initial_table(setup: Setup, policy: Policy) -> Floats:
    try:
        return reals(policy.initial_table(), "initial_table").flatten()
    except InputError:
        raise
    except Exception as error:
        raise blame(setup.scenario.policy.name, 0, error) from error


@kernel
def _mean_of_members(clusters: Clusters, pattern: Ints, rows: Floats, mean: Floats) -> bool:
    """Of the rows of a pattern's members. Returns whether it is finite."""
    chosen, count = np.zeros(clusters.size.size, dtype=np.bool_), 0
    for cluster in pattern:
        chosen[cluster] = True
    for cluster in range(chosen.size):
        if chosen[cluster]:
            for member in members_of(clusters, cluster):
                count += 1
                for level in range(mean.size):
                    mean[level] += rows[member, level]
    finite = True
    for level in range(mean.size):
        mean[level] /= count
        finite &= math.isfinite(mean[level])
    return finite


@lean
def _write(table: Floats, entries: Ints, values: Floats, really: bool) -> bool:
    """Returns whether the update fits the table. Only then, and if `really`, is it written."""
    sound = entries.size == values.size
    for i in range(entries.size if sound else 0):
        sound &= 0 <= entries[i] < table.size and math.isfinite(values[i])
    for i in range(entries.size if sound and really else 0):
        table[entries[i]] = values[i]
    return sound
