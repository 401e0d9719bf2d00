"""Array types. Kernels are compiled for exactly these, in C order."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Keys = NDArray[np.uint64]
Singles = NDArray[np.float32]
Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
AnyArray = TypeVar("AnyArray", bound=NDArray[Any])

State = dict[str, NDArray[Any]]
"""Named numeric arrays: all that a role or a policy needs to carry on from a slot boundary."""


def copy_state(state: State) -> State:
    return {name: array.copy() for name, array in state.items()}


def fill_state(target: State, source: State) -> None:
    """Overwrite the target's arrays in place. Raises ValueError if the source does not fit."""
    for name, array in target.items():
        if name not in source or source[name].shape != array.shape:
            raise ValueError(f"the saved state has no {name!r} of shape {array.shape}")
        np.copyto(array, source[name], casting="safe")


def read_only(array: AnyArray) -> AnyArray:
    """A view that follows the array, and that cannot be written to, nor made writable."""
    return np.asarray(array.data.toreadonly()) if array.size else array  # type: ignore[return-value]
