"""Which keys a preset set, rather than the user.

A scenario does not record where it came from, and may have passed through a form, a file or a
request since. So it counts as a preset's if it has that name, or most of that preset's values.
"""

from dataclasses import replace
from functools import cache
from typing import Any

from netmimo.check.idle.rules import IdleKey, changed_keys
from netmimo.scenario.loader import load_scenario, preset_names
from netmimo.scenario.schema import Scenario

_LEAST_KEYS, _LEAST_SHARE = 5, 2 / 3


def inherited_keys(scenario: Scenario) -> set[str]:
    """The dotted keys that still have the value that the scenario's preset gave them."""
    own, inherited = _values(scenario), set()
    for name, preset in _presets().items():
        kept = {key for key, value in preset.items() if own.get(key) == value}
        if name == scenario.name or len(kept) >= max(_LEAST_KEYS, _LEAST_SHARE * len(preset)):
            inherited |= kept
    return inherited


def mark_inherited(idle: list[IdleKey], scenario: Scenario) -> list[IdleKey]:
    inherited = inherited_keys(scenario) if idle else set()
    return [replace(each, inherited=each.key in inherited) for each in idle]


@cache
def _presets() -> dict[str, dict[str, Any]]:
    return {name: _values(load_scenario(name)) for name in preset_names()}


def _values(scenario: Scenario) -> dict[str, Any]:
    return {key: value for key, value, _ in changed_keys(scenario) if key != "name"}
