"""The policy interface: three decisions (who serves whom, precoder, power), and their inputs."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints, State
from netmimo.errors import InputError
from netmimo.policies.interface.needs import Needs as Needs
from netmimo.policies.interface.options import Option
from netmimo.policies.interface.reference import documented
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import Bulletin, ControllerView, ManagerView, Outcome, Update
from netmimo.radio.streams import Purpose, generator


@documented
class Policy:
    """Override any of the decisions. As it stands this is zero forcing with queues as weights.

    The controller and every manager each hold an instance of their own, perhaps in different
    processes. Whatever must last from slot to slot is a numeric array made in `__init__`, and kept
    in one of two dicts, so that it can be checkpointed, moved and saved:

    - `user_memory` holds arrays with a row for each user. A manager changes the rows of
      `view.users`, and each row follows its user to the next manager. The controller may read them.
    - `memory` is the instance's own. On a manager, let each element belong to one candidate
      cluster, or follow from bulletins alone.
    """

    option_defaults: ClassVar[dict[str, bool | int | float | str]] = {}
    """The keys that this policy accepts under `policy.options`."""
    _declared_options: ClassVar[dict[str, Option]] = {}
    """A built-in policy states this instead, and `option_defaults` follows from it."""

    # These three let netmimo warn of keys without effect. Each holds only for the class that
    # states it, since a subclass may read more. A policy that states none is assumed to read all.
    reads: ClassVar[tuple[str, ...]]
    """The keys under `policy` that sway its decisions, of `resolution`, `cost`, `drop_penalty`,
    `literal_update`, `mute_empty`, and `pattern_search` if it calls `view.cheapest`.
    `cost=delay` means that value alone."""
    unread_options: ClassVar[tuple[str, ...]] = ()
    """Options that it inherits and ignores."""
    cooperates: ClassVar[bool] = True
    """False if its pattern always leaves every station alone."""

    full_cooperation: ClassVar[bool] = False
    """True lets a serving set hold every station, whatever `network.max_cluster_size` is, and
    gives all users one manager."""

    trial: ClassVar[bool] = True
    """False spares a plug-in the short trial that shows whether it runs alike on every engine."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "_declared_options" in vars(cls):
            cls.option_defaults = {k: each.default for k, each in cls._declared_options.items()}

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.options = self.read_options(setup)
        self.memory: State = {}
        self.user_memory: State = {}

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        """Called before anything is allocated: raise InputError here to refuse a scenario."""
        return Needs()

    @classmethod
    def may_read(cls, key: str, value: object) -> bool:
        """Whether `policy.KEY` at this value may sway its decisions, going by `reads`."""
        return "reads" not in vars(cls) or key in cls.reads or f"{key}={value}" in cls.reads

    @classmethod
    def read_options(cls, setup: Setup) -> dict[str, Any]:
        given = setup.scenario.policy.options
        for key, value in given.items():
            if key not in cls.option_defaults:
                known = ", ".join(cls.option_defaults) or "none"
                raise InputError(f"policy.options.{key}: unknown key; this policy has: {known}")
            kind = type(cls.option_defaults[key])
            if type(value) is not kind and (kind, type(value)) != (float, int):
                raise InputError(f"policy.options.{key}: {value!r} is not of type {kind.__name__}")
        options = {k: type(v)(given.get(k, v)) for k, v in cls.option_defaults.items()}
        for key, option in cls._declared_options.items():
            if key in options:
                option.check(key, options[key])
        return options | cls._chosen_options(setup)

    @classmethod
    def _automatic(cls, setup: Setup) -> dict[str, str]:
        """What each option that may be `auto` then comes to."""
        return {}

    @classmethod
    def _chosen_options(cls, setup: Setup) -> dict[str, str]:
        given = cls.option_defaults | setup.scenario.policy.options
        return {k: v for k, v in cls._automatic(setup).items() if given.get(k, "auto") == "auto"}

    @classmethod
    def _complete_needs(cls, setup: Setup, stated: Needs) -> Needs:
        """With what a base class's own machinery takes, whatever a subclass has stated."""
        return stated

    def random(self, slot: int, *indices: int) -> np.random.Generator:
        """A generator that follows from the seed, the slot and any indices, such as a cluster.

        It is the same in every process. Ask again with the same numbers, and it starts again.
        """
        return generator(self.setup.scenario.seed, Purpose.POLICY, int(slot), *map(int, indices))

    # At the controller

    def initial_table(self) -> Floats:
        """The flat array that `ControllerView.table` starts as, and managers' updates change."""
        return np.zeros(0)

    def pattern(self, view: ControllerView) -> Ints | Sequence[Sequence[int]]:
        """Partition the stations: `view.cheapest(costs)`, or a list of lists of stations."""
        return view.cheapest(np.zeros(len(self.setup.clusters)))

    def serving_sets(self, view: ControllerView) -> Ints | Sequence[Sequence[int]]:
        """Override this in place of `pattern` to give each user up to `setup.positions` stations
        within its reach: a list for each user, or an array padded with -1. Sets may overlap."""
        return self.setup.network.station_of_user[:, None]

    def potentials(self, table: Floats) -> Floats | None:
        """(members, levels + 1) potentials for plots, if the policy has any."""
        return None

    # At a manager

    def priorities(self, view: ManagerView) -> Floats:
        """(users,) the worth of one nat of rate, in the multipliers' unit of cost."""
        return view.level * self.setup.load.weight

    def precoders(self, view: ManagerView) -> Complexes:
        """Shaped like `view.channel`. User u is sent precoder[u] · √power[u]."""
        return view.zero_forcing()

    def powers(self, view: ManagerView, interference: Floats) -> Floats:
        """(users,) watts. Called again with the interference they cause, until they settle."""
        return view.water_fill(interference)

    def learn(self, view: ManagerView, power_w: Floats, outcome: Outcome) -> Update | None:
        """Told what the slot's final powers achieved. Overriding it is enough to have it called."""
        return None

    # At both

    def adapt(self, bulletin: Bulletin, clusters: Ints) -> Update | None:
        """Told the network's slow averages, and which candidate clusters this instance manages
        (none at the controller). Called every `Needs.bulletin_slots`, if it is overridden."""
        return None
