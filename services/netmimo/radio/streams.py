"""Random streams keyed by what they are for, so that no result depends on who draws them.

Per-slot draws hash a key and the slot number (the SplitMix64 finaliser). They have no state to
checkpoint, and any process can draw any link's fading in any slot.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from netmimo.arrays import Floats, Ints, Keys
from netmimo.jit import inline, kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


class Purpose(IntEnum):
    """The numbers are part of every result: never change or reuse one."""

    PLACEMENT = 1
    LINE_OF_SIGHT = 2
    SHADOWING = 3
    FADING = 4
    ESTIMATION = 5
    TRAFFIC = 6
    TRAFFIC_PHASE = 7
    BACKHAUL = 8
    POLICY = 9
    STUDY = 10
    BLOCK_ERROR = 11
    RAYS = 12


def generator(seed: int, purpose: Purpose, *indices: int) -> np.random.Generator:
    """A NumPy generator for one (seed, purpose, user or cell, block of slots)."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, *indices)))


def stream_keys(seed: int, purpose: Purpose, *indices: ArrayLike) -> Keys:
    """One key for each element of the broadcast indices, as an array of at least one axis."""
    keys = np.array([seed], dtype=np.uint64)
    for index in (int(purpose), *indices):
        keys = mix.py_func(mix.py_func(keys) + np.asarray(index).astype(np.uint64))  # type: ignore[attr-defined]
    return keys


def uniforms(seed: int, purpose: Purpose, stream: int, slot: int, items: Ints) -> Floats:
    """One draw in [0, 1) for each item, from the top bits of its key in `stream_keys`."""
    return _uniforms(np.array([seed, purpose, stream, slot], dtype=np.uint64), items)


@kernel
def _uniforms(indices: Keys, items: Ints) -> Floats:
    key, draws = indices[0], np.empty(items.size)
    for index in indices[1:]:
        key = mix(mix(key) + index)
    for k in range(items.size):
        draws[k] = float(mix(mix(key) + np.uint64(items[k])) >> np.uint64(11)) * 2.0**-53
    return draws


@inline
def mix(bits: np.uint64) -> np.uint64:
    """Scramble 64 bits, one to one."""
    bits = bits + _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inline
def uniform(key: np.uint64, slot: int) -> float:
    """The stream's draw for a slot, in [0, 1)."""
    return float(mix(key + mix(np.uint64(slot))) >> np.uint64(11)) * 2.0**-53
