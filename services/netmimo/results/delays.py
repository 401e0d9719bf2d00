"""The distribution of delays, and the share of packets that met their deadlines."""

import numpy as np

from netmimo.arrays import Floats
from netmimo.policies.interface.setup import Setup
from netmimo.results.tally import User, delay_slots_of_bins
from netmimo.results.totals import Group
from netmimo.results.window import EVERYONE, Members, Window, decided_packets

_CDF_SHARES = np.r_[0.0, np.arange(1, 50) / 50, 0.99, 0.995, 0.999, 1.0]


def delay_percentile_s(everyone: Group, percent: float) -> float | None:
    """Stuck packets rank after all others, so a percentile that falls among them is null."""
    delay_s, reached, packets = _histogram(everyone)
    at = reached.searchsorted(percent * packets / 100)
    return float(delay_s[at]) if packets and at < delay_s.size else None


def delay_cdf(everyone: Group) -> list[tuple[float, float]]:
    delay_s, reached, packets = _histogram(everyone)
    points = np.unique(reached.searchsorted(np.maximum(_CDF_SHARES * reached[-1], 1)))
    return [(delay_s[point], reached[point] / packets) for point in points] if packets else []


def with_deadlines(setup: Setup, window: Window, members: Members = EVERYONE) -> Floats:
    """For each member, the packets whose deadline was met or missed."""
    timed = np.isfinite(setup.load.budget_s[members])
    return np.asarray(decided_packets(window.users[members]) * timed)


def on_time_share(group: Group) -> float | None:
    decided = with_deadlines(group.setup, group.window, group.members)
    on_time = group.window.users[group.members, User.ON_TIME][decided > 0].sum()
    return float(on_time / decided.sum()) if decided.any() else None


def _histogram(everyone: Group) -> tuple[Floats, Floats, float]:
    """Each bin's delay, the packets that took no longer, and all packets: 0 if no delay exists."""
    reached, backlogs = np.cumsum(everyone.state["station/delay_counts"].sum(0)), everyone.backlogs
    packets = reached[-1] + backlogs.stuck_packets if reached[-1] and backlogs.stable else 0
    return delay_slots_of_bins() * everyone.setup.scenario.slot_s, reached, packets
