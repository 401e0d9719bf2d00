"""Shadowing that is correlated over the ground."""

import numpy as np

from netmimo.arrays import Complexes, Floats
from netmimo.radio.streams import Purpose, generator

_WAVES = 512
_USERS_AT_ONCE = 1_024


def shadowing(
    seed: int, layer: int, users: Complexes, sites: int, decorrelation_m: float, rough: bool = False
) -> Floats:
    """(users, sites) standard normals with correlation exp(-distance / decorrelation_m).

    Each site has an independent field over the plane: a sum of plane waves drawn from that
    correlation's spectrum, with normal amplitudes. So a user's value depends on its position
    alone, and no users by users matrix is factorised. `rough` is quicker, and good to 5 places.
    """
    quantile, turn = generator(seed, Purpose.SHADOWING, layer).random((2, _WAVES))
    quantile = (np.arange(_WAVES) + quantile) / _WAVES
    waves = np.sqrt((1 - quantile) ** -2 - 1) / decorrelation_m * np.exp(2j * np.pi * turn)
    amplitudes = generator(seed, Purpose.SHADOWING, layer, 1).standard_normal((sites, 2 * _WAVES))
    field = np.empty((len(users), sites))
    for first in range(0, len(users), _USERS_AT_ONCE):
        rows = slice(first, first + _USERS_AT_ONCE)
        phase = np.outer(users[rows].real, waves.real) + np.outer(users[rows].imag, waves.imag)
        if rough:
            phase = (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).astype(np.float32)
        field[rows] = np.hstack([np.cos(phase), np.sin(phase)]) @ amplitudes.T / np.sqrt(_WAVES)
    # Rounding hides the last bits, in which linear algebra libraries differ.
    return field.round(5)
