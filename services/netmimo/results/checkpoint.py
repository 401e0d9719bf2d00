"""The whole state of a run between two slots. It does not depend on how the run was sharded."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from netmimo.arrays import AnyArray, Bools, State, copy_state
from netmimo.errors import PolicyError
from netmimo.policies.interface.memory import label, require_same_layout
from netmimo.results.archive import pack, unpack
from netmimo.results.migration import migrate_stations

FORMAT_VERSION = 2
_ROLES = ("stations", "managers", "controller")


@dataclass(frozen=True)
class Checkpoint:
    slot: int  # the next to run
    stations: State  # from join_shards
    managers: State  # from join_managers
    controller: State

    def to_bytes(self) -> bytes:
        return pack("checkpoint", FORMAT_VERSION, {"slot": self.slot}, self.flat())

    @classmethod
    def from_bytes(cls, data: bytes) -> "Checkpoint":
        """Raises InputError if the data is damaged."""
        header, arrays = unpack("checkpoint", FORMAT_VERSION, data)
        saved = cls.from_flat(header["slot"], arrays)
        return replace(saved, stations=migrate_stations(saved.stations))

    def flat(self) -> State:
        return {f"{role}/{k}": v for role in _ROLES for k, v in getattr(self, role).items()}

    @classmethod
    def from_flat(cls, slot: int, arrays: State) -> "Checkpoint":
        states: dict[str, State] = {role: {} for role in _ROLES}
        for name, array in arrays.items():
            role, _, key = name.partition("/")
            states[role][key] = array
        return cls(slot, **states)


def join_shards(shards: Sequence[State]) -> State:
    """Put the snapshots, or the gauges, of all shards together, in the network's order."""
    whole = {}
    order = {
        kind: np.argsort(np.concatenate([shard[f"{kind}/id"] for shard in shards]))
        for kind in ("user", "station")
    }
    for name in shards[0]:
        parts = [shard[name] for shard in shards]
        if len({part.shape[1:] for part in parts}) > 1:  # Rings and logs differ in length.
            width = max(part.shape[1] for part in parts)
            parts = [np.pad(p, ((0, 0), (0, width - p.shape[1]), (0, 0))) for p in parts]
        whole[name] = np.concatenate(parts)[order[name.partition("/")[0]]]
    return whole


def join_managers(start: State, shards: Sequence[State], rows: State | None = None) -> State:
    """Merge the snapshots of managers that all began from `start`: each one's changes count.

    `rows` are the arrays that follow the users, of which the controller has the valid copy.
    """
    whole = copy_state(start | (rows or {}))
    try:
        for shard in shards:
            require_same_layout(start, shard)
    except ValueError as error:
        raise PolicyError(str(error)) from None
    for name, before in start.items():
        if rows and name in rows:
            continue
        taken = np.zeros(before.shape, dtype=np.bool_)
        for shard in shards:
            changed = _differs(shard[name], before)
            if (changed & taken & _differs(shard[name], whole[name])).any():
                raise PolicyError(
                    f"two managers changed the same element of {label(name)} differently: "
                    "each element must belong to one cluster, so keep what belongs to a user in "
                    "self.user_memory"
                )
            np.copyto(whole[name], shard[name], where=changed)
            taken |= changed
    return whole


def _differs(one: AnyArray, other: AnyArray) -> Bools:
    return np.asarray((one != other) & ((one == one) | (other == other)))  # NaN equals NaN.
