"""Finding a policy: built in, installed by entry point, or in a local file."""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING

from netmimo.errors import InputError
from netmimo.policies.folders import load_file
from netmimo.scenario.hints import suggest

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from netmimo.policies.interface.base import Policy

ENTRY_POINT_GROUP = "netmimo.policies"
BUILT_IN = {
    "fca": "fca:Fca",
    "static": "static:Static",
    "greedy": "greedy:Greedy",
    "queue-aware": "queue_aware:QueueAware",
    "queue-aware-joint": "joint:QueueAwareJoint",
    "round-robin": "round_robin:RoundRobin",
    "proportional-fair": "proportional_fair:ProportionalFair",
    "m-lwdf": "m_lwdf:MLwdf",
    "max-weight": "max_weight:MaxWeight",
    "wmmse": "wmmse:Wmmse",
    "queue-aware-plus": "plus:QueueAwarePlus",
    "user-centric": "user_centric:UserCentric",
    "full-cooperation": "full_cooperation:FullCooperation",
}


def policy_names() -> list[str]:
    return [*BUILT_IN, *sorted(_installed().keys() - BUILT_IN.keys())]


def find_policy(name: str) -> "type[Policy]":
    """The name only picks among what is installed: it never says what to import."""
    if name in BUILT_IN:
        module, _, attribute = BUILT_IN[name].partition(":")
        found = getattr(importlib.import_module(f"netmimo.policies.builtin.{module}"), attribute)
        return _checked(found, name)
    entry_point = _installed().get(name)
    if entry_point is None:
        names = policy_names()
        near = suggest(name, names)
        hint = f"did you mean {near!r}? " if near else ""
        raise InputError(f"policy.name: no policy {name!r}; {hint}There are: {', '.join(names)}")
    try:
        found = entry_point.load()
    except Exception as error:
        raise InputError(f"policy.name: {name!r} failed to load: {error!r}") from error
    return _checked(found, name)


def load_policy_file(reference: str | Path) -> "type[Policy]":
    """Run a local `FILE.py` or `FILE.py:Class`. It may import the files beside it.

    Never call this with a name from a request.
    """
    from netmimo.policies.blame import whereabouts
    from netmimo.policies.interface.base import Policy

    text, _, class_name = str(reference).partition(".py:")
    path = Path(f"{text}.py" if class_name else text)
    if not path.is_file() or path.suffix != ".py":
        raise InputError(f"{path}: no such Python file")
    try:
        module = load_file(path)
    except Exception as error:
        raise InputError(f"{path}: {type(error).__name__}: {error}{whereabouts(error)}") from error
    name = module.__name__
    if class_name:
        return _checked(getattr(module, class_name, None), str(reference))
    found = [
        value
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, Policy) and value.__module__ == name
    ]
    if len(found) != 1:
        raise InputError(f"{path}: defines {len(found)} policies; name one as {path}:ClassName")
    return found[0]


def _installed() -> "dict[str, EntryPoint]":
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}


def _checked(found: object, name: str) -> "type[Policy]":
    from netmimo.policies.interface.base import Policy

    if not (isinstance(found, type) and issubclass(found, Policy)):
        raise InputError(f"policy {name!r} is not a subclass of netmimo.Policy")
    return found
