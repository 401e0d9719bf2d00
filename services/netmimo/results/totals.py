"""What figures are worked out from: running totals, and a group of users at the end of a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netmimo.arrays import Floats, State
from netmimo.policies.interface.setup import Setup
from netmimo.results.batches import column_of
from netmimo.results.record import Record
from netmimo.results.stability import Backlogs
from netmimo.results.tally import Station, User
from netmimo.results.window import Members, Window, decided_packets, queue_count

Amount = Any
"""A number, or an array with one for each batch."""


class NotBatchedError(LookupError):
    """A total was asked for batch by batch, and `tally.BATCHED` does not keep it."""


@dataclass(frozen=True)
class Totals:
    """Sums over some slots. `totals[User.DROPPED]` is over a group's users, and
    `totals[Station.SENDING]` over all stations. A total that was not measured is NaN."""

    setup: Setup
    slots: Amount
    queues: int  # of the group's users that hold packets; at least 1
    of_users: Floats  # (..., len(User))
    of_stations: Floats  # (..., stations, len(Station)), or with a single row of sums
    measured: Callable[[User | Station], bool] = lambda total: True

    @classmethod
    def by_batch(cls, setup: Setup, window: Window) -> "Totals":
        """Of all users. Each total is an array."""

        def kept(total: User | Station) -> bool:
            if column_of(total) is None:
                raise NotBatchedError(total)
            return True

        stations = window.batch_stations[:, None]
        return cls(
            setup, window.batch_slots, queue_count(setup), window.batch_totals, stations, kept
        )

    def __getitem__(self, total: User | Station) -> Amount:
        if not self.measured(total):
            return np.nan
        if isinstance(total, Station):
            return self.of_stations[..., total].sum(axis=-1)
        return self.of_users[..., total]

    @property
    def slot_s(self) -> float:
        return self.setup.scenario.slot_s

    @property
    def duration_s(self) -> Amount:
        return self.slots * self.slot_s

    @property
    def stations(self) -> int:
        return self.setup.network.stations

    @property
    def all_stations_hz(self) -> float:
        return self.stations * self.setup.scenario.network.bandwidth_hz

    @property
    def decided_packets(self) -> Amount:
        return decided_packets(self.of_users)

    @property
    def drop_rate(self) -> float:
        """A discarded packet may have arrived before these slots."""
        return float(self[User.DROPPED] / max(self[User.ARRIVED], self[User.DROPPED], 1))


@dataclass(frozen=True)
class Group:
    """One user, a traffic class, or all users."""

    setup: Setup
    state: State
    window: Window
    backlogs: Backlogs
    members: Members
    has_delay: bool  # False if a backlog grows or packets are stuck
    users: Sequence[Record] = ()  # the members' own results; empty while those are being made

    @cached_property
    def totals(self) -> Totals:
        """Over the measured slots."""
        setup, window = self.setup, self.window
        users, queues = window.users[self.members].sum(axis=0), queue_count(setup, self.members)
        return Totals(setup, window.slots, queues, users, window.stations, window.measured)

    def each(self, name: str) -> Floats:
        """A field of `UserResult`, for the members that have a value of it."""
        values = (getattr(user, name) for user in self.users)
        return np.array([value for value in values if value is not None], dtype=np.float64)

    def mean(self, name: str) -> float | None:
        values = self.each(name)
        return float(values.mean()) if values.size else None
