"""The measured part of a run, as totals and batch by batch."""

from dataclasses import dataclass

import numpy as np

from netmimo.arrays import Bools, Floats, State
from netmimo.policies.interface.setup import Setup
from netmimo.results import batches
from netmimo.results.tally import Station, User, measured_totals

Members = Bools | slice
"""Some of the users."""
EVERYONE = slice(None)


@dataclass(frozen=True)
class Window:
    """Batches are of equal length. They may leave out the last slots and, after a resume from a
    checkpoint of format 1, the first."""

    slots: float
    users: Floats  # (users, len(User)) totals
    stations: Floats  # (stations, len(Station)) totals
    batch_slots: Floats  # (batches,)
    batch_totals: Floats  # (batches, len(User)) over all users; only `batches.SUMMED` are filled
    batch_power_w: Floats  # (stations, batches) means
    batch_stations: Floats  # (batches, len(Station)) over all stations; only `batches.OWN`
    multiplier: Floats  # (stations, batches + 1) at the edges
    queued: Floats  # (users, batches + 1) packets at the edges
    batch_bits: Floats  # (users, batches) sent; NaN if resumed from a version without them
    from_start: Bools  # (batches.COLUMNS,) False if counted only since a resume after the warm-up

    @property
    def complete(self) -> bool:
        """False if resumed, after the warm-up, from a version without the totals of the air."""
        return bool(self.from_start[batches.SENDING])

    def measured(self, total: User | Station) -> bool:
        """Whether it was counted in all these slots."""
        column = batches.column_of(total)
        if column is None:
            return self.complete
        return column < batches.SENDING or bool(self.from_start[column])


def measured_window(state: State) -> Window:
    users, stations, _ = measured_totals(state)
    known = ~np.isnan(state["station/batches"][0, :, batches.SLOTS])
    edges = state["station/batches"][:, known]
    steps = np.diff(edges, axis=1)
    batch_slots = steps[0, :, batches.SLOTS]
    totals = np.zeros((batch_slots.size, len(User)))
    totals[:, batches.SUMMED] = steps[:, :, batches.SUMMED_AT].sum(axis=0)
    own = np.zeros((batch_slots.size, len(Station)))
    own[:, batches.OWN] = steps[:, :, batches.OWN_AT].sum(axis=0)
    return Window(
        slots=stations[0, Station.SLOTS],
        users=users,
        stations=stations,
        batch_slots=batch_slots,
        batch_totals=totals,
        batch_power_w=steps[:, :, batches.POWER_W] / batch_slots,
        batch_stations=own,
        multiplier=edges[:, :, batches.MULTIPLIER],
        queued=state["user/batches"][:, known].astype(np.float64),
        batch_bits=np.diff(state["user/batch_bits"][:, known].astype(np.float64), axis=1),
        from_start=~np.isnan(state["station/batches"][0, 0]),
    )


def queue_count(setup: Setup, members: Members = EVERYONE) -> int:
    """How many have a queue of packets; at least 1, to divide by."""
    return max(int(np.count_nonzero(~setup.load.saturated[members])), 1)


def decided_packets(totals: Floats) -> Floats:
    """Those with a deadline that were delivered, were dropped or passed it, whichever was first."""
    ended = totals[..., User.DELIVERED] + totals[..., User.DROPPED] + totals[..., User.OVERDUE]
    return ended - np.nan_to_num(totals[..., User.UNTIMED])
