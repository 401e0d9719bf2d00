"""The messages that have no fixed layout: updates of the controller's table, and named arrays."""

import math
from itertools import accumulate, pairwise

import numpy as np

from netmimo.arrays import Ints, State
from netmimo.messages import Update
from netmimo.policies.interface.memory import row_bytes
from netmimo.proto import common_pb2, slot_pb2
from netmimo.rpc.transport import ProtocolError, require_room

_STATE_TYPES = {np.dtype(code).str for code in "?bBhHiIqQefdFD"}


def pack_updates(by_slot: dict[int, Update]) -> slot_pb2.Update:
    """The slots are ascending, and there is at least one."""
    entries, values = (np.concatenate(parts) for parts in zip(*by_slot.values(), strict=True))
    slots = range(min(by_slot), max(by_slot) + 1)
    return slot_pb2.Update(
        slot=slots[0],
        # An entry that 32 bits cannot hold must stay outside the table, not wrap into it.
        entries=np.minimum(np.maximum(entries, -1), 2**31 - 1).astype("<i4").tobytes(),
        values=values.astype("<f8").tobytes(),
        counts=[by_slot[slot].entries.size if slot in by_slot else 0 for slot in slots],
    )


def unpack_updates(message: slot_pb2.Update, slots: range) -> dict[int, Update]:
    """By their slot. The controller checks their numbers, as it does on the local engine."""
    counts, first = list(message.counts), message.slot
    if (len(message.entries), len(message.values)) != (4 * sum(counts), 8 * sum(counts)):
        raise ProtocolError("an update's entries and values do not fit its counts")
    if counts and not (first in slots and first + len(counts) - 1 in slots):
        raise ProtocolError(f"an update from slot {first} came after slot {slots[-1]}")
    entries = np.frombuffer(message.entries, "<i4").astype(np.int64)
    values = np.frombuffer(message.values, "<f8").astype(np.float64)
    return {
        slot: Update(entries[start:end], values[start:end])
        for slot, (start, end) in enumerate(pairwise(accumulate(counts, initial=0)), first)
        if end > start
    }


def pack_rows(rows: State, users: Ints | None = None) -> bytes:
    """The layout USER_MEMORY: of these users, or else of all."""
    if users is None:
        return b"".join(rows[key].tobytes() for key in sorted(rows))
    return users.astype("<i4").tobytes() + pack_rows({key: rows[key][users] for key in rows})


def unpack_rows(data: bytes, rows: State, numbered: bool) -> Ints:
    """Write into `rows`. Returns the users that the data holds."""
    everyone = len(next(iter(rows.values())))
    each = 4 * numbered + row_bytes(rows)
    count = len(data) // each if numbered else everyone
    if count * each != len(data):
        raise ProtocolError(f"user_memory should take {each} bytes a user, not {len(data)} in all")
    users = np.frombuffer(data, "<i4", count).astype(np.int64) if numbered else np.arange(count)
    if ((users < 0) | (users >= everyone)).any():
        raise ProtocolError("user_memory names a user that does not exist")
    start = 4 * numbered * count
    for key in sorted(rows):
        array = rows[key]
        part = np.frombuffer(data, array.dtype, count * array[:1].size, start)
        array[users] = part.reshape(count, *array.shape[1:])
        start += part.nbytes
    return users


def pack_state(state: State) -> common_pb2.State:
    require_room(sum(array.nbytes for array in state.values()))
    return common_pb2.State(
        arrays={
            name: common_pb2.State.Array(type=a.dtype.str, shape=a.shape, data=a.tobytes())
            for name, a in state.items()
        }
    )


def unpack_state(message: common_pb2.State) -> State:
    state = {}
    for name, array in message.arrays.items():
        known = array.type in _STATE_TYPES and len(array.shape) <= 16
        if not known or math.prod(array.shape) * np.dtype(array.type).itemsize != len(array.data):
            raise ProtocolError(f"the array {name[:80]!r} does not fit its type and shape")
        state[name] = np.frombuffer(array.data, array.type).reshape(array.shape).copy()
    return state
