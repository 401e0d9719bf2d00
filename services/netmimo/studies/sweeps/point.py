"""One point of a sweep, and the label that messages and tables give it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from netmimo.check.estimate import Estimate
from netmimo.check.idle.rules import IdleKey
from netmimo.scenario.schema import Scenario
from netmimo.studies.sweeps.entrants import Entrant


@dataclass(frozen=True)
class Point:
    """One policy at one value of each varied key."""

    entrant: Entrant
    values: dict[str, Any]
    scenario: Scenario
    idle_keys: tuple[IdleKey, ...] = ()
    estimate: Estimate | None = None

    @property
    def label(self) -> str:
        return point_label(self.entrant.label, self.values)


def point_label(policy: str, values: Mapping[str, Any]) -> str:
    return ", ".join([policy, *(f"{key}={value_text(value)}" for key, value in values.items())])


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
