"""The measured part of a run, as totals and batch by batch."""

from dataclasses import dataclass

import numpy as np

from netmimo.arrays import Floats, State
from netmimo.results import batches
from netmimo.results.tally import Station, User, measured_totals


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
    multiplier: Floats  # (stations, batches + 1) at the edges
    queued: Floats  # (users, batches + 1) packets at the edges


def measured_window(state: State) -> Window:
    users, stations, _ = measured_totals(state)
    known = ~np.isnan(state["station/batches"][0, :, batches.SLOTS])
    edges = state["station/batches"][:, known]
    steps = np.diff(edges, axis=1)
    batch_slots = steps[0, :, batches.SLOTS]
    totals = np.zeros((batch_slots.size, len(User)))
    totals[:, batches.SUMMED] = steps[:, :, batches.FIRST_SUMMED :].sum(axis=0)
    return Window(
        slots=stations[0, Station.SLOTS],
        users=users,
        stations=stations,
        batch_slots=batch_slots,
        batch_totals=totals,
        batch_power_w=steps[:, :, batches.POWER_W] / batch_slots,
        multiplier=edges[:, :, batches.MULTIPLIER],
        queued=state["user/batches"][:, known].astype(np.float64),
    )


def decided_packets(totals: Floats) -> Floats:
    """Those that were delivered, were dropped or passed their deadline, whichever came first."""
    return totals[..., User.DELIVERED] + totals[..., User.DROPPED] + totals[..., User.OVERDUE]
