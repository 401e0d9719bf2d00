"""First-in, first-out queues of real packets.

A packet joins its queue at the end of the slot in which it arrives. Its stamp is that slot's
number less its lead, the share of the slot that was left. Delays count whole slots, from the stamp
rounded up; deadlines count from the stamp itself.
"""

import math

import numpy as np

from netmimo.arrays import Floats, Ints, Keys, State
from netmimo.bs.tally import BINS_PER_OCTAVE, DELAY_BINS, EXACT_DELAY_SLOTS, User
from netmimo.bs.traffic import Traffic
from netmimo.jit import lean, pinned
from netmimo.policies.setup import Setup
from netmimo.radio.streams import mix

# The estimate of the arrival rate starts from the nominal one, weighted as this many slots, and
# forgets over the second.
_PRIOR_SLOTS, _MEMORY_SLOTS = 200, 20_000
_HEAD, _COUNT, _RECORDS = range(3)
_HEAD_BITS, _BACKLOG_BITS = range(2)


class Queues:
    """The queues of some users. Public arrays span the network; the private ones, these users."""

    def __init__(self, setup: Setup, users: Ints, station_row: Ints, stations: int) -> None:
        """`station_row` is the row of each user's station among this shard's `stations`."""
        load, everyone = setup.load, setup.network.users
        self.level = np.zeros(everyone, dtype=np.int64)
        self.mean_arrivals = setup.arrivals_per_slot.copy()
        self.delay_counts = np.zeros((stations, DELAY_BINS), dtype=np.int64)
        self._users, self._station_row = users, station_row
        self._load = load
        self._cost, self._outage_level = setup.queue_cost, setup.outage_level
        self._budget_slots = (load.delay_budget_s or math.inf) / setup.scenario.slot_s + 1e-9
        self._traffic = Traffic(setup.scenario, setup.inputs, load)
        self._block = -1
        self._most_per_slot = self._room = 0

        self._place = np.zeros((users.size, 3), dtype=np.int64)
        self._bits = np.zeros((users.size, 2))
        # A ring of (stamp, size), and a log of (stamp, size, delivery slot or -1).
        self._ring = np.zeros((users.size, load.levels, 2))
        self._recording = setup.scenario.output.packet_records
        self._records = np.zeros((users.size, 0, 3))
        self._history = np.zeros(users.size, dtype=np.uint64)

    @property
    def packets(self) -> Ints:
        """(these users,)"""
        return self._place[:, _COUNT]

    @property
    def backlog_bits(self) -> Floats:
        """(these users,)"""
        return self._bits[:, _BACKLOG_BITS]

    def advance(self, slot: int, rate_nats: Floats, bits_per_nat: float, totals: Floats) -> None:
        """Serve the slot's bits, then take the arrivals at its end."""
        load = self._load
        if slot // Traffic.BLOCK_SLOTS != self._block:
            self._fetch_arrivals(slot)
        while load.in_bytes and self._room < self._most_per_slot:
            self._grow_ring()
        self._room = _advance(
            slot,
            self._users,
            self._station_row,
            rate_nats,
            bits_per_nat,
            self._arrivals,
            self._cursor,
            load.in_bytes,
            load.level_bits,
            self._cost,
            self._outage_level,
            self._budget_slots,
            self._ring,
            self._place,
            self._bits,
            self.level,
            self.mean_arrivals,
            totals,
            self.delay_counts,
            self._records,
            self._history,
        )

    def snapshot(self) -> State:
        self._unwind()
        return {
            "place": self._place,
            "bits": self._bits,
            "ring": self._ring[:, : self.packets.max(initial=0)],
            "records": self._records[:, : self._place[:, _RECORDS].max(initial=0)],
            "queued": self.packets,
            "recorded": self._place[:, _RECORDS],
            "history": self._history,
            "level": self.level[self._users],
            "mean_arrivals": self.mean_arrivals[self._users],
        }

    def restore(self, state: State) -> None:
        self._place[:], self._bits[:] = state["place"], state["bits"]
        self._history[:] = state["history"]
        self.level[self._users] = state["level"]
        self.mean_arrivals[self._users] = state["mean_arrivals"]
        self._ring = _widened(state["ring"], self._load.levels)
        self._records = _widened(state["records"], 0)
        self._block, self._room = -1, self._ring.shape[1] - int(self.packets.max(initial=0))
        limits = [0, state["ring"].shape[1], self._records.shape[1]]
        if ((self._place < 0) | (self._place > limits)).any() or not (
            0 <= self.level.min() <= self.level.max() <= self._load.levels
        ):
            raise ValueError("the saved queues do not fit their buffers")

    def _fetch_arrivals(self, slot: int) -> None:
        """Lay a block's packets end to end, each user's closed by one that never comes."""
        self._block = slot // Traffic.BLOCK_SLOTS
        slots, bits, leads = [np.zeros(0)], [np.zeros(0)], [np.zeros(0)]
        self._cursor = np.zeros(self._users.size, dtype=np.int64)
        self._most_per_slot = total = most = 0
        for row, user in enumerate(self._users.tolist()):
            arrival_slot, size_bits, lead = self._traffic.timed_arrivals(user, self._block)
            self._cursor[row] = total + arrival_slot.searchsorted(slot)
            slots += [arrival_slot, [-1.0]]  # type: ignore[list-item]
            bits += [size_bits, [0.0]]  # type: ignore[list-item]
            leads += [lead, [0.0]]  # type: ignore[list-item]
            total += arrival_slot.size + 1
            most = max(most, arrival_slot.size)
            if self._load.in_bytes and arrival_slot.size:
                burst = int(np.bincount(arrival_slot - arrival_slot[0]).max())
                self._most_per_slot = max(self._most_per_slot, burst)
        self._arrivals = np.stack([np.concatenate(part) for part in (slots, bits, leads)], axis=1)
        if self._recording:
            needed = int(self._place[:, _COUNT:].sum(axis=1).max(initial=0)) + most + 1
            if needed > self._records.shape[1]:
                self._records = _widened(self._records, needed * 3 // 2)

    def _grow_ring(self) -> None:
        self._unwind()
        self._room += self._ring.shape[1]
        self._ring = _widened(self._ring, 2 * self._ring.shape[1])

    def _unwind(self) -> None:
        """Move every head to the start of its ring."""
        width = self._ring.shape[1]
        order = (self._place[:, _HEAD, None] + np.arange(width)) % width
        self._ring = np.ascontiguousarray(np.take_along_axis(self._ring, order[:, :, None], 1))
        self._place[:, _HEAD] = 0


def _widened(array: Floats, width: int) -> Floats:
    return np.pad(array, ((0, 0), (0, max(0, width - array.shape[1])), (0, 0)))


@lean
def _record(
    records: Floats, place: Ints, row: int, stamp: float, size_bits: float, delivery: int
) -> None:
    entry = place[row, _RECORDS]
    records[row, entry, 0] = stamp
    records[row, entry, 1] = size_bits
    records[row, entry, 2] = delivery
    place[row, _RECORDS] += 1


@pinned
@lean
def _advance(
    slot: int,
    users: Ints,
    station_row: Ints,
    rate_nats: Floats,
    bits_per_nat: float,
    arrivals: Floats,
    cursor: Ints,
    in_bytes: bool,
    level_bits: float,
    cost: Floats,
    outage_level: int,
    budget_slots: float,
    ring: Floats,
    place: Ints,
    bits: Floats,
    level: Ints,
    mean_arrivals: Floats,
    totals: Floats,
    delay_counts: Ints,
    records: Floats,
    history: Keys,
) -> int:
    """Returns the free places left in the fullest ring."""
    width, levels, recording = ring.shape[1], cost.shape[1] - 1, records.shape[1] > 0
    fullest, forget = 0, 1 / min(slot + _PRIOR_SLOTS, _MEMORY_SLOTS)
    for row in range(users.size):
        user = users[row]
        head, count = place[row, _HEAD], place[row, _COUNT]
        head_bits, backlog_bits = bits[row, _HEAD_BITS], bits[row, _BACKLOG_BITS]
        overdue = int(totals[row, User.OVERDUE.value])  # These are at the head of the queue.
        history[row] = mix(history[row] + np.uint64(count))
        totals[row, User.QUEUE_PACKETS.value] += count
        totals[row, User.LEVEL.value] += level[user]
        totals[row, User.BUSY.value] += count > 0
        totals[row, User.COST.value] += cost[user, level[user]]
        totals[row, User.OUTAGE.value] += level[user] >= outage_level

        capacity_bits = rate_nats[user] * bits_per_nat
        while count > 0 and capacity_bits > 0:
            sent_bits = min(capacity_bits, head_bits)
            capacity_bits -= sent_bits
            head_bits -= sent_bits
            backlog_bits -= sent_bits
            totals[row, User.SENT_BITS.value] += sent_bits
            if head_bits > 0:
                break
            delay = slot - math.ceil(ring[row, head, 0])
            totals[row, User.DELIVERED.value] += 1
            totals[row, User.DELAY_SLOTS.value] += delay
            totals[row, User.ON_TIME.value] += slot - ring[row, head, 0] <= budget_slots
            if delay > EXACT_DELAY_SLOTS:
                octaves = math.log2(delay / EXACT_DELAY_SLOTS)
                delay = EXACT_DELAY_SLOTS + int(octaves * BINS_PER_OCTAVE)
            delay_counts[station_row[row], min(max(delay, 0), DELAY_BINS - 1)] += 1
            if recording:
                _record(records, place, row, ring[row, head, 0], ring[row, head, 1], slot)
            head, count, overdue = (head + 1) % width, count - 1, max(overdue - 1, 0)
            head_bits = ring[row, head, 1]
        if count == 0:
            head_bits = backlog_bits = 0.0

        offered = 0.0
        while arrivals[cursor[row], 0] == slot:
            size_bits, stamp = arrivals[cursor[row], 1], slot - arrivals[cursor[row], 2]
            cursor[row] += 1
            totals[row, User.ARRIVED.value] += 1
            offered += size_bits / level_bits if in_bytes else 1.0
            # The slack forgives the rounding of a buffer divided into levels.
            room_bits = levels * level_bits * (1 + 1e-12) - backlog_bits
            if size_bits > room_bits if in_bytes else count >= levels:
                totals[row, User.DROPPED.value] += 1
                if recording:
                    _record(records, place, row, stamp, size_bits, -1)
                continue
            ring[row, (head + count) % width, 0] = stamp
            ring[row, (head + count) % width, 1] = size_bits
            head_bits = head_bits if count else size_bits
            count += 1
            backlog_bits += size_bits

        while overdue < count and slot - ring[row, (head + overdue) % width, 0] > budget_slots:
            overdue += 1
        totals[row, User.OVERDUE.value] = overdue
        totals[row, User.ARRIVALS.value] += offered
        mean_arrivals[user] += forget * (offered - mean_arrivals[user])
        level[user] = count
        if in_bytes and count:
            level[user] = min(max(math.ceil(backlog_bits / level_bits), 1), levels)
        place[row, _HEAD], place[row, _COUNT] = head, count
        bits[row, _HEAD_BITS], bits[row, _BACKLOG_BITS] = head_bits, backlog_bits
        fullest = max(fullest, count)
    return int(width - fullest)
