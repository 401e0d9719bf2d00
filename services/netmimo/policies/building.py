"""From a policy's class to its needs and instances, forgiving what can be and naming the rest."""

import difflib
import dis
import inspect
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from types import CodeType
from typing import Any

from netmimo.errors import InputError, NetmimoError
from netmimo.policies.blame import blame
from netmimo.policies.interface.base import Policy
from netmimo.policies.interface.memory import settle_memory
from netmimo.policies.interface.needs import Needs, settle_needs
from netmimo.policies.interface.setup import Admit, Setup, build_setup
from netmimo.scenario.schema import Scenario

_METHODS = (
    *("needs", "initial_table", "pattern", "serving_sets", "potentials"),
    *("priorities", "precoders", "powers", "learn", "adapt"),
)
_SETTINGS = (
    *("option_defaults", "unread_options", "cooperates"),
    *("full_cooperation", "reads", "trial"),
)


def is_plug_in(policy: type) -> bool:
    return not policy.__module__.startswith("netmimo.")


def setup_for(
    kind: type[Policy], scenario: Scenario, like: Setup | None = None, admit: Admit | None = None
) -> Setup:
    """With candidate clusters or with room for serving sets, as the policy has it."""
    sets, full = kind.serving_sets is not Policy.serving_sets, bool(kind.full_cooperation)
    if sets and kind.pattern is not Policy.pattern:
        raise InputError(
            f"{kind.__name__} has both serving_sets and a pattern, its own or inherited: keep one. "
            "To choose sets, derive from netmimo.Policy or from UserCentric"
        )
    if full and not sets:
        raise InputError(f"{kind.__name__} states full_cooperation, and so needs serving_sets")
    return build_setup(scenario, like, sets=sets, full=full, admit=admit)


def build_policy(kind: type[Policy], setup: Setup) -> Policy:
    try:
        policy = kind.__new__(kind)
        Policy.__init__(policy, setup)  # In case its own does not.
        unused = policy.memory
        kind.__init__(policy, setup)
        if policy.memory is unused:
            vars(policy)["_skipped_init"] = True
        settle_memory(policy, setup.network.users)
    except NetmimoError:
        raise
    except Exception as error:
        raise blame(setup.scenario.policy.name, 0, error) from error
    return policy


def read_needs(kind: type[Policy], setup: Setup) -> Needs:
    try:
        stated: Any = inspect.getattr_static(kind, "needs")
        if isinstance(stated, classmethod | staticmethod):
            stated = kind.needs(setup)
        elif inspect.isfunction(stated):
            first = next(iter(inspect.signature(stated).parameters), None)
            if first in ("self", "cls"):  # It lacks only @classmethod.
                stated = stated(build_policy(kind, setup), setup)
            else:
                stated = stated(setup)
        learns, adapts = kind.learn is not Policy.learn, kind.adapt is not Policy.adapt
        needs = settle_needs(stated, setup.network.stations, learns, adapts)
        needs = kind._complete_needs(setup, needs)
        # A plug-in may divide by a channel's norm, even one that builds on our classes.
        return needs if is_plug_in(kind) else replace(needs, out_of_range_channels=False)
    except NetmimoError:
        raise
    except Exception as error:
        raise blame(setup.scenario.policy.name, 0, error) from error


def misspellings(kind: type[Policy]) -> list[str]:
    """Warnings of names that nothing uses, and that are close to one that netmimo would."""
    own = [base for base in kind.__mro__[:-1] if is_plug_in(base)]
    defined = {name: value for base in reversed(own) for name, value in vars(base).items()}
    used = {name for value in defined.values() for name in _attributes_read(_code(value))}
    warnings = []
    for name, value in defined.items():
        if name.startswith("_") or name in used or hasattr(Policy, name) or name in _SETTINGS:
            continue
        hooks = _METHODS if _code(value) and not isinstance(value, property) else _SETTINGS
        free = [hook for hook in hooks if hook not in defined]
        if near := difflib.get_close_matches(name.lower(), free, n=1, cutoff=0.72):
            warnings.append(f"{kind.__name__}.{name} is never used; did you mean {near[0]!r}?")
    return warnings


def _code(value: Any) -> CodeType | None:
    for wrapped in ("__func__", "fget", "func", "__wrapped__"):
        value = getattr(value, wrapped, value)
    return value.__code__ if inspect.isfunction(value) else None


def _attributes_read(code: CodeType | None) -> Iterator[str]:
    """Other than a view's, whose `priority` is no call of a method of that name."""
    if code is None:
        return
    for owner, step in pairwise(dis.get_instructions(code)):
        if step.opname.endswith(("_ATTR", "_METHOD")) and owner.argval != "view":
            yield step.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _attributes_read(constant)
