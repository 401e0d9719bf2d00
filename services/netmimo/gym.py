"""A Gymnasium environment on the local engine. Importing this registers `netmimo/Network-v0`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netmimo.arrays import Floats, Ints
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.errors import InputError, NetmimoError
from netmimo.policies.interface.base import Policy
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ControllerView, ManagerView
from netmimo.results.result import Result
from netmimo.scenario.loader import with_settings
from netmimo.scenario.schema import Scenario

try:
    import gymnasium
except ImportError:
    raise ImportError("the environment needs Gymnasium: pip install 'netmimo[gym]'") from None

__all__ = ["NetworkEnv"]

Arrays = dict[str, NDArray[np.float32]]
_PRIORITY_RANGE = 10.0  # An action of ±1 scales a priority by this, up or down.
_LOG_LIMIT = 15.0


class Steered(Policy):
    """Clusters the neighbours that the agent favours, and water-fills at its priorities."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.edges = np.argwhere(setup.clusters.size == 2).ravel()
        self.affinity, self.scale = np.zeros(self.edges.size), np.ones(setup.network.users)
        stations, index = setup.clusters.stations, setup.clusters.index
        inside = [
            (cluster, index[pair] - setup.network.stations)
            for cluster, row in enumerate(stations.tolist())
            for pair in ((a, b) for a in row for b in row if 0 <= a < b)
            if pair in index
        ]
        self._cluster, self._edge = np.array(inside, dtype=np.int64).reshape(-1, 2).T

    def pattern(self, view: ControllerView) -> Ints:
        gains = np.bincount(self._cluster, self.affinity[self._edge], len(self.setup.clusters))
        return view.cheapest(-gains.astype(np.float64))

    def priorities(self, view: ManagerView) -> Floats:
        return self.scale * (view.level > 0)


class NetworkEnv(gymnasium.Env[Arrays, NDArray[np.float32]]):
    """One step holds an action for `slots_per_step` slots; an episode is the scenario's slots.

    The action has an affinity for each pair in `pairs`, then a log-priority for each user. The
    pattern maximises the affinity within its clusters. The reward is minus the mean queue, less
    `drop_cost` times the share of packets dropped. Multipliers hold the power budgets throughout.
    """

    def __init__(
        self, scenario: Scenario | None = None, slots_per_step: int = 10, drop_cost: float = 10.0
    ) -> None:
        if slots_per_step < 1:
            raise InputError("slots_per_step should be at least 1")
        self._roles = Roles(scenario or Scenario(), Steered)
        self._slots_per_step, self._drop_cost = slots_per_step, drop_cost
        self._engine: LocalEngine | None = None
        network, clusters = self._roles.setup.network, self._roles.setup.clusters
        self.pairs: Ints = clusters.stations[clusters.size == 2, :2]
        """(pairs, 2) neighbouring stations, in the order of the action."""
        box, users, stations = gymnasium.spaces.Box, network.users, network.stations
        self.action_space = box(-1, 1, (len(self.pairs) + users,), np.float32)
        parts: Any = gymnasium.spaces.Dict(
            queue_share=box(0, 1, (users,), np.float32),
            log10_gain_per_w=box(-_LOG_LIMIT, _LOG_LIMIT, (users, stations), np.float32),
            log10_multiplier=box(-_LOG_LIMIT, _LOG_LIMIT, (stations,), np.float32),
        )
        self.observation_space = parts

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Arrays, dict[str, Any]]:
        """A seed becomes the scenario's. Without one, the first episode keeps the scenario's."""
        scenario = self._roles.setup.scenario
        if seed is None and self._engine is None:
            seed = scenario.seed
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        self._roles = Roles(with_settings(scenario, {"seed": seed}), Steered)
        self._engine = LocalEngine(self._roles)
        network = self._roles.setup.network
        self._gains = _log10(network.gain_per_w)
        return self._observe(np.zeros(network.users), 1 / network.budget_w), {"seed": seed}

    def step(self, action: NDArray[np.float32]) -> tuple[Arrays, float, bool, bool, dict[str, Any]]:
        engine, slots = self._engine, self._roles.setup.scenario.slots
        if engine is None or engine.slot >= slots:
            raise NetmimoError("no episode is under way: call reset")
        chosen = np.asarray(action, np.float64)
        if chosen.shape != self.action_space.shape or not np.isfinite(chosen).all():
            raise InputError(f"an action is {self.action_space.shape} finite numbers")
        affinity, priority = np.split(chosen.clip(-1, 1), [len(self.pairs)])
        for policy in (engine.controller.policy, engine.manager.policy):
            assert isinstance(policy, Steered)
            policy.affinity, policy.scale = affinity, _PRIORITY_RANGE**priority
        for _ in range(min(self._slots_per_step, slots - engine.slot)):
            outcome = engine.step()
        sample = engine.sample()
        reward = -sample.mean_queue_packets - self._drop_cost * sample.drop_rate
        seen = self._observe(outcome.next_level, np.array(sample.multiplier_per_w))
        return seen, reward, False, engine.slot == slots, {"sample": sample.model_dump()}

    def result(self) -> Result:
        """The episode so far, measured like any run."""
        if self._engine is None or not self._engine.slot:
            raise NetmimoError("no step has been taken")
        return self._engine.result()

    def _observe(self, level: NDArray[Any], multiplier: Floats) -> Arrays:
        return {
            "queue_share": (level / self._roles.setup.load.levels).astype(np.float32),
            "log10_gain_per_w": self._gains.copy(),
            "log10_multiplier": _log10(multiplier),
        }


def _log10(values: Floats) -> NDArray[np.float32]:
    return np.asarray(np.log10(values.clip(10**-_LOG_LIMIT, 10**_LOG_LIMIT)), np.float32)


gymnasium.register("netmimo/Network-v0", "netmimo.gym:NetworkEnv")
