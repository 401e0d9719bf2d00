"""Who is out of the NR link's range in a slot, as a user says with a channel quality of zero.

Below some SINR even the lowest MCS fails, with all of its HARQ attempts. Policies model a rate that
never reaches zero, and weigh a user more the less it gets, so they would give such a user a whole
cell. It is therefore reported to its manager with nothing to send:

- in a slot in which all of its stations' power, steered at it alone, would leave its SNR too low;
- during a pause, once several transmissions in a row were too weak even for full power. That
  catches what a channel estimate does not show, such as interference, or its own age.
"""

import math

import numpy as np

from netmimo.arrays import Floats, Ints, State
from netmimo.bs.harq import Harq
from netmimo.bs.signals import Signals, sent_w
from netmimo.jit import ArrayRecord, entry, lean
from netmimo.policies.interface.needs import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.radio.mcs import least_decodable_sinr
from netmimo.radio.precoding import silence, squared
from netmimo.results.tally import User

_BURST_BUDGETS = 8  # the most that a station is taken to send in a slot, short of a peak limit
_FREE_MISSES = 3  # Bursts of interference cause a few.
_MOST_DOUBLINGS = 6  # of a pause of one slot


class Coverage(ArrayRecord):
    """A *row* is one of this shard's users."""

    least_sinr: float
    burst_w: Floats  # (stations,) as is the next
    steady_w: Floats
    hides_channels: bool
    skips_idle: bool
    totals: Floats  # (rows, User)
    unknown_gain: Floats  # (rows, positions) that reports miss, and that any beam still delivers
    misses: Ints  # (rows,) transmissions in a row that were too weak
    resume_slot: Ints  # (rows,) the first after a pause
    level: Ints  # (users,) as reported to managers

    @classmethod
    def start(cls, setup: Setup, needs: Needs, totals: Floats) -> "Coverage":
        budget_w, skips_idle = setup.network.budget_w, needs.queues and not needs.idle_channels
        misses, resume_slot = np.zeros((2, len(totals)), dtype=np.int64)
        return cls(
            least_sinr=least_decodable_sinr(setup.scenario),
            burst_w=np.minimum(_BURST_BUDGETS * budget_w, setup.peak_w),
            steady_w=np.minimum(budget_w, setup.peak_w),
            hides_channels=skips_idle or not needs.out_of_range_channels,
            skips_idle=skips_idle,
            totals=totals,
            unknown_gain=np.zeros((len(totals), setup.positions)),
            misses=misses,
            resume_slot=resume_slot,
            level=np.zeros(setup.network.users, dtype=np.int64),
        )

    def state(self) -> State:
        return {"user/link_misses": self.misses, "user/link_resume_slot": self.resume_slot}


@entry
@lean
def screen(coverage: Coverage, link: Harq, air: Signals, slot: int) -> None:
    """Take the users out of range from the slot's report, once its channels are estimated."""
    for row, user in enumerate(air.users):
        if not air.wanted[user]:
            continue
        paused = slot < coverage.resume_slot[row]
        if paused or _best_snr(coverage, air, row) < coverage.least_sinr:
            coverage.totals[row, User.OUT_OF_RANGE.value] += link.ready_level[user] > 0
            coverage.level[user], link.ready_bits[row] = 0, 0.0
            if coverage.hides_channels:
                silence(air.reported, user)
            if coverage.skips_idle:
                air.wanted[user] = 0


@entry
@lean
def count_misses(coverage: Coverage, air: Signals, slot: int) -> None:
    """After the slot's transmissions. Each further miss doubles the pause, and a hit ends it."""
    for row, user in enumerate(air.users):
        if air.sinr[row] >= coverage.least_sinr:
            coverage.misses[row] = 0
        elif air.sinr[row] > 0 and air.sinr[row] < coverage.least_sinr * _load(coverage, air, user):
            coverage.misses[row] = min(coverage.misses[row] + 1, _FREE_MISSES + 1 + _MOST_DOUBLINGS)
            if coverage.misses[row] > _FREE_MISSES:
                pause_slots = 1 << (coverage.misses[row] - _FREE_MISSES - 1)
                coverage.resume_slot[row] = slot + 1 + pause_slots


@lean
def _best_snr(coverage: Coverage, air: Signals, row: int) -> float:
    amplitude, user = 0.0, air.users[row]
    for j, station in enumerate(air.serving.stations[user]):
        if station >= 0:
            gain = coverage.unknown_gain[row, j]
            for a in range(air.reported.shape[2]):
                gain += squared(air.reported[user, j, a])
            amplitude += math.sqrt(gain * coverage.burst_w[station])
    return amplitude**2


@lean
def _load(coverage: Coverage, air: Signals, user: int) -> float:
    """The share of a station's steady power that a user took, at the station that gave most."""
    load = 0.0
    for j, station in enumerate(air.serving.stations[user]):
        if station >= 0:
            load = max(load, sent_w(air, user, j) / coverage.steady_w[station])
    return min(load, 1.0)
