"""Whose backlog is growing, and who is not being served.

A backlog that grows is a random walk with a drift: its steps from batch to batch have a positive
mean, which a t test finds. A settled backlog takes back what it adds, and scores far below even a
walk without drift.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from netmimo.arrays import Bools, Floats, Ints
from netmimo.policies.interface.setup import Setup
from netmimo.results.intervals import student
from netmimo.results.tally import User
from netmimo.results.window import Window
from netmimo.traffic.models import model_of

_LEAST_GROWTH_PACKETS = 10
_LEAST_STEPS = 7
_FALSE_ALARMS = 0.005  # in a run, were every long queue on the very edge of stability
_SUSPECT_SCORE = 2.0
_LEAST_WAIT_SLOTS = 100
_LEAST_ARRIVALS = 5
_TRICKLE_SHARE = 0.2
_STALLED_DELAYS = 10


@dataclass(frozen=True)
class Backlogs:
    """Each array has one element for each user."""

    growing: Bools
    unsettled: Bools  # rose markedly, but not surely or not to the end
    starved: Bools  # had packets, and got none through and few bits or none; or is cut off
    cut_off: Bools  # got some through, but none for far longer than those took
    stuck: Ints  # packets in the queue of a starved user, unless it discards them

    @property
    def stuck_packets(self) -> int:
        return int(self.stuck.sum())

    @property
    def stable(self) -> bool:
        return not self.growing.any()


def judge_backlogs(
    setup: Setup, window: Window, queued: Ints, level: Ints, oldest_slots: Floats
) -> Backlogs:
    """`queued`, `level` and the age of each user's oldest packet are those at the run's end."""
    cut_off = _cut_off(window, queued, oldest_slots)
    starved = _starved(setup, window)
    # Where nothing leaves there is nothing to test: what arrives stays, while there is room.
    arrived, dropped = window.users[:, User.ARRIVED], window.users[:, User.DROPPED]
    growing = starved & (arrived > dropped + 1) & (2 * level < setup.load.levels)
    unsettled = np.zeros_like(growing)

    paths = window.queued
    steps = paths.shape[1] - 1
    if steps >= _LEAST_STEPS:
        long_queues = max(int((paths.max(axis=1) >= _LEAST_GROWTH_PACKETS).sum()), 1)
        chance = _FALSE_ALARMS / long_queues
        for span in _spans(setup, window):
            growing |= _keeps_growing(paths, span) & _surely_rose(paths, span, chance)
        if not setup.scenario.traffic.profile:
            kinds = setup.scenario.traffic.by_class()
            poisson = np.array([model_of(kind).poisson for kind in kinds])
            # Their variance is known, which tells more when packets are few.
            joined, left = arrived - dropped, window.users[:, User.DELIVERED]
            events = arrived - dropped + 2 * window.users[:, User.DISCARDED] + left
            surplus = joined - left > NormalDist().inv_cdf(1 - chance) * np.sqrt(events)
            growing |= _keeps_growing(paths, steps) & surplus & poisson[setup.load.traffic_class]
        rose = paths[:, -1] - paths[:, 0] >= _LEAST_GROWTH_PACKETS
        # Many queues that each grow too slowly to tell may do so surely together.
        together = paths[dropped == 0].sum(axis=0, keepdims=True)
        sure = _keeps_growing(together, steps) & _surely_rose(together, steps, _FALSE_ALARMS / 5)
        if sure[0] and together[0, -1] > 1.5 * together[0, 0]:
            growing |= rose & (dropped == 0)
        unsettled = rose & ~growing & (_score(paths) > _SUSPECT_SCORE)
    starved |= cut_off
    return Backlogs(
        growing, unsettled, starved, cut_off, queued * (starved & ~setup.load.discard_late)
    )


def _cut_off(window: Window, queued: Ints, oldest_slots: Floats) -> Bools:
    delivered = window.users[:, User.DELIVERED]
    usual_slots = window.users[:, User.DELAY_SLOTS] / np.maximum(delivered, 1)
    longest = np.maximum(_STALLED_DELAYS * usual_slots, max(_LEAST_WAIT_SLOTS, window.slots / 10))
    # One packet may simply be large. Those behind it have to be waiting too.
    return np.asarray((delivered > 0) & (queued >= 3) & (oldest_slots > longest))


def _starved(setup: Setup, window: Window) -> Bools:
    users = window.users
    busy = users[:, User.BUSY]
    waited = busy >= max(_LEAST_WAIT_SLOTS, window.slots / 10)
    refused = (users[:, User.DROPPED] > 0) & (busy == 0) & (window.slots >= _LEAST_WAIT_SLOTS)
    due_bits = setup.load.offered_bps * setup.scenario.slot_s * busy
    sent_bits, asked = users[:, User.SENT_BITS], users[:, User.ARRIVED] >= _LEAST_ARRIVALS
    trickle = (sent_bits == 0) | asked & (sent_bits < _TRICKLE_SHARE * due_bits)
    return np.asarray((waited | refused) & trickle & (users[:, User.DELIVERED] == 0))


def _spans(setup: Setup, window: Window) -> list[int]:
    """The whole window, and its last half and quarter unless one burst of load could fill them."""
    traffic, steps = setup.scenario.traffic, window.batch_slots.size
    burst_slots = 2.0 * (traffic.profile_period_slots or 0) if traffic.profile else 0.0
    for kind in traffic.by_class():
        burst_slots = max(burst_slots, 10 * model_of(kind).burst_s / setup.scenario.slot_s)
    least = max(_LEAST_STEPS, burst_slots / window.batch_slots[0])
    return [steps, *(span for span in (steps // 2, steps // 4) if span >= least)]


def _surely_rose(paths: Floats, span: int, chance: float) -> Bools:
    return _score(paths[:, -span - 1 :]) > student(span - 1, chance)


def _keeps_growing(paths: Floats, span: int) -> Bools:
    """Whether each path rose to new heights over its last `span` steps, and had not stopped."""
    recent, end = paths[:, -span - 1 :], paths[:, -1]
    growth = end - recent[:, 0]
    return np.asarray(
        (growth >= _LEAST_GROWTH_PACKETS)
        & (end - recent[:, span // 2] >= 0.15 * growth)
        & (paths.max(axis=1) - end <= 0.2 * growth)
        & (end >= 2 * paths[:, : -span - 1].max(axis=1, initial=0))
    )


def _score(paths: Floats) -> Floats:
    """Student's t for the mean step of each path."""
    steps = np.diff(paths, axis=1)
    spread = np.maximum(steps.std(axis=1, ddof=1), 1e-9)
    return np.asarray(steps.mean(axis=1) / spread * np.sqrt(steps.shape[1]))
