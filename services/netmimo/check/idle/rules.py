"""Every key of the schema, with the rules that tell when it has no effect."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from netmimo.check.idle import control_rules as control
from netmimo.check.idle import radio_rules as radio
from netmimo.check.idle import traffic_rules as traffic
from netmimo.check.idle.facts import RESTATED, Facts, Rule, Why
from netmimo.scenario.schema import Scenario, Section, Source


def _warmup(facts: Facts, value: int) -> Why | None:
    return RESTATED if value == facts.scenario.slots // 4 else None


def _nr_only(facts: Facts, value: object) -> str | None:
    return None if facts.scenario.link.model == "nr" else "under link.model shannon"


def _samples(facts: Facts, value: int) -> Why | None:
    slots, usual = facts.scenario.slots, Scenario().output.samples
    return RESTATED if -(-slots // value) == -(-slots // usual) else None


RULES: dict[str, list[Rule]] = {
    # The first rule to give a reason wins. With no rule, the key always counts. A section's row
    # serves all its keys, and a row ending in ".*" serves each item of a list or mapping.
    "format_version": [],
    "name": [],
    "seed": [],
    "slots": [],
    "warmup_slots": [_warmup],
    "slot_s": [],
    **radio.RULES,
    "link.model": [],
    "link.target_bler": [_nr_only],
    "link.harq_attempts": [_nr_only],
    "link.harq_delay_slots": [_nr_only],
    "link.offset_step_db": [_nr_only],
    "link.threshold_shift_db": [_nr_only],
    "link.overhead_share": [],
    **traffic.RULES,
    **control.RULES,
    "output.samples": [_samples],
    "output.packet_records": [],
    "output.paced": [],
}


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


def find_idle_keys(facts: Facts) -> list[IdleKey]:
    found = []
    for key, value, usual in changed_keys(facts.scenario):
        section = key.rpartition(".")[0]
        items = [(key, value)]
        if f"{key}.*" in RULES:
            rules = RULES[f"{key}.*"]
            named = value.items() if isinstance(value, dict) else enumerate(value)
            keyed = isinstance(value, dict)
            items = [(f"{key}.{name}", (name, item) if keyed else item) for name, item in named]
        else:
            rules = RULES[key if key in RULES else section]
        for name, item in items:
            why = next((said for rule in rules if (said := rule(facts, item))), None)
            if why is None and isinstance(item, list) and all(each == usual for each in item):
                why = RESTATED
            if why is not None:
                found.append(IdleKey(name, Why(why) if isinstance(why, str) else why))
    return found + [IdleKey(key, Why(why)) for key, why in traffic.idle_class_keys(facts)]


def changed_keys(section: Section, prefix: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Each dotted key that is not at its default, with its value and that default."""
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, Section) and not isinstance(value, Source):
            yield from changed_keys(value, f"{prefix}{name}.")
        elif value != field.default:
            yield prefix + name, value, field.default
