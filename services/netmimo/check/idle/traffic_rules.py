"""The conditions that the keys under `traffic` name."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from netmimo.check.idle.facts import Facts, fills
from netmimo.scenario.idle import RESTATED, Why
from netmimo.scenario.schema import Outage
from netmimo.scenario.traffic_keys import LoadStep, TrafficSettings
from netmimo.traffic.load import budget_of, counts_bytes, under_models
from netmimo.traffic.models import RATE_MODELS, is_read, model_of

_NO_BUDGET = "without traffic.delay_budget_s"


def no_model_reads(facts: Facts, value: Any) -> str | None:
    traffic, key = facts.scenario.traffic, facts.key.removeprefix("traffic.")
    return None if any(is_read(key, model) for model in traffic.models) else under_models(traffic)


def _heirs(facts: Facts) -> list[TrafficSettings]:
    """The classes that have users, read the key, and leave it to `traffic`."""
    traffic, key = facts.scenario.traffic, facts.key.removeprefix("traffic.")
    return [
        kind
        for number, kind in enumerate(traffic.by_class())
        if number in facts.setup.load.traffic_class
        and is_read(key, kind.model)
        and not (traffic.classes and key in traffic.classes[number].own_keys())
    ]


def set_by_classes(facts: Facts, value: Any) -> str | None:
    return None if _heirs(facts) else "while every class that reads it sets its own"


def idle_class_keys(facts: Facts) -> Iterator[tuple[str, str]]:
    """The dotted keys of classes that have no effect, each with its reason."""
    traffic = facts.scenario.traffic
    for number, (own, kind) in enumerate(zip(traffic.classes, traffic.by_class(), strict=False)):
        for key, value in own.own_keys().items():
            if not is_read(key, kind.model):
                reason: str | None = f"under the class's model {kind.model}"
            elif key == "discard_late":
                reason = _NO_BUDGET if budget_of(kind) == math.inf else None
            else:
                rule = {"packets_per_s": rates_from_file, "weights": weights_unused}.get(key)
                reason = rule(facts, value) if rule else None
            if reason:
                yield f"traffic.classes.{number}.{key}", reason


def rates_from_file(facts: Facts, value: Any) -> str | None:
    users = facts.setup.inputs.users
    return "while network.users gives every rate" if users and fills(users.packets_per_s) else None


def same_unit(facts: Facts, value: str) -> Why | None:
    automatic = facts.scenario.traffic.model_copy(update={"buffer_unit": "auto"})
    return RESTATED if counts_bytes(automatic) == facts.setup.load.in_bytes else None


def buffer_in_bytes(facts: Facts, value: int) -> str | None:
    traffic = facts.scenario.traffic
    if facts.setup.load.in_bytes and (
        traffic.buffer_bytes or traffic.models.isdisjoint(RATE_MODELS)
    ):
        return "on a buffer in bytes; set traffic.buffer_bytes, or traffic.buffer_unit to packets"
    return None


def buffer_in_packets(facts: Facts, value: int) -> str | None:
    return None if facts.setup.load.in_bytes else "on a buffer in packets; see traffic.buffer_unit"


def weights_unused(facts: Facts, value: Any) -> str | None:
    users = facts.setup.inputs.users
    if users and fills(users.weight):
        return "while network.users gives every weight"
    from_file = users is not None and np.isfinite(users.weight).any()
    # A plug-in may use the weights as they are, against the price of power.
    if facts.built_in and not from_file and np.ptp(facts.setup.load.weight) == 0:
        return "while all users have the same: only their ratios count"
    if facts.scenario.policy.name == "round-robin" and facts.setup.load.saturated.all():
        return "under round-robin, which gives every user the same turns"
    return None


def usual_budget(facts: Facts, value: float) -> Why | None:
    usual = all(model_of(kind).usual_budget_s == value for kind in _heirs(facts))
    return RESTATED if usual else None


def starts_too_late(facts: Facts, item: LoadStep | Outage) -> str | None:
    last = facts.scenario.slots - 1
    return f"as it starts after the last slot ({last:,})" if item.start_slot > last else None


def nothing_repeats(facts: Facts, value: int) -> str | None:
    if not any(step.start_slot for step in facts.setup.load.profile):
        return "without a step of traffic.profile to repeat"
    return "as the run ends within one period" if value >= facts.scenario.slots else None


def no_budget(facts: Facts, value: bool) -> str | None:
    budgets_s = map(budget_of, _heirs(facts))
    return _NO_BUDGET if min(budgets_s) == math.inf else None
