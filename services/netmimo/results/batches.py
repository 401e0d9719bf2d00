"""How things stood at evenly spaced slots since the warm-up, for intervals and for stability.

When the edges run out, every second one is dropped and the spacing doubles. So a run of any length,
wherever it stops, has from 32 to 64 of them, at slots that depend on nothing but the warm-up.
"""

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.results.tally import BATCHED, Station, User

EDGES = 64
COLUMNS = len(BATCHED)
SLOTS, POWER_W, MULTIPLIER, SENDING = 0, 1, 2, 13
"""Places in `BATCHED`. Every checkpoint has measured the totals before `SENDING`."""
SUMMED = tuple(total for total in BATCHED if isinstance(total, User))  # over a station's users
SUMMED_AT = np.flatnonzero([isinstance(total, User) for total in BATCHED])
OWN = tuple(total for total in BATCHED if isinstance(total, Station))
OWN_AT = np.flatnonzero([isinstance(total, Station) for total in BATCHED])
_SUMMED_FROM, _OWN_FROM = np.array(SUMMED), np.array(OWN)
# A user's total and a station's may be equal as integers.
_COLUMN = {(type(total), total): column for column, total in enumerate(BATCHED)}


def column_of(total: User | Station) -> int | None:
    return _COLUMN.get((type(total), total))


class Batches:
    """NaN marks an edge that is not known."""

    def __init__(self, station_row: Ints, stations: int, first_measured_slot: int) -> None:
        self.stations = np.full((stations, EDGES, COLUMNS), np.nan)
        self.queued, self.sent_bits = np.full((2, station_row.size, EDGES), np.nan, np.float32)
        self._places = (COLUMNS * station_row[:, None] + SUMMED_AT).ravel()
        self._first_measured_slot = first_measured_slot
        self._asked = self._next = 0  # No slot between these is due.

    def due(self, slot: int) -> bool:
        if self._asked < slot < self._next:
            return False
        elapsed, spacing = self._position(slot)
        self._asked, self._next = slot, slot + spacing - elapsed % spacing
        if slot < self._first_measured_slot:
            self._next = min(self._next, self._first_measured_slot)
        return elapsed % spacing == 0

    def record(
        self, slot: int, users: Floats, stations: Floats, multiplier: Floats, queued: Ints
    ) -> None:
        """Take the running totals at the start of a slot that is `due`."""
        elapsed, spacing = self._position(slot)
        edge = elapsed // spacing
        for edges in (self.stations, self.queued, self.sent_bits):
            if edge == 0:
                edges[:] = np.nan
            elif edge == EDGES // 2 and spacing > 1:
                edges[:, :edge] = edges[:, ::2].copy()
                edges[:, edge:] = np.nan
        self.queued[:, edge], self.sent_bits[:, edge] = queued, users[:, User.SENT_BITS]
        now = self.stations[:, edge]
        now[:] = 0
        now[:, OWN_AT], now[:, MULTIPLIER] = stations.take(_OWN_FROM, axis=1), multiplier
        sums = np.bincount(self._places, users.take(_SUMMED_FROM, axis=1).ravel(), now.size)
        now += sums.reshape(now.shape)

    def _position(self, slot: int) -> tuple[int, int]:
        """A run that stops during its warm-up is measured from slot 0."""
        first = self._first_measured_slot
        elapsed = slot - first if slot >= first else slot
        return elapsed, 1 << (elapsed // EDGES).bit_length()
