"""A Gymnasium environment on the local engine. Importing this registers `netmimo/Network-v0`."""

import traceback
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from netmimo.arguments import checked
from netmimo.arrays import Floats, Ints
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.errors import InputError, NetmimoError
from netmimo.policies.interface.base import Policy
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ControllerView, ManagerView
from netmimo.results.checkpoint import Checkpoint
from netmimo.results.fields import Sample
from netmimo.results.result import Result
from netmimo.results.summary import make_sample
from netmimo.results.tally import User
from netmimo.scenario.loader import ScenarioLike, as_scenario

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
    `drop_cost` times the share of packets dropped, plus the mean b/s/Hz of the users with full
    buffers, who have no queue. Multipliers hold the power budgets throughout.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 10}

    @checked
    def __init__(
        self,
        scenario: ScenarioLike | None = None,
        slots_per_step: int = 10,
        drop_cost: float = 10.0,
        *,
        flat: bool = False,
        render_mode: Literal["rgb_array"] | None = None,
    ) -> None:
        """A dict may hold any of these arguments beside scenario keys, as RLlib's `env_config`.

        With `flat`, every observation is a vector, as Stable-Baselines3 advises.
        """
        self._one_of_many = hasattr(scenario, "worker_index")  # As RLlib's configuration has.
        given: dict[str, Any] = {
            "scenario": scenario,
            "slots_per_step": slots_per_step,
            "drop_cost": drop_cost,
            "flat": flat,
            "render_mode": render_mode,
        }
        settings = {}
        if isinstance(scenario, Mapping) and scenario.keys() & given.keys():
            settings = {key: value for key, value in scenario.items() if key not in given}
            given |= {"scenario": None} | {key: scenario[key] for key in given if key in scenario}
        self._configure(settings, **given)

    @checked
    def _configure(
        self,
        settings: Mapping[str, Any],
        scenario: ScenarioLike | None,
        slots_per_step: int,
        drop_cost: float,
        flat: bool,
        render_mode: Literal["rgb_array"] | None,
    ) -> None:
        if slots_per_step < 1:
            raise InputError("slots_per_step should be at least 1")
        if not np.isfinite(drop_cost):
            raise InputError("drop_cost should be finite")
        self._roles = Roles(as_scenario(scenario).with_settings(settings), Steered)
        self._slots_per_step, self._drop_cost = slots_per_step, drop_cost
        self.render_mode = render_mode
        self._engine: LocalEngine | None = None
        self._series: list[Sample] = []
        network, clusters = self._roles.setup.network, self._roles.setup.clusters
        self.pairs: Ints = clusters.stations[clusters.size == 2, :2]
        """(pairs, 2) neighbouring stations, in the order of the action."""
        box, users, stations = gymnasium.spaces.Box, network.users, network.stations
        self._gain_shape = (users * stations,) if flat else (users, stations)
        self.action_space = box(-1, 1, (len(self.pairs) + users,), np.float32)
        parts: Any = gymnasium.spaces.Dict(
            queue_share=box(0, 1, (users,), np.float32),
            log10_gain_per_w=box(-_LOG_LIMIT, _LOG_LIMIT, self._gain_shape, np.float32),
            log10_multiplier=box(-_LOG_LIMIT, _LOG_LIMIT, (stations,), np.float32),
        )
        self.observation_space = parts

    @checked
    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Arrays, dict[str, Any]]:
        """A seed becomes the scenario's, and decides later episodes' too. `info` has the one used.

        An environment that is never given one draws its own, unless it runs alone and its
        scenario names one.
        """
        if options:
            warnings.warn(f"reset has no options, and ignores {list(options)}", stacklevel=3)
        scenario = self._roles.setup.scenario
        first = self._engine is None and "seed" in scenario.model_fields_set
        if seed is None and first and not (self._one_of_many or _called_by_a_vector()):
            seed = scenario.seed
        chosen = int(self.np_random.integers(2**63)) if seed is None else seed
        self._roles = Roles(scenario.with_settings({"seed": chosen}), Steered)
        super().reset(seed=seed)
        self._engine, self._series = LocalEngine(self._roles), []
        network = self._roles.setup.network
        self._gains = _log10(network.gain_per_w).reshape(self._gain_shape)
        return self._observe(np.zeros(network.users), 1 / network.budget_w), {"seed": chosen}

    def step(self, action: NDArray[np.float32]) -> tuple[Arrays, float, bool, bool, dict[str, Any]]:
        engine, slots = self._engine, self._roles.setup.scenario.slots
        if engine is None or engine.slot >= slots:
            raise NetmimoError("no episode is under way: call reset")
        affinity, priority = np.split(self._read_action(action).clip(-1, 1), [len(self.pairs)])
        for policy in (engine.controller.policy, engine.manager.policy):
            assert isinstance(policy, Steered)
            policy.affinity, policy.scale = affinity, _PRIORITY_RANGE**priority
        steps = min(self._slots_per_step, slots - engine.slot)
        for _ in range(steps):
            outcome = engine.step()
        setup, gauge = self._roles.setup, engine.stations.gauge()
        sample = make_sample(setup, engine.slot, gauge, engine.controller.mean_potential())
        self._series.append(sample)
        reward = -sample.mean_queue_packets - self._drop_cost * sample.drop_rate
        if (full := setup.load.saturated).any():
            symbols = steps * setup.scenario.slot_s * setup.scenario.network.bandwidth_hz
            reward += float(gauge["user/totals"][full, User.SENT_BITS].mean()) / symbols
        seen = self._observe(outcome.next_level, np.array(sample.multiplier_per_w))
        return seen, reward, False, engine.slot == slots, {"sample": sample.model_dump()}

    def render(self) -> Any:
        """The map with its clusters and queues, as (480, 640, 3) bytes; None without a mode."""
        if self.render_mode is None:
            warnings.warn('there is no picture without render_mode="rgb_array"', stacklevel=2)
            return None
        if self._engine is None:
            raise NetmimoError("no episode is under way: call reset")
        from netmimo.results.frame import draw_frame

        network, scenario = self._roles.setup.network, self._roles.setup.scenario
        cluster = self._series[-1].cluster if self._series else range(network.stations)
        title = f"{scenario.name}: slot {self._engine.slot:,} of {scenario.slots:,}"
        return draw_frame(network, np.array(cluster), self._queue_share, title)

    def result(self) -> Result:
        """The episode so far, measured like any run."""
        if self._engine is None or not self._engine.slot:
            raise NetmimoError("no step has been taken")
        return self._engine.result().model_copy(update={"series": list(self._series)})

    def __getstate__(self) -> dict[str, Any]:
        """An engine's arrays are views of each other, which a copy would part: it is rebuilt."""
        saved = self._engine.checkpoint().to_bytes() if self._engine else None
        return vars(self) | {"_roles": self._roles.setup.scenario, "_engine": saved}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._roles, self._series = Roles(state["_roles"], Steered), list(self._series)
        if state["_engine"]:
            self._engine = LocalEngine(self._roles, Checkpoint.from_bytes(state["_engine"]))

    def _read_action(self, action: Any) -> Floats:
        with suppress(TypeError, ValueError):
            if not np.iscomplexobj(action):
                chosen = np.asarray(action, np.float64)
                if chosen.shape == self.action_space.shape and np.isfinite(chosen).all():
                    return chosen
        raise InputError(f"an action is {self.action_space.shape} finite numbers")

    def _observe(self, level: NDArray[Any], multiplier: Floats) -> Arrays:
        self._queue_share = (level / self._roles.setup.load.levels).astype(np.float32)
        return {
            "queue_share": self._queue_share.copy(),
            "log10_gain_per_w": self._gains.copy(),
            "log10_multiplier": _log10(multiplier),
        }


def _called_by_a_vector() -> bool:
    """Gymnasium does not tell an environment that it is one of a vector."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None))
    return any(module.startswith("gymnasium.vector.") for module in modules)


def _log10(values: Floats) -> NDArray[np.float32]:
    return np.asarray(np.log10(values.clip(10**-_LOG_LIMIT, 10**_LOG_LIMIT)), np.float32)


gymnasium.register("netmimo/Network-v0", "netmimo.gym:NetworkEnv")
