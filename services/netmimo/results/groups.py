"""The figures of a group of users: one user, a traffic class, or all of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from netmimo.arrays import Floats, State
from netmimo.policies.interface.setup import Setup
from netmimo.results.delays import with_deadlines
from netmimo.results.fields import UserResult
from netmimo.results.figure import Figure
from netmimo.results.figures import SPREADS, ClassResult, figures_in
from netmimo.results.packet_log import head_sent_bits
from netmimo.results.paths import known, line_of_sight
from netmimo.results.record import PacketCounts
from netmimo.results.stability import Backlogs
from netmimo.results.tally import NOW, User
from netmimo.results.totals import Group
from netmimo.results.window import Members, Window

_OF_A_CLASS = figures_in(ClassResult)
_OF_A_USER = {name: each for name, each in figures_in(UserResult).items() if name not in SPREADS}
_SATISFYING_PERCENT = 99
_COVERED_SHARE = 0.5  # of a user's busy slots, in which it may be out of range


@dataclass(frozen=True)
class Groups:
    """Arrays have an element for each user, which is NaN if it has no such figure."""

    setup: Setup
    state: State
    window: Window
    backlogs: Backlogs
    counts: Floats  # (users, 4) in the order of `PacketCounts`
    satisfied: Floats
    perceived_bps: Floats
    out_of_range: Floats | None  # shares of busy slots; None if the link has no range

    @classmethod
    def of(
        cls, setup: Setup, state: State, slot: int, window: Window, backlogs: Backlogs
    ) -> "Groups":
        totals, whole_run = window.users, state["user/marks"][:, NOW]
        counts = whole_run[:, [User.ARRIVED, User.DELIVERED, User.DROPPED]]
        decided = with_deadlines(setup, window)
        satisfied = 100 * totals[:, User.ON_TIME] > _SATISFYING_PERCENT * decided
        out_of_range = totals[:, User.OUT_OF_RANGE] / np.maximum(totals[:, User.BUSY], 1)
        return cls(
            setup,
            state,
            window,
            backlogs,
            counts=np.c_[counts, state["user/queued"]],
            satisfied=np.where(decided > 0, satisfied, np.nan),
            perceived_bps=_perceived_bps(setup, state, slot, window),
            out_of_range=out_of_range if setup.scenario.link.model == "nr" else None,
        )

    def group(self, members: Members, users: Sequence[UserResult]) -> Group:
        """`users` are the members' own results."""
        backlogs = self.backlogs
        has_delay = not (backlogs.growing[members].any() or backlogs.stuck[members].any())
        return Group(self.setup, self.state, self.window, backlogs, members, has_delay, users)

    def figures(self, group: Group, wanted: dict[str, Figure]) -> dict[str, Any]:
        """Those wanted, and the counts that a class and the whole network both have."""
        members = group.members
        return {
            **self._of_group(group, wanted),
            "starved_users": int(self.backlogs.starved[members].sum()),
            "out_of_coverage_users": self._out_of_coverage(members),
        }

    def _out_of_coverage(self, members: Members) -> int | None:
        shares = self.out_of_range
        return None if shares is None else int((shares[members] > _COVERED_SHARE).sum())

    def classes(self, users: Sequence[UserResult]) -> list[ClassResult]:
        load, results = self.setup.load, []
        for number, each in enumerate(self.setup.scenario.traffic.classes):
            if (members := load.traffic_class == number).any():
                figures = self.figures(
                    self.group(members, [*compress(users, members)]), _OF_A_CLASS
                )
                if load.saturated[members].all():
                    figures |= {name: None for name, f in _OF_A_CLASS.items() if f.of == "queues"}
                results.append(ClassResult(name=each.name, users=int(members.sum()), **figures))
        return results

    def user(self, user: int) -> UserResult:
        network, load, total = self.setup.network, self.setup.load, self.window.users[user]
        classes, stable = self.setup.scenario.traffic.classes, not self.backlogs.growing[user]
        satisfied, perceived_bps = self.satisfied[user], self.perceived_bps[user]
        sent, alone = total[User.TRANSMISSIONS] * self.window.complete, slice(user, user + 1)
        uncovered = self._out_of_coverage(alone)
        # Its own stuck packets leave a user the mean delay of those that got through.
        group = Group(self.setup, self.state, self.window, self.backlogs, alone, has_delay=stable)
        return UserResult(
            user=user,
            name=network.user_names[user],
            station=network.station_of_user[user],
            x_m=network.user_xy_m[user, 0],
            y_m=network.user_xy_m[user, 1],
            **self._of_group(group, _OF_A_USER),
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
        )

    def _of_group(self, group: Group, wanted: dict[str, Figure]) -> dict[str, Any]:
        counts = map(int, self.counts[group.members].sum(axis=0))
        return {
            **{name: figure.of_group(group) for name, figure in wanted.items()},
            "stable": not self.backlogs.growing[group.members].any(),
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
