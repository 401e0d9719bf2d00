"""HDF5 files, which MATLAB's version 7.3 also writes, by way of h5py."""

import io
import math
from typing import Any, BinaryIO

import h5py
import numpy as np

from netmimo.inputs.tables.matrices.variable import PACKING, Array, Variable, unpacked
from netmimo.inputs.tables.sheet import MAX_UNZIPPED_BYTES, Report

_MAX_OBJECTS = 20_000


def hdf5_variables(data: bytes, report: Report, stream: BinaryIO | None = None) -> list[Variable]:
    """The numeric arrays that lie within the file. Links to other files are never followed.

    With the `stream` of a file on disk, `data` need only be its start.
    """
    matlab = data.startswith(b"MATLAB")
    report.facts.append("MATLAB 7.3 file" if matlab else "HDF5 file")
    names: list[str] = []

    def note(name: str) -> bool | None:
        names.append(name)
        return len(names) > _MAX_OBJECTS or None

    try:
        file = h5py.File(stream or io.BytesIO(data), "r")
        if not file.visit(note):  # It passes over links.
            # MATLAB keeps the insides of cells and objects under names that start with #.
            found = [(name, file[name]) for name in names if not name.startswith("#")]
            for name, each in found:
                if isinstance(each, h5py.Dataset) and "MATLAB_sparse" not in each.parent.attrs:
                    report.variables[name.replace("/", ".") if matlab else name] = None
                elif "MATLAB_sparse" in each.attrs:
                    report.variables[name.replace("/", ".")] = None
            return [_variable(name, each, matlab) for name, each in found if _is_numeric(each)]
    except Exception as error:  # h5py raises errors of every type for a damaged file.
        raise report.error(f"cannot be read as HDF5; is it damaged? ({error})") from None
    raise report.error(f"holds more than the limit of {_MAX_OBJECTS:,} arrays")


def _is_numeric(item: Any) -> bool:
    if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual or not item.shape:
        return False
    dtype, marks = item.dtype, set(item.attrs)
    kinds = [dtype[part].kind for part in dtype.names] if dtype.names else [dtype.kind]
    return (
        set(kinds) <= set("fiuc")
        and math.prod(item.chunks or ()) * dtype.itemsize <= MAX_UNZIPPED_BYTES
        # Text, objects, and the parts of empty and sparse matrices are stored as numbers too.
        and not marks & {"MATLAB_int_decode", "MATLAB_object_decode", "MATLAB_empty"}
        and "MATLAB_sparse" not in item.parent.attrs
    )


def _variable(name: str, dataset: Any, matlab: bool) -> Variable:
    def unpack() -> Array:
        array = unpacked(np.asarray(dataset[()]), dataset.attrs)
        return array.T if matlab else array  # MATLAB stores its axes in reverse order.

    offset, dtype = dataset.id.get_offset(), dataset.dtype
    plain = offset and dataset.id.get_storage_size() == dataset.nbytes
    plain = plain and dataset.id.get_type() == h5py.h5t.py_create(dtype)
    plain = plain and not PACKING & dataset.attrs.keys()
    if matlab:
        name, shape = name.replace("/", "."), dataset.shape[::-1]
        return Variable(name, shape, dtype, unpack, (offset, "F") if plain else None)
    return Variable(name, dataset.shape, dtype, unpack, (offset, "C") if plain else None)
