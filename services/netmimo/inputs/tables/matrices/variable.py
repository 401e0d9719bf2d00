"""An array in a file, known by its shape before it is unpacked."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from netmimo.errors import InputError
from netmimo.inputs.tables.sheet import MAX_UNZIPPED_BYTES, Report

Array = NDArray[Any]


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    unpack: Callable[[], Array]
    in_place: tuple[int, Literal["C", "F"]] | None = None
    """The byte at which its numbers start, and their order, if the file has them in one piece."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def load(self, report: Report) -> Array:
        if self.size * max(self.dtype.itemsize, 1) > MAX_UNZIPPED_BYTES:
            raise report.error(
                f"holds {self.dtype.name} of shape {self.shape}, past the limit of "
                f"{MAX_UNZIPPED_BYTES >> 20} MiB for an array; save a part of it"
            )
        try:
            array = self.unpack()
        except InputError:
            raise
        except (OSError, ValueError, TypeError, KeyError, RuntimeError) as error:
            raise report.error(f"cannot be read; is it damaged or cut short? ({error})") from None
        parts = array.dtype.names or ()
        # How MATLAB 7.3 and HDF5 keep complex numbers.
        if parts in (("real", "imag"), ("r", "i")) and all(
            array.dtype[part].kind in "fiu" for part in parts
        ):
            with np.errstate(invalid="ignore"):
                array = array[parts[0]] + 1j * array[parts[1]]
        return array
