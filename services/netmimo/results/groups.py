"""The figures of a group of users: one user, a traffic class, or all of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netmimo.arrays import Floats, State
from netmimo.policies.interface.setup import Setup
from netmimo.results.fields import ClassResult, PacketCounts, Spread, UserResult
from netmimo.results.packet_log import head_sent_bits
from netmimo.results.paths import known, line_of_sight
from netmimo.results.stability import Backlogs
from netmimo.results.tally import NOW, User
from netmimo.results.window import Members, Window, decided_packets, queue_count

_SATISFYING_PERCENT = 99
_COVERED_SHARE = 0.5  # of a user's busy slots, in which it may be out of range


def queue_figures(
    setup: Setup, totals: Floats, slots: float, members: Members, has_delay: bool = True
) -> dict[str, Any]:
    """What a point of the time series has too. `totals` has a row for every user."""
    total, slot_s = totals[members].sum(axis=0), setup.scenario.slot_s
    delivered = total[User.DELIVERED] if has_delay else 0
    return {
        "mean_queue_packets": total[User.QUEUE_PACKETS] / slots / queue_count(setup, members),
        "mean_delay_s": total[User.DELAY_SLOTS] * slot_s / delivered if delivered else None,
        # A discarded packet may have arrived before these slots.
        "drop_rate": total[User.DROPPED] / max(total[User.ARRIVED], total[User.DROPPED], 1),
        "throughput_bps": total[User.SENT_BITS] / (slots * slot_s),
    }


@dataclass(frozen=True)
class Groups:
    """Arrays have an element for each user, which is NaN if it has no such figure."""

    setup: Setup
    window: Window
    backlogs: Backlogs
    counts: Floats  # (users, 4) in the order of `PacketCounts`
    decided: Floats  # packets whose deadline was met or missed
    satisfied: Floats
    perceived_bps: Floats
    out_of_range: Floats | None  # shares of busy slots; None if the link has no range

    @classmethod
    def of(
        cls, setup: Setup, state: State, slot: int, window: Window, backlogs: Backlogs
    ) -> "Groups":
        totals, whole_run = window.users, state["user/marks"][:, NOW]
        counts = whole_run[:, [User.ARRIVED, User.DELIVERED, User.DROPPED]]
        decided = decided_packets(totals) * np.isfinite(setup.load.budget_s)
        satisfied = 100 * totals[:, User.ON_TIME] > _SATISFYING_PERCENT * decided
        out_of_range = totals[:, User.OUT_OF_RANGE] / np.maximum(totals[:, User.BUSY], 1)
        return cls(
            setup,
            window,
            backlogs,
            counts=np.c_[counts, state["user/queued"]],
            decided=decided,
            satisfied=np.where(decided > 0, satisfied, np.nan),
            perceived_bps=_perceived_bps(setup, state, slot, window),
            out_of_range=out_of_range if setup.scenario.link.model == "nr" else None,
        )

    def figures(self, members: Members) -> dict[str, Any]:
        """What a class and the whole network both have."""
        window, backlogs = self.window, self.backlogs
        stable = not backlogs.growing[members].any()
        duration_s = window.slots * self.setup.scenario.slot_s
        satisfied, perceived_bps = (
            values[members][~np.isnan(values[members])]
            for values in (self.satisfied, self.perceived_bps)
        )
        return {
            **self._of_packets(members, stable and not backlogs.stuck[members].any()),
            "satisfied_share": satisfied.mean() if satisfied.size else None,
            "user_throughput_bps": Spread.of(window.users[members, User.SENT_BITS] / duration_s),
            "perceived_throughput_bps": Spread.of(perceived_bps) if perceived_bps.size else None,
            "stable": stable,
            "starved_users": int(backlogs.starved[members].sum()),
            "out_of_coverage_users": self._out_of_coverage(members),
        }

    def _out_of_coverage(self, members: Members) -> int | None:
        shares = self.out_of_range
        return None if shares is None else int((shares[members] > _COVERED_SHARE).sum())

    def classes(self) -> list[ClassResult]:
        load, results = self.setup.load, []
        for number, each in enumerate(self.setup.scenario.traffic.classes):
            if (members := load.traffic_class == number).any():
                figures = self.figures(members)
                if load.saturated[members].all():
                    figures["mean_queue_packets"] = None
                results.append(ClassResult(name=each.name, users=int(members.sum()), **figures))
        return results

    def user(self, user: int) -> UserResult:
        network, load, total = self.setup.network, self.setup.load, self.window.users[user]
        classes, stable = self.setup.scenario.traffic.classes, not self.backlogs.growing[user]
        satisfied, perceived_bps = self.satisfied[user], self.perceived_bps[user]
        sent, blocks = total[[User.TRANSMISSIONS, User.BLOCKS]] * self.window.complete
        uncovered = self._out_of_coverage(slice(user, user + 1))
        return UserResult(
            user=user,
            name=network.user_names[user],
            station=network.station_of_user[user],
            x_m=network.user_xy_m[user, 0],
            y_m=network.user_xy_m[user, 1],
            **self._of_packets(slice(user, user + 1), stable),
            outage_probability=total[User.OUTAGE] / self.window.slots,
            stable=stable,
            starved=bool(self.backlogs.starved[user]),
            out_of_range_share=None if self.out_of_range is None else self.out_of_range[user],
            out_of_coverage=None if uncovered is None else bool(uncovered),
            height_m=known(network.user_height_m[user]),
            line_of_sight=line_of_sight(network, user),
            indoor=bool(network.indoor[user]),
            traffic_class=classes[int(load.traffic_class[user])].name if classes else None,
            saturated=bool(load.saturated[user]),
            perceived_throughput_bps=None if np.isnan(perceived_bps) else perceived_bps,
            satisfied=None if np.isnan(satisfied) else bool(satisfied),
            sinr_db=total[User.SINR_DB] / sent if sent else None,
            bler=total[User.BLOCK_ERRORS] / blocks if blocks else None,
        )

    def _of_packets(self, members: Members, has_delay: bool) -> dict[str, Any]:
        totals, decided = self.window.users, self.decided[members]
        on_time = totals[members, User.ON_TIME][decided > 0].sum()
        counts = map(int, self.counts[members].sum(axis=0))
        return {
            **queue_figures(self.setup, totals, self.window.slots, members, has_delay),
            "within_budget_share": on_time / decided.sum() if decided.any() else None,
            "packets": PacketCounts(**dict(zip(PacketCounts.model_fields, counts, strict=True))),
        }


def _perceived_bps(setup: Setup, state: State, slot: int, window: Window) -> Floats:
    """As TR 36.889 has it, an unfinished packet counts what it has received over its age.

    Leaving those out, or the dropped ones, would reward a policy for neglecting a user.
    """
    totals, queued = window.users, state["user/queued"]
    age_slots = slot - 1 - state["user/ring"][:, :1, 0].sum(axis=1)  # Rings start at their heads.
    unfinished = head_sent_bits(state) / np.maximum(age_slots, 1)
    packets = totals[:, User.DELIVERED] + totals[:, User.DROPPED] + queued
    per_slot = (totals[:, User.PERCEIVED_BITS_PER_SLOT] + unfinished) / np.maximum(packets, 1)
    return np.where((packets > 0) & window.complete, per_slot / setup.scenario.slot_s, np.nan)
