"""First-in, first-out queues of real packets.

A packet joins its queue at the end of the slot in which it arrives. Its stamp is that slot's
number less its lead, the share of the slot that was left. Delays count whole slots, from the stamp
rounded up; deadlines count from the stamp itself.
"""

from dataclasses import replace

import numpy as np

from netmimo.arrays import Floats, Ints, State
from netmimo.bs.accounts import Ledger
from netmimo.bs.buffers import BACKLOG_BITS, COUNT, HEAD, RECORDS, Buffers, Packets, advance
from netmimo.bs.signals import Signals
from netmimo.policies.interface.setup import Setup
from netmimo.results.tally import RECORD_COLUMNS
from netmimo.traffic.arrivals import Traffic

_ENDLESS_BITS = 1e15


class Queues:
    """The queues of some users. Public arrays span the network, unless they say otherwise."""

    def __init__(self, setup: Setup, users: Ints, ledger: Ledger) -> None:
        load, network = setup.load, setup.network
        self.level = np.zeros(network.users, dtype=np.int64)
        self.mean_arrivals = setup.arrivals_per_slot.copy()
        self._users, self._load = users, load
        self._traffic = Traffic(setup.scenario, setup.inputs, load)
        self._recording = setup.scenario.output.packet_records
        self._block = -1
        self._most_per_slot = self._room = 0
        self.buffers = Buffers(
            users=users,
            station_row=ledger.station_row,
            in_bytes=load.in_bytes,
            levels=load.levels,
            level_bits=load.level_bits,
            cost=setup.queue_cost,
            outage_level=setup.outage_level,
            budget_slots=load.budget_s[users] / setup.scenario.slot_s + 1e-9,
            discards=load.discard_late[users],
            saturated=load.saturated[users],
            level=self.level,
            mean_arrivals=self.mean_arrivals,
            place=np.zeros((users.size, 3), dtype=np.int64),
            bits=np.zeros((users.size, 2)),
            discarded_bits=np.zeros(users.size),
            history=np.zeros(users.size, dtype=np.uint64),
            totals=ledger.user_totals,
            delay_counts=ledger.delay_counts,
            sinr_counts=ledger.sinr_counts,
        )
        self.level[users] = load.levels * load.saturated[users]
        self.backlog_bits[:] = _ENDLESS_BITS * load.saturated[users]
        self._packets = Packets(
            arrivals=np.zeros((0, 3)),
            cursor=np.zeros(users.size, dtype=np.int64),
            ring=np.zeros((users.size, load.levels, 2)),
            records=np.zeros((users.size, 0, RECORD_COLUMNS)),
        )

    @property
    def packets(self) -> Ints:
        """(these users,)"""
        return self.buffers.place[:, COUNT]

    @property
    def backlog_bits(self) -> Floats:
        """(these users,)"""
        return self.buffers.bits[:, BACKLOG_BITS]

    @property
    def oldest_stamp(self) -> Floats:
        """(these users,) meaningless for an empty queue."""
        heads = np.arange(self._users.size), self.buffers.place[:, HEAD], 0
        return np.asarray(self._packets.ring[heads])

    def advance(self, slot: int, air: Signals) -> None:
        """Serve the slot's bits, then take the arrivals at its end."""
        if slot // Traffic.BLOCK_SLOTS != self._block:
            self._fetch_arrivals(slot)
        while self._room < self._most_per_slot:
            self._grow_ring()
        self._room = advance(self.buffers, self._packets, air, slot)

    def snapshot(self) -> State:
        self._unwind()
        place = self.buffers.place
        return {
            "user/place": place,
            "user/bits": self.buffers.bits,
            "user/ring": self._packets.ring[:, : self.packets.max(initial=0)],
            "user/records": self._packets.records[:, : place[:, RECORDS].max(initial=0)],
            "user/queued": self.packets,
            "user/recorded": place[:, RECORDS],
            "user/history": self.buffers.history,
            "user/level": self.level[self._users],
            "user/mean_arrivals": self.mean_arrivals[self._users],
        }

    def restore(self, saved: State) -> None:
        """From the rows of these users."""
        state = {
            name.removeprefix("user/"): array
            for name, array in saved.items()
            if name.startswith("user/")
        }
        buffers, users = self.buffers, self._users
        buffers.place[:], buffers.bits[:] = state["place"], state["bits"]
        buffers.history[:] = state["history"]
        self.level[users], self.mean_arrivals[users] = state["level"], state["mean_arrivals"]
        ring, records = _widened(state["ring"], self._load.levels), _widened(state["records"], 0)
        self._packets = replace(self._packets, ring=ring, records=records)
        self._block, self._room = -1, ring.shape[1] - int(self.packets.max(initial=0))
        limits = [0, state["ring"].shape[1], records.shape[1]]
        if (
            (ring.shape[2], records.shape[2]) != (2, RECORD_COLUMNS)
            or ((buffers.place < 0) | (buffers.place > limits)).any()
            or not 0 <= self.level.min() <= self.level.max() <= self._load.levels
        ):
            raise ValueError("the saved queues do not fit their buffers")

    def _fetch_arrivals(self, slot: int) -> None:
        """Lay a block's packets end to end, each user's closed by one that never comes."""
        self._block = slot // Traffic.BLOCK_SLOTS
        slots, bits, leads = [np.zeros(0)], [np.zeros(0)], [np.zeros(0)]
        cursor, records = self._packets.cursor, self._packets.records
        self._most_per_slot = total = most = 0
        for row, user in enumerate(self._users.tolist()):
            arrival_slot, size_bits, lead = self._traffic.timed_arrivals(user, self._block)
            cursor[row] = total + arrival_slot.searchsorted(slot)
            slots += [arrival_slot, [-1.0]]  # type: ignore[list-item]
            bits += [size_bits, [0.0]]  # type: ignore[list-item]
            leads += [lead, [0.0]]  # type: ignore[list-item]
            total += arrival_slot.size + 1
            most = max(most, arrival_slot.size)
            if self._load.in_bytes and arrival_slot.size:
                burst = int(np.bincount(arrival_slot - arrival_slot[0]).max())
                self._most_per_slot = max(self._most_per_slot, burst)
        arrivals = np.stack([np.concatenate(part) for part in (slots, bits, leads)], axis=1)
        if self._recording:
            needed = int(self.buffers.place[:, COUNT:].sum(axis=1).max(initial=0)) + most + 1
            if needed > records.shape[1]:
                records = _widened(records, needed * 3 // 2)
        self._packets = replace(self._packets, arrivals=arrivals, records=records)

    def _grow_ring(self) -> None:
        self._unwind()
        ring = self._packets.ring
        self._room += ring.shape[1]
        self._packets = replace(self._packets, ring=_widened(ring, 2 * ring.shape[1]))

    def _unwind(self) -> None:
        """Move every head to the start of its ring."""
        ring, place = self._packets.ring, self.buffers.place
        order = (place[:, HEAD, None] + np.arange(ring.shape[1])) % ring.shape[1]
        ring[:] = np.take_along_axis(ring, order[:, :, None], 1)
        place[:, HEAD] = 0


def _widened(array: Floats, width: int) -> Floats:
    return np.pad(array, ((0, 0), (0, max(0, width - array.shape[1])), (0, 0)))
