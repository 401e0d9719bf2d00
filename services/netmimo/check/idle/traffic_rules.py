"""When the keys under `traffic` have no effect."""

import math
from collections.abc import Iterator
from typing import Any, get_args

import numpy as np

from netmimo.check.idle.facts import RESTATED, Facts, Rule, Why, fills
from netmimo.scenario.traffic_keys import (
    FtpSettings,
    IidBitsSettings,
    LoadStep,
    Model,
    OnOffSettings,
    TrafficSettings,
    XrSettings,
)
from netmimo.traffic.demand import FULL_BUFFER, RATE_MODELS
from netmimo.traffic.load import XR_BUDGET_S, budget_of, counts_bytes, under_models

_NO_BUDGET = "without traffic.delay_budget_s"

_PACKET_MODELS = tuple(model for model in get_args(Model) if model != FULL_BUFFER)
# The keys that a class may set, with the models that read each.
_READ_UNDER = {
    "model": get_args(Model),
    "packets_per_s": RATE_MODELS,
    "mean_packet_bytes": ("poisson", "on-off"),
    "weights": get_args(Model),
    "delay_budget_s": _PACKET_MODELS,
    "discard_late": _PACKET_MODELS,
    **{f"ftp3.{key}": ("ftp3",) for key in FtpSettings.model_fields},
    **{f"xr.{key}": ("xr",) for key in XrSettings.model_fields},
    **{f"on_off.{key}": ("on-off",) for key in OnOffSettings.model_fields},
    **{f"iid_bits.{key}": ("iid-bits",) for key in IidBitsSettings.model_fields},
}


def only_under(*models: str) -> Rule:
    def rule(facts: Facts, value: Any) -> str | None:
        traffic = facts.scenario.traffic
        return under_models(traffic) if traffic.models.isdisjoint(models) else None

    return rule


def _heirs(facts: Facts, key: str) -> list[TrafficSettings]:
    """The classes that have users, read this key, and leave it to `traffic`."""
    traffic = facts.scenario.traffic
    return [
        kind
        for number, kind in enumerate(traffic.by_class())
        if number in facts.setup.load.traffic_class
        and kind.model in _READ_UNDER[key]
        and not (traffic.classes and key in traffic.classes[number].own_keys())
    ]


def inherited(key: str) -> Rule:
    def rule(facts: Facts, value: Any) -> str | None:
        return None if _heirs(facts, key) else "while every class that reads it sets its own"

    return rule


def idle_class_keys(facts: Facts) -> Iterator[tuple[str, str]]:
    """The dotted keys of classes that have no effect, each with its reason."""
    traffic = facts.scenario.traffic
    for number, (own, kind) in enumerate(zip(traffic.classes, traffic.by_class(), strict=False)):
        for key, value in own.own_keys().items():
            if kind.model not in _READ_UNDER[key]:
                reason: str | None = f"under the class's model {kind.model}"
            elif key == "discard_late":
                reason = _NO_BUDGET if budget_of(kind) == math.inf else None
            else:
                rule = {"packets_per_s": rates, "weights": weights}.get(key)
                reason = rule(facts, value) if rule else None
            if reason:
                yield f"traffic.classes.{number}.{key}", reason


def chosen_by_trace(facts: Facts, value: str) -> Why | None:
    """A trace sets the model, so its own warning speaks for both."""
    unread = value == "trace" and "trace" not in facts.scenario.traffic.models
    return RESTATED if unread else None


def rates(facts: Facts, value: Any) -> str | None:
    users = facts.setup.inputs.users
    return "while network.users gives every rate" if users and fills(users.packets_per_s) else None


def buffer_unit(facts: Facts, value: str) -> Why | None:
    automatic = facts.scenario.traffic.model_copy(update={"buffer_unit": "auto"})
    return RESTATED if counts_bytes(automatic) == facts.setup.load.in_bytes else None


def buffer_packets(facts: Facts, value: int) -> str | None:
    traffic = facts.scenario.traffic
    if facts.setup.load.in_bytes and (
        traffic.buffer_bytes or traffic.models.isdisjoint(RATE_MODELS)
    ):
        return "on a buffer in bytes; set traffic.buffer_bytes, or traffic.buffer_unit to packets"
    return None


def bytes_only(facts: Facts, value: int) -> str | None:
    return None if facts.setup.load.in_bytes else "on a buffer in packets; see traffic.buffer_unit"


def weights(facts: Facts, value: Any) -> str | None:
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


def delay_budget(facts: Facts, value: float) -> Why | None:
    video = all(kind.model == "xr" for kind in _heirs(facts, "delay_budget_s"))
    return RESTATED if video and value == XR_BUDGET_S else None


def too_late(facts: Facts, start_slot: int) -> str | None:
    last = facts.scenario.slots - 1
    return f"as it starts after the last slot ({last:,})" if start_slot > last else None


def load_step(facts: Facts, step: LoadStep) -> str | None:
    return too_late(facts, step.start_slot)


def profile_period(facts: Facts, value: int) -> str | None:
    if not any(step.start_slot for step in facts.setup.load.profile):
        return "without a step of traffic.profile to repeat"
    return "as the run ends within one period" if value >= facts.scenario.slots else None


def discard_late(facts: Facts, value: bool) -> str | None:
    budgets_s = map(budget_of, _heirs(facts, "discard_late"))
    return _NO_BUDGET if min(budgets_s) == math.inf else None


_FURTHER: dict[str, list[Rule]] = {
    "packets_per_s": [rates],
    "weights": [weights],
    "delay_budget_s": [delay_budget],
    "discard_late": [discard_late],
}
_with_packets = only_under(*_PACKET_MODELS)

RULES: dict[str, list[Rule]] = {
    **{
        f"traffic.{key}": [only_under(*models), inherited(key), *_FURTHER.get(key, [])]
        for key, models in _READ_UNDER.items()
    },
    "traffic.model": [chosen_by_trace, inherited("model")],
    "traffic.buffer_unit": [_with_packets, buffer_unit],
    "traffic.buffer_packets": [_with_packets, buffer_packets],
    "traffic.buffer_bytes": [_with_packets, bytes_only],
    "traffic.backlog_levels": [_with_packets, bytes_only],
    "traffic.trace": [only_under("trace")],
    "traffic.profile.*": [_with_packets, load_step],
    "traffic.profile_period_slots": [_with_packets, profile_period],
    "traffic.classes": [],
}
