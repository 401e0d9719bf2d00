"""Settings that may differ from one station or user to the next."""

from collections.abc import Sequence

import numpy as np

from netmimo.arrays import Floats
from netmimo.errors import InputError


def one_each(key: str, value: float | Sequence[float], count: int, noun: str) -> Floats:
    """A setting that is one number or a list, as one number for each of `count` things."""
    if isinstance(value, Sequence) and len(value) != count:
        raise InputError.at(
            key, f"should be one number, or one for each {noun} ({count}), but has {len(value)}"
        )
    return np.full(count, value, dtype=np.float64)


def filled(column: Floats | None, default: float | Floats, count: int) -> Floats:
    """A file's optional column, with the default wherever a row has no value."""
    if column is None:
        return np.full(count, default, dtype=np.float64)
    return np.where(np.isnan(column), default, column)
