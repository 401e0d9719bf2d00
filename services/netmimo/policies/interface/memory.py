"""A policy's lasting state, as roles save it, restore it and move it between managers."""

from collections.abc import Sequence

import numpy as np

from netmimo.arrays import Ints, State
from netmimo.policies.interface.base import Policy
from netmimo.policies.interface.guard import like, numbers

MEMORY, USER_MEMORY = "policy/", "user_memory/"
"""How the arrays' names start in a checkpoint."""
_ATTRIBUTES = {MEMORY: "memory", USER_MEMORY: "user_memory"}


def label(key: str) -> str:
    """A checkpoint's name for an array, as the policy's code has it."""
    start, _, name = key.partition("/")
    return f"self.{_ATTRIBUTES[f'{start}/']}[{name!r}]" if name else key


def settle_memory(policy: Policy, users: int) -> None:
    """Turn what `__init__` has stored into arrays. Raises ValueError, which names the entry."""
    for start, attribute in _ATTRIBUTES.items():
        store = getattr(policy, attribute)
        if not isinstance(store, dict) or not all(isinstance(name, str) for name in store):
            raise ValueError(f"self.{attribute} should be a dict from names to arrays")
        for name, value in store.items():
            array = numbers(value, label(start + name))
            if start == USER_MEMORY and array.shape[:1] != (users,):
                raise ValueError(
                    f"{label(start + name)} should have a row for each of the {users} users, "
                    f"not the shape {array.shape}"
                )
            store[name] = array if array.flags.writeable else array.copy()


class Memory:
    """A policy may replace an entry as well as change it, so entries are looked up at each use."""

    def __init__(self, policy: Policy, following: Sequence[str] = ()) -> None:
        """`following` has the keys of arrays in `memory` that are to be treated as users' rows."""
        self._policy, first = policy, _stored(policy, MEMORY)
        if unknown := set(following) - first.keys():
            raise ValueError(f"the policy has no {min(unknown)!r:.80}")
        self._rows = _stored(policy, USER_MEMORY) | {key: first[key] for key in following}
        self._user_names = set(policy.user_memory)
        self.moves = bool(self._rows)

    def rows(self) -> State:
        """The arrays that follow the users, in the type and shape that they began with."""
        if odd := self._user_names ^ self._policy.user_memory.keys():
            raise ValueError(f"self.user_memory[{odd.pop()!r}] should be made in __init__ and kept")
        for key, known in self._rows.items():
            store, name = self._place(key)
            if store[name] is not known:
                self._rows[key] = store[name] = like(known, store[name], label(key)).copy()
        return self._rows

    def snapshot(self, with_users: bool) -> State:
        state = {k: numbers(v, label(k)).copy() for k, v in _stored(self._policy, MEMORY).items()}
        return state | {key: array.copy() for key, array in self.rows().items() if with_users}

    def restore(self, state: State, with_users: bool) -> None:
        own = _stored(self._policy, MEMORY) | (self.rows() if with_users else {})
        require_same_layout(
            own, {k: v for k, v in state.items() if k.startswith(tuple(_ATTRIBUTES))}
        )
        for key, array in own.items():
            array[...] = state[key]

    def _place(self, key: str) -> tuple[State, str]:
        start, _, name = key.partition("/")
        return getattr(self._policy, _ATTRIBUTES[f"{start}/"]), name


def _stored(policy: Policy, start: str) -> State:
    return {f"{start}{name}": array for name, array in getattr(policy, _ATTRIBUTES[start]).items()}


def require_same_layout(first: State, later: State) -> None:
    """Raises ValueError unless the later arrays can be copied into the first without loss."""
    for key in sorted(first.keys() | later.keys()):
        if key not in first or key not in later:
            raise ValueError(f"{label(key)} should be made in __init__ and kept")
        old, new = first[key], later[key]
        if old.shape != new.shape or not np.can_cast(new.dtype, old.dtype):
            raise ValueError(
                f"{label(key)} began as {old.dtype} of shape {old.shape}, and is saved as "
                f"{new.dtype} of shape {new.shape}: give it its final type and shape in __init__"
            )


def following_rows(managers: State, following: Sequence[str]) -> State:
    """The arrays of the managers' state that follow the users."""
    return {k: v for k, v in managers.items() if k.startswith(USER_MEMORY) or k in following}


def row_bytes(rows: State) -> int:
    """What one user has in these arrays."""
    return sum(array.nbytes // len(array) for array in rows.values())


def copy_rows(target: State, source: State, users: Ints) -> None:
    for key, array in target.items():
        array[users] = source[key][users]
