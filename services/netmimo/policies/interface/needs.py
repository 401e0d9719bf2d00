"""What a policy asks of the stations."""

import math
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, cast

import numpy as np

from netmimo.arrays import Ints, read_only
from netmimo.policies.interface.guard import like
from netmimo.policies.interface.reference import documented

READINGS = (
    "backlog_bits",
    "oldest_age_s",
    "time_to_deadline_s",
    "mean_rate_bps",
    "mean_interference",
)
"""Each is a flag of `Needs`, and a field of the views and of the reports."""
DEFAULT_BULLETIN_SLOTS = 50
_LEAST = {
    "mean_rate_slots": 1,
    "bulletin_slots": 0,
    "subbands": 1,
    "multiplier_step": 0,
    "least_multiplier_step": 0,
    "budget_share": 1e-9,
}


class _Unstated(int):
    """A default that reads as zero, and can be told from a False or 0 that a policy states."""


@documented
@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a policy asks of the stations. It gets nothing else, and pays in signalling."""

    queues: bool = True
    """Queue lengths. Without them every level reads as zero."""
    backlog_bits: bool = False
    """`view.backlog_bits` at managers."""
    oldest_age_s: bool = False
    """`view.oldest_age_s` at managers."""
    time_to_deadline_s: bool = False
    """`view.time_to_deadline_s` at managers."""
    mean_rate_bps: bool = False
    """`view.mean_rate_bps` at managers."""
    mean_rate_slots: int = 100
    """The mean rate forgets 1 / this of its past in each slot."""
    mean_interference: bool = False
    """`view.mean_interference` at managers."""
    at_controller: tuple[str, ...] = ()
    """Those of the readings above that the controller gets, as in `("oldest_age_s",)`."""
    adaptive_pattern: bool = True
    """False asks for a pattern only once."""
    controller_channels: bool = False
    """Multipliers at the controller, and channels to every station that could serve a user."""
    idle_channels: bool = True
    """False leaves `view.channel` zero for users with nothing to send, which saves drawing it."""
    out_of_range_channels: bool = True
    """False leaves `view.channel` zero for users out of the NR link's range, so that zero forcing
    spends no antenna on them. Their levels read as zero in any case."""
    all_channels: bool = False
    """One manager for the whole network, which sees every link."""
    outcomes: bool = cast(bool, _Unstated())
    """A call of `Policy.learn` after every slot. Unless stated: whether `learn` is overridden."""
    bulletin_slots: int = _Unstated()
    """Slots between two calls of `Policy.adapt`; 0 for none. Unless stated: 50 if `adapt` is
    overridden."""
    subbands: int = 1
    """Equal parts of the band. Each station uses one, and hears only those that share it."""
    subband_of_station: Ints | None = None
    """(stations,) from 0 to `subbands` - 1. With None all share one."""
    multiplier_step: float = 0.02
    """At slot t, ln(multiplier) moves by step / (1 + t/100)^0.8 · (power / budget - 1). With a
    buffer past the default, it moves faster while the station has overspent."""
    least_multiplier_step: float = 0.0
    """A floor under that decaying step, for policies that track a changing load."""
    budget_share: float = 1.0
    """The share of each budget that multipliers aim at."""

    @property
    def at_managers(self) -> tuple[str, ...]:
        """The readings that managers get."""
        return tuple(name for name in READINGS if getattr(self, name))


def settle_needs(given: object, stations: int, learns: bool, adapts: bool) -> Needs:
    """With every value of its declared type. Raises ValueError, which names the field."""
    if not isinstance(given, Needs):
        raise ValueError(f"needs should return netmimo.Needs(...), not {given!r:.40}")
    if isinstance(given.outcomes, _Unstated):
        given = replace(given, outcomes=learns)
    if isinstance(given.bulletin_slots, _Unstated):
        given = replace(given, bulletin_slots=DEFAULT_BULLETIN_SLOTS * adapts)
    values = {
        field.name: _number(field.name, field.type, getattr(given, field.name))
        for field in fields(Needs)
        if field.type in (bool, int, float)
    }
    values["at_controller"] = _readings(given.at_controller)
    if given.subband_of_station is not None:
        name = "Needs.subband_of_station"
        band = like(np.zeros(stations, dtype=np.int64), given.subband_of_station, name)
        if not 0 <= band.min() <= band.max() < values["subbands"]:
            raise ValueError(f"{name} should be from 0 to subbands - 1 = {values['subbands'] - 1}")
        values["subband_of_station"] = read_only(band.copy())
    return Needs(**values)


def _number(name: str, kind: Any, value: Any) -> Any:
    if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
        wanted = "True or False" if kind is bool else "a finite number"
        raise ValueError(f"Needs.{name} should be {wanted}, not {value!r:.40}")
    if kind is int and int(float(value)) != float(value):
        raise ValueError(f"Needs.{name} should be a whole number, not {value}")
    if name in _LEAST and float(value) < _LEAST[name]:
        raise ValueError(f"Needs.{name} should be at least {_LEAST[name]}, not {value}")
    return kind(value)


def _readings(given: object) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, tuple | list | set) or any(name not in READINGS for name in names):
        raise ValueError(f"Needs.at_controller should list some of {READINGS}, not {given!r:.60}")
    return tuple(name for name in READINGS if name in names)
