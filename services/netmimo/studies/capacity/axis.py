"""What a capacity search raises, as a ladder of values with numbered rungs."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from netmimo.arguments import require
from netmimo.errors import InputError
from netmimo.policies.interface.setup import build_setup
from netmimo.scenario.schema import Scenario
from netmimo.traffic.models import FULL_BUFFER, RATE_MODELS, model_of

USERS, LOAD = "network.users_per_cell", "offered_bps_per_user"
_MOST_USERS = 200
_RUNGS_PER_DOUBLING = 8
_WIDEST_RATIO = 64  # either way from the scenario's own value, unless limits are given


@dataclass(frozen=True)
class Axis:
    """Whole numbers are their own rungs. Others rise by 9% or less a rung, from `least`."""

    name: str
    whole: bool
    least: float
    most: float
    own: float  # the scenario's value
    settings: Callable[[Any], dict[str, Any]]

    @property
    def rungs(self) -> range:
        if self.whole:
            return range(int(self.least), int(self.most) + 1)
        doublings = math.log2(self.most / self.least)
        return range(math.ceil(_RUNGS_PER_DOUBLING * doublings - 1e-9 * doublings) + 1)

    @property
    def own_rung(self) -> int:
        own = min(max(self.own, self.least), self.most)
        if self.whole:
            return int(own)
        return round(self.rungs[-1] * math.log(own / self.least, self.most / self.least))

    @property
    def landmarks(self) -> list[int]:
        """The rungs of a first, coarse look: both ends, and between them the whole numbers nearest
        to the powers of √2, or else every doubling."""
        rungs = self.rungs
        if self.whole:
            inner = [round(2 ** (half / 2)) for half in range(2 * rungs[-1].bit_length())]
        else:
            inner = list(rungs[::_RUNGS_PER_DOUBLING])
        return sorted({rungs[0], rungs[-1], *(rung for rung in inner if rung in rungs)})

    def value(self, rung: int) -> float:
        if self.whole:
            return rung
        return float(f"{self.least * (self.most / self.least) ** (rung / self.rungs[-1]):.6g}")


def make_axis(scenario: Scenario, vary: str, between: Iterable[float] | None) -> Axis:
    """`vary` is `users`, `load`, or a dotted key that holds one number."""
    key = vary.strip().lower()
    name = {"users": USERS, "load": LOAD}.get(key, key)
    own: Any
    if name == LOAD:
        own, rates = _load(scenario)
        settings: Callable[[Any], dict[str, Any]] = partial(_scaled, rates, own)
    else:
        own, settings = _own_value(scenario, name), lambda value: {name: value}
    whole = isinstance(own, int)
    if between is not None:
        least, most = _read_limits(between, whole)
    elif name == USERS:
        least, most = 1, _MOST_USERS
    elif name == LOAD:
        # Powers of two, so that the same loads are tried whatever the scenario's own is.
        least = 2.0 ** math.floor(math.log2(own)) / _WIDEST_RATIO
        most = 2.0 ** math.ceil(math.log2(own)) * _WIDEST_RATIO
    else:
        raise InputError.at("between", f"give the least and the most {name} to try")
    axis = Axis(name, whole, least, most, least if own is None else own, settings)
    for value in (least, most) if between is not None else ():
        scenario.with_settings(settings(value))
    return axis


def _own_value(scenario: Scenario, key: str) -> Any:
    if key in ("seed", "format_version"):
        raise InputError.at(key, "has no capacity; vary users, load or a key that adds to the load")
    found: Any = scenario.model_dump()
    for part in key.split("."):
        items = {str(at): item for at, item in enumerate(found)} if type(found) is list else found
        if not isinstance(items, dict) or part not in items:
            if "." not in key:
                raise InputError.at("vary", f"should be users, load or a dotted key, not {key!r}")
            scenario.with_settings({key: 1})  # Names an unknown key, and the nearest known one.
            return None
        found = items[part]
    if found is not None and type(found) not in (int, float):
        raise InputError.at(key, "should hold one number, for a search to raise it")
    return found


def _read_limits(between: Iterable[float], whole: bool) -> tuple[float, float]:
    limits = [require("each of between", limit, float) for limit in between]
    if len(limits) != 2 or not -math.inf < limits[0] < limits[1] < math.inf:
        raise InputError.at("between", "should be two numbers, the least and then the most")
    if whole and not all(float(limit).is_integer() for limit in limits):
        raise InputError.at("between", "should be whole numbers")
    if not whole and not 0 < limits[1] / 1e12 <= limits[0]:
        raise InputError.at("between", "should be above 0, and at most 1e12 times apart")
    return (int(limits[0]), int(limits[1])) if whole else (limits[0], limits[1])


def _load(scenario: Scenario) -> tuple[float, dict[str, Any]]:
    """The mean bits a second offered to a user with packets, and the keys that it follows."""
    setup, traffic = build_setup(scenario), scenario.traffic
    from_file = setup.inputs.users and np.isfinite(setup.inputs.users.packets_per_s).any()
    if "trace" in traffic.models or (from_file and not traffic.models.isdisjoint(RATE_MODELS)):
        raise InputError.at("vary", "a load that comes from a file cannot be scaled; vary users")
    rates: dict[str, Any] = {}
    for number, kind in enumerate(traffic.by_class()):
        prefix = f"traffic.classes.{number}." if traffic.classes else "traffic."
        keys = model_of(kind).load_keys
        if not keys and kind.model != FULL_BUFFER:
            raise InputError.at("vary", f"the load of {kind.model} cannot be scaled; vary users")
        rates |= {prefix + key: value for key, value in keys.items()}
    offered_bps = setup.load.offered_bps[~setup.load.saturated]
    if not offered_bps.any():
        raise InputError.at("vary", "no user is offered packets, so there is no load to scale")
    return float(offered_bps.mean()), rates


def _scaled(rates: dict[str, Any], own_bps: float, offered_bps: float) -> dict[str, Any]:
    def scale(rate: Any) -> Any:
        if isinstance(rate, dict):
            return rate | {"bits": scale(rate["bits"])}
        return np.multiply(rate, offered_bps / own_bps).tolist()

    return {key: scale(rate) for key, rate in rates.items()}
