"""What the roles tell each other in a slot, in the order in which they do.

Every array spans the whole network, one row for each user or station. A role fills only the rows
that it serves, so a distributed engine has merely to carry rows to whoever needs them. Arrays
are writable, in C order and of exactly these types, and are valid until their sender's next call.
Roles trust them: whoever takes them off a wire checks shapes, ranges and finiteness first.

Under serving sets, a "pattern" is their table: (users, positions), each row ascending and padded.
"""

import math
from typing import NamedTuple

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints
from netmimo.policies.interface.needs import READINGS, Needs
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import Bulletin, Outcome, Update

__all__ = [
    "Bulletin",
    "ClusterReport",
    "Outcome",
    "Plan",
    "Powers",
    "QueueReport",
    "SetOutcome",
    "Timetable",
    "Update",
    "guesses_interference",
    "manager_at",
    "manager_readings",
    "one_manager",
    "pattern_shape",
    "trims_power",
]


class QueueReport(NamedTuple):
    """Stations to controller, which answers all of them with the pattern."""

    level: Ints  # zero without Needs.queues
    multiplier: Floats | None  # only with Needs.controller_channels
    links: Complexes | None  # likewise; zero past each user's reach; single-precision values
    backlog_bits: Floats | None = None  # only if in Needs.at_controller, as are the rest
    oldest_age_s: Floats | None = None
    time_to_deadline_s: Floats | None = None
    mean_rate_bps: Floats | None = None
    mean_interference: Floats | None = None


class ClusterReport(NamedTuple):
    """Stations to the manager of their cluster."""

    pattern: Ints  # the one in force, which backhaul faults may have changed; whole
    level: Ints  # zero without Needs.queues
    multiplier: Floats
    channel: Complexes  # zero past the cluster's size; single-precision values
    links: Complexes | None  # all with Needs.all_channels, or else those overheard under sets
    backlog_bits: Floats | None = None  # only if in `manager_readings`, as are the rest
    oldest_age_s: Floats | None = None
    time_to_deadline_s: Floats | None = None
    mean_rate_bps: Floats | None = None
    mean_interference: Floats | None = None


def pattern_shape(setup: Setup) -> tuple[int, ...]:
    network = setup.network
    return (network.users, setup.positions) if setup.serving_sets else (network.stations,)


def one_manager(setup: Setup, needs: Needs) -> bool:
    return needs.all_channels or setup.full_cooperation


def manager_at(setup: Setup, needs: Needs) -> Ints:
    """(stations,) under serving sets: where the manager of each one's own users is."""
    return np.arange(setup.network.stations) * (not one_manager(setup, needs))


def trims_power(setup: Setup, needs: Needs) -> bool:
    """Whether managers cut a user's power to what its backlog needs."""
    return needs.queues and setup.load.in_bytes


def guesses_interference(setup: Setup, needs: Needs) -> bool:
    """Whether the one round starts from the mean interference: a cut to the SINR that is of use
    would leave too little power if it started from none."""
    cuts = trims_power(setup, needs) or setup.most_nats < math.inf
    return cuts and setup.scenario.backhaul.max_rounds == 1


def manager_readings(setup: Setup, needs: Needs) -> tuple[str, ...]:
    """Those in a ClusterReport: what the policy asks for, and what cuts in power rest on."""
    own = ("backlog_bits",) * trims_power(setup, needs)
    own += ("mean_interference",) * guesses_interference(setup, needs)
    return tuple(name for name in READINGS if name in own + needs.at_managers)


class Powers(NamedTuple):
    """Managers to all stations, which answer with their users' interference or the Outcome."""

    power_w: Floats  # (streams,) of which each user has one
    settled: bool  # stations need this to hold for every manager


class Plan(NamedTuple):
    """Managers to all stations: the first round. Other clusters' rows emulate the air."""

    precoder: Complexes  # by stream; positions past the cluster's size are never read
    powers: Powers


class SetOutcome(Outcome):
    """Under serving sets stations keep to the peak themselves, and so say what they really sent."""

    power_w: Floats | None  # None where there is no peak

    def __new__(
        cls,
        rate_nats: Floats,
        next_level: Ints,
        mean_arrivals: Floats,
        power_w: Floats | None = None,
    ) -> "SetOutcome":
        outcome = super().__new__(cls, rate_nats, next_level, mean_arrivals)
        outcome.power_w = power_w
        return outcome


class Timetable:
    """The slots in which the occasional messages flow. Every role works them out alike."""

    def __init__(self, setup: Setup, needs: Needs) -> None:
        scenario = setup.scenario
        period = scenario.policy.pattern_period_slots
        self._pattern_slots = period if needs.adaptive_pattern else scenario.slots + 1
        self._bulletin_slots = 0 if scenario.policy.frozen else needs.bulletin_slots
        self._sample_slots = -(-scenario.slots // scenario.output.samples)
        self._slots = scenario.slots
        self.delay_slots = scenario.backhaul.bsc_to_bs.delay_slots
        """From the choice of a pattern to its arrival. The controller has this long to choose."""
        self.outcomes = needs.outcomes and not scenario.policy.frozen

    def pattern_due(self, slot: int) -> bool:
        """Whether the slot starts with a QueueReport and a pattern."""
        return slot % self._pattern_slots == 0

    def pattern_arrives(self, slot: int) -> bool:
        """Whether one is due at the stations as the slot starts, after the first."""
        return slot > self.delay_slots and self.pattern_due(slot - self.delay_slots)

    def bulletin_due(self, slot: int) -> bool:
        """Whether the slot ends with a Bulletin to the controller and every manager."""
        return self._bulletin_slots > 0 and (slot + 1) % self._bulletin_slots == 0

    def bulletins_apart(self, offset_slots: int) -> float:
        """The share of bulletins that are not sent just so many slots after a pattern was due."""
        common = math.gcd(self._bulletin_slots, self._pattern_slots)
        return 1.0 if offset_slots % common else 1 - common / self._pattern_slots

    def next_sample(self, slots_done: int) -> int:
        """How many slots will be done at the next point of the time series."""
        return min((slots_done // self._sample_slots + 1) * self._sample_slots, self._slots)
