"""The NR link in a slot: the choice of MCS, block errors, the outer loop, and HARQ.

A user's queue is one sequence of bits. Its front is a list of *segments*, each of them received,
awaiting a retransmission by one HARQ process, or returned to the queue. The rest has never been
sent. Bits leave the queue only once all before them have been received.
"""

import math

from netmimo.arrays import Floats, Ints, Keys
from netmimo.bs.buffers import BACKLOG_BITS, Buffers
from netmimo.bs.signals import Signals, expected_sinr
from netmimo.jit import ArrayRecord, entry, inline, lean
from netmimo.radio.mcs import WATERFALL_DB
from netmimo.radio.streams import uniform
from netmimo.results.tally import User

PROCESSES, SEGMENTS = 16, 64
BITS, HOLDER = range(2)  # columns of `Harq.segments`
RECEIVED, RETURNED = -1, -2  # in the place of a process
MCS, ATTEMPTS, SINR, DUE_SLOT = range(4)  # of `Harq.processes`; one without a segment is free
_LARGEST_OFFSET_DB = 20.0
_ROUNDING_BITS = 1e-3  # Sums of segments must not leave a packet a sliver short.


class Harq(ArrayRecord):
    """A *row* is one of this shard's users."""

    bps_per_hz: Floats  # (MCS,) as are the next two
    threshold_db: Floats
    block_bits: Floats
    attempts: int
    nack_step_db: float
    ack_step_db: float
    keys: Keys  # (rows,)

    offset_db: Floats  # (rows,) the outer loop's back-off
    owed_db: Floats  # (rows,) steps up that it has yet to make good
    feedback_db: Floats  # (rows, delay in slots) its steps, on their way back
    processes: Floats  # (rows, PROCESSES, 4)
    segments: Floats  # (rows, SEGMENTS, 2)
    count: Ints  # (rows,) of segments

    known: Floats  # (users,) the interference as the transmitter knew it
    ready_bits: Floats  # (rows,) what the next slot could send
    ready_level: Ints  # (users,) the queue's level, or 0 if nothing could be sent


@entry
@lean
def transmit(link: Harq, air: Signals, queues: Buffers, slot: int) -> None:
    """Send each user one block at most. Sets the air's rates, and the bits that leave queues."""
    lane = slot % link.feedback_db.shape[1]
    for row, user in enumerate(air.users):
        offset_db = link.offset_db[row] + link.feedback_db[row, lane]
        link.offset_db[row] = min(max(offset_db, -_LARGEST_OFFSET_DB), _LARGEST_OFFSET_DB)
        link.feedback_db[row, lane] = air.rate_nats[user] = 0.0
        if air.sinr[row] > 0:
            process = _due_process(link, row, slot)
            if process >= 0:
                queues.totals[row, User.RETRANSMISSIONS.value] += 1
                _attempt(link, air, row, process, slot)
            else:
                _send_new(link, air, queues, row, slot)
        air.bits[row] = _release(link, row)


@lean
def _send_new(link: Harq, air: Signals, queues: Buffers, row: int, slot: int) -> None:
    expected_db, mcs = _expected_sinr_db(link, air, row), 0
    while mcs + 1 < link.threshold_db.size:
        if link.threshold_db[mcs + 1] > expected_db - link.offset_db[row]:
            break
        mcs += 1
    process, unsent_bits = _free_process(link, row), _unsent_bits(link, queues, row)
    offered_nats = link.bps_per_hz[mcs] * math.log(2)
    if process < 0 or unsent_bits < 0:
        air.rate_nats[air.users[row]] = offered_nats
        return
    while mcs > 0 and link.block_bits[mcs - 1] >= unsent_bits:
        mcs -= 1
    _fill_block(link, queues, row, process, link.block_bits[mcs])
    state = link.processes[row, process]
    state[MCS], state[ATTEMPTS], state[SINR] = mcs, 0, 0.0
    queues.totals[row, User.BLOCKS.value] += 1
    if _attempt(link, air, row, process, slot):
        air.rate_nats[air.users[row]] = offered_nats
        ample = link.block_bits[mcs] >= unsent_bits or mcs + 1 == link.block_bits.size
        step_db = _step_down_db(link, row, ample)
    else:
        queues.totals[row, User.BLOCK_ERRORS.value] += 1
        step_db = _step_up_db(link, row, expected_db < link.threshold_db[0] or _maimed(air, row))
    link.feedback_db[row, slot % link.feedback_db.shape[1]] = step_db


@lean
def _step_up_db(link: Harq, row: int, hopeless: bool) -> float:
    """Many blocks that no offset could save would drive it to its limit. So their errors are owed,
    and paid off by halving later steps down: at worst the other blocks get half the target."""
    if hopeless:
        link.owed_db[row] = min(link.owed_db[row] + link.nack_step_db, _LARGEST_OFFSET_DB)
    return 0.0 if hopeless else link.nack_step_db


@lean
def _step_down_db(link: Harq, row: int, ample: bool) -> float:
    """A block that had no use for a higher MCS is no reason to go below a true estimate."""
    paid_db = min(link.owed_db[row], link.ack_step_db / 2)
    link.owed_db[row] -= paid_db
    return 0.0 if ample and link.offset_db[row] <= 0 else float(paid_db - link.ack_step_db)


@lean
def _maimed(air: Signals, row: int) -> bool:
    """Whether one of the user's stations was silent for want of a plan."""
    silent = False
    for station in air.serving.stations[air.users[row]]:
        silent |= station >= 0 and not air.on_air[station]
    return silent


@inline
def _expected_sinr_db(link: Harq, air: Signals, row: int) -> float:
    user = air.users[row]
    return 10 * math.log10(expected_sinr(air, user, link.known[user]) + 1e-30)


@lean
def _attempt(link: Harq, air: Signals, row: int, process: int, slot: int) -> bool:
    """Chase combining: the SINRs of all attempts add up. Returns whether the block got through."""
    state = link.processes[row, process]
    state[ATTEMPTS] += 1
    state[SINR] += air.sinr[row]
    state[DUE_SLOT], mcs = slot + link.feedback_db.shape[1], int(state[MCS])
    above = (10 * math.log10(state[SINR]) - link.threshold_db[mcs]) / WATERFALL_DB
    received = bool(uniform(link.keys[row], slot) * (1 + 9 * 81 ** min(above, 50.0)) >= 1)
    if received:
        air.rate_nats[air.users[row]] = link.bps_per_hz[mcs] * math.log(2)
    if received or state[ATTEMPTS] >= link.attempts:
        for k in range(link.count[row]):
            if link.segments[row, k, HOLDER] == process:
                link.segments[row, k, HOLDER] = RECEIVED if received else RETURNED
    return received


@lean
def _fill_block(link: Harq, queues: Buffers, row: int, process: int, room_bits: float) -> None:
    """With bits that were returned to the queue, and then with those never sent."""
    segments, k = link.segments[row], 0
    link.count[row] = min(link.count[row], SEGMENTS - 1)  # A forgotten segment is sent again.
    fresh_bits = queues.bits[row, BACKLOG_BITS]
    while k < link.count[row]:
        if segments[k, HOLDER] == RETURNED and room_bits > 0:
            if segments[k, BITS] > room_bits:
                for later in range(link.count[row], k, -1):
                    _move(segments, later - 1, later)
                link.count[row] += 1
                segments[k + 1, BITS] -= room_bits
                segments[k, BITS] = room_bits
            segments[k, HOLDER] = process
            room_bits -= segments[k, BITS]
        fresh_bits -= segments[k, BITS]
        k += 1
    if room_bits > 0 and (k == 0 or fresh_bits > _ROUNDING_BITS):
        segments[k, BITS], segments[k, HOLDER] = min(room_bits, fresh_bits), process
        link.count[row] += 1


@lean
def _release(link: Harq, row: int) -> float:
    """Take the received bits off the front of the list, and join neighbours that are alike."""
    segments, released_bits, kept = link.segments[row], 0.0, 0
    for k in range(link.count[row]):
        if kept == 0 and segments[k, HOLDER] == RECEIVED:
            released_bits += segments[k, BITS] + _ROUNDING_BITS
        elif kept and segments[k, HOLDER] == segments[kept - 1, HOLDER]:
            segments[kept - 1, BITS] += segments[k, BITS]
        else:
            _move(segments, k, kept)
            kept += 1
    link.count[row] = kept
    return released_bits


@entry
@lean
def prepare(link: Harq, queues: Buffers, slot: int) -> None:
    """Find what each user could be sent in this slot."""
    for row, user in enumerate(queues.users):
        if queues.level[user] == 0:
            link.count[row] = 0
        elif queues.discarded_bits[row] > 0:
            _forget(link, row, queues.discarded_bits[row])
        queues.discarded_bits[row] = 0.0
        bits = _unsent_bits(link, queues, row) if _free_process(link, row) >= 0 else -1.0
        process = _due_process(link, row, slot)
        if process >= 0:
            # However few its bits, a block is decoded only at the SINR of its MCS.
            bits = max(bits, link.block_bits[int(link.processes[row, process, MCS])])
        link.ready_bits[row] = max(bits, 0.0)
        link.ready_level[user] = queues.level[user] if bits >= 0 else 0


@lean
def _forget(link: Harq, row: int, bits: float) -> None:
    """Cut discarded bits off the front of the list."""
    segments, kept = link.segments[row], 0
    for k in range(link.count[row]):
        left_bits = segments[k, BITS] - bits
        bits = max(-left_bits, 0.0)
        if left_bits > _ROUNDING_BITS:
            segments[kept, BITS], segments[kept, HOLDER] = left_bits, segments[k, HOLDER]
            kept += 1
    link.count[row] = kept


@lean
def _unsent_bits(link: Harq, queues: Buffers, row: int) -> float:
    """Returned or never sent; -1 if there are none, as a packet may have no bits."""
    bits = queues.bits[row, BACKLOG_BITS]
    if link.count[row] == 0:
        return float(bits) if queues.level[queues.users[row]] else -1.0
    returned = False
    for k in range(link.count[row]):
        if link.segments[row, k, HOLDER] == RETURNED:
            returned = True
        else:
            bits -= link.segments[row, k, BITS]
    return max(float(bits), _ROUNDING_BITS) if returned or bits > 2 * _ROUNDING_BITS else -1.0


@lean
def _due_process(link: Harq, row: int, slot: int) -> int:
    """The one with the oldest bits, of those whose feedback has come; or -1."""
    for k in range(link.count[row]):
        process = int(link.segments[row, k, HOLDER])
        if process >= 0 and link.processes[row, process, DUE_SLOT] <= slot:
            return process
    return -1


@lean
def _free_process(link: Harq, row: int) -> int:
    busy = 0
    for k in range(link.count[row]):
        if link.segments[row, k, HOLDER] >= 0:
            busy |= 1 << int(link.segments[row, k, HOLDER])
    for process in range(PROCESSES):
        if not (busy >> process) & 1:
            return process
    return -1


@inline
def _move(segments: Floats, source: int, target: int) -> None:
    segments[target, BITS] = segments[source, BITS]
    segments[target, HOLDER] = segments[source, HOLDER]
