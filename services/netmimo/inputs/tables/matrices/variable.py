"""An array in a file, known by its shape before it is unpacked."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from netmimo.errors import InputError
from netmimo.inputs.tables.sheet import MAX_UNZIPPED_BYTES, Report

Array = NDArray[Any]

PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value"}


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


def unpacked(stored: Array, attributes: Mapping[str, Any]) -> Array:
    """The values that NetCDF's attributes make of the stored ones, with NaN for its gaps."""
    if stored.dtype.kind not in "fiu" or not PACKING & attributes.keys():
        return stored
    values = stored * np.float64(attributes.get("scale_factor", 1))
    values = np.asarray(values + np.float64(attributes.get("add_offset", 0)))
    for name in ("_FillValue", "missing_value"):
        values[np.isin(stored, attributes.get(name, []))] = np.nan
    return values
