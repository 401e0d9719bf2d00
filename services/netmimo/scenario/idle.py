"""How a key's field says when the key has no effect."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any


@dataclass(frozen=True)
class Why:
    """Why a key leaves every queue, pattern and power as its default would."""

    reason: str
    """Follows "KEY has no effect". Empty where a warning would be noise."""
    still_changes: tuple[str, ...] = ()
    """Parts of the result that follow the key all the same."""


RESTATED = Why("")
"""The value is honoured, and only spells out what the default comes to."""

Condition = Callable[[Any, Any], Why | str | None]
"""Of the scenario and a value other than the default: why it has no effect, or None if it may."""


class Idle:
    """The conditions under which a key has no effect. The first that holds gives the reason.

    A condition that needs the built network or the policy is the name of a function in one of the
    `*_rules.py` of `check/idle`. Those of a section come before those of each of its keys. With
    `each`, they are put to every item of a list or mapping.
    """

    def __init__(self, *conditions: Condition | str, each: bool = False) -> None:
        self.conditions, self.each = conditions, each

    def __repr__(self) -> str:
        return "Idle(...)" if self.conditions else "COUNTS"


COUNTS = Idle()
"""The key may have an effect in any scenario."""


def when(holds: Callable[[Any, Any], object], why: Why | str) -> Condition:
    """`holds` takes the scenario and the key's value."""
    return lambda scenario, value: why if holds(scenario, value) else None


def under(key: str, choice: str) -> Condition:
    """Another key, dotted, has this value."""
    return when(lambda scenario, _: attrgetter(key)(scenario) == choice, f"under {key} {choice}")


def given(key: str) -> Condition:
    """Another key is neither null nor false."""
    return when(lambda scenario, _: _is_given(scenario, key), f"while {key} is given")


def without(key: str) -> Condition:
    """Another key is null or false."""
    return when(lambda scenario, _: not _is_given(scenario, key), f"without {key}")


def _is_given(scenario: Any, key: str) -> bool:
    value = attrgetter(key)(scenario)
    return value is not None and value is not False
