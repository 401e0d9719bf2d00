"""Puts each key that a scenario sets to the conditions that its field lists."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from netmimo.check.idle import control_rules, radio_rules, selection, traffic_rules
from netmimo.check.idle.facts import Facts
from netmimo.scenario.idle import RESTATED, Condition, Idle, Why
from netmimo.scenario.schema import Scenario, Section, Source

NAMED = {
    name: function
    for module in (control_rules, radio_rules, selection, traffic_rules)
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if function.__module__ == module.__name__
}
"""The functions that a field may name. Like a `Condition`, but of the `Facts` and the value."""


@dataclass(frozen=True)
class IdleKey:
    """A key that is set, though the run would have the same digest without it."""

    key: str
    """Dotted. An item of a list is named by its index."""
    why: Why
    inherited: bool = False
    """A preset set it, so the user has nothing to put right."""

    @property
    def warning(self) -> str | None:
        if self.inherited or not self.why.reason:
            return None
        rest = " and ".join(self.why.still_changes)
        return f"{self.key} has no effect {self.why.reason}{rest and f'; it changes only {rest}'}"


def stated_for(key: str) -> list[Idle]:
    """By the fields of the sections around a dotted key, and then by its own."""
    section: Any = Scenario
    stated = []
    for name in key.split("."):
        field = section.model_fields[name]
        stated += [each for each in field.metadata if isinstance(each, Idle)]
        section = field.annotation
    return stated


def _ask(condition: Condition | str, facts: Facts, value: Any) -> Why | str | None:
    if isinstance(condition, str):
        why: Why | str | None = NAMED[condition](facts, value)
        return why
    return condition(facts.scenario, value)


def find_idle_keys(facts: Facts) -> list[IdleKey]:
    found = []
    for key, value, usual in changed_keys(facts.scenario):
        stated, facts, items = stated_for(key), replace(facts, key=key), [(key, value)]
        if any(idle.each for idle in stated):
            named = value.items() if isinstance(value, dict) else enumerate(value)
            keyed = isinstance(value, dict)
            items = [(f"{key}.{name}", (name, item) if keyed else item) for name, item in named]
        for name, item in items:
            answers = (_ask(each, facts, item) for idle in stated for each in idle.conditions)
            why: Why | str | None = next((answer for answer in answers if answer), None)
            if why is None and isinstance(item, list) and all(each == usual for each in item):
                why = RESTATED
            if why is not None:
                found.append(IdleKey(name, Why(why) if isinstance(why, str) else why))
    return found + [IdleKey(key, Why(why)) for key, why in traffic_rules.idle_class_keys(facts)]


def changed_keys(section: Section, prefix: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Each dotted key that is not at its default, with its value and that default."""
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, Section) and not isinstance(value, Source):
            yield from changed_keys(value, f"{prefix}{name}.")
        elif value != field.default:
            yield prefix + name, value, field.default
