"""The policy interface: three decisions (pattern, precoder, power) and what informs them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints, State
from netmimo.errors import InputError
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import Bulletin, ControllerView, ManagerView, Outcome, Update


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a policy asks of the stations. It gets nothing else, and pays in signalling."""

    queues: bool = True
    """Queue lengths. Without them every level reads as zero."""
    adaptive_pattern: bool = True
    """False asks for a pattern only once."""
    controller_channels: bool = False
    """Multipliers at the controller, and channels to every station that could serve a user."""
    all_channels: bool = False
    """One manager for the whole network, which sees every link."""
    outcomes: bool = False
    """A call of `Policy.learn` after every slot."""
    bulletin_slots: int = 0
    """Slots between two calls of `Policy.adapt`; 0 for none."""
    subbands: int = 1
    """Equal parts of the band. Each station uses one, and hears only those that share it."""
    subband_of_station: Ints | None = None
    multiplier_step: float = 0.02
    """At slot t, ln(multiplier) moves by step / (1 + t/100)^0.8 · (power / budget - 1)."""
    least_multiplier_step: float = 0.0
    """A floor under that decaying step, for policies that track a changing load."""
    budget_share: float = 1.0
    """The share of each budget that multipliers aim at."""


class Policy:
    """Override any of the decisions. As it stands this is zero forcing with queues as weights.

    The controller and every manager each hold an instance of their own, perhaps in different
    processes. Whatever must last from slot to slot goes in `memory`, as numeric arrays made in
    `__init__` and changed in place, so that it can be checkpointed, moved and saved. On a
    manager, let each element belong to one candidate cluster, or follow from bulletins alone.
    """

    option_defaults: ClassVar[dict[str, bool | int | float | str]] = {}
    """The keys that this policy accepts under `policy.options`."""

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

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.options = self.read_options(setup)
        self.memory: State = {}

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
        return {k: type(v)(given.get(k, v)) for k, v in cls.option_defaults.items()}

    # At the controller

    def initial_table(self) -> Floats:
        """The flat array that `ControllerView.table` starts as, and managers' updates change."""
        return np.zeros(0)

    def pattern(self, view: ControllerView) -> Ints | Sequence[Sequence[int]]:
        """Partition the stations: `view.cheapest(costs)`, or a list of lists of stations."""
        return view.cheapest(np.zeros(len(self.setup.clusters)))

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
        """Told what the slot's final powers achieved. Needs `Needs.outcomes`."""
        return None

    # At both

    def adapt(self, bulletin: Bulletin, clusters: Ints) -> Update | None:
        """Told the network's slow averages, and which candidate clusters this instance manages
        (none at the controller). Needs `Needs.bulletin_slots`."""
        return None
