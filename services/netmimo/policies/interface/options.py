"""How a built-in policy declares a key of `policy.options`."""

from collections.abc import Callable
from dataclasses import dataclass

from netmimo.errors import InputError
from netmimo.policies.interface.needs import Needs
from netmimo.policies.interface.setup import Setup

FROZEN = "while policy.frozen stops all learning"
ALL_FULL = "while every user has a full buffer"
NO_BULLETIN = "as the run ends before the first bulletin"


@dataclass(frozen=True)
class Option:
    default: int | float | str
    """`auto` stands for what the policy's `_automatic` chooses."""
    idle: Callable[[Setup, Needs], str | None] | None
    """Says why the option has no effect, where it has none. None if it may have one anywhere."""
    between: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()

    def check(self, name: str, value: int | float | str) -> None:
        key = f"policy.options.{name}"
        if isinstance(value, str):
            if self.choices and value not in (self.default, *self.choices):
                auto = "auto, " if self.default == "auto" else ""
                raise InputError.at(key, f"should be {auto}{' or '.join(self.choices)}")
        elif self.between and not self.between[0] <= value <= self.between[1]:
            raise InputError.at(key, f"should be from {self.between[0]} to {self.between[1]:,}")


def no_partners(setup: Setup) -> str | None:
    """Why the network leaves every station to work alone, if it does."""
    if setup.serving_sets:
        lone = setup.links.reach.max() == 1
        return "while only its own station can serve a user" if lone else None
    lone = len(setup.clusters) == setup.network.stations
    return "while every cluster is a single station" if lone else None
