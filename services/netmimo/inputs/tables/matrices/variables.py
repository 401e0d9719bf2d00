"""Lists the arrays in a file, and picks the one that the scenario names."""

import io
import warnings
from tokenize import TokenError
from typing import BinaryIO

import numpy as np

from netmimo.inputs.account import every
from netmimo.inputs.tables.archives import ZIP, Archive
from netmimo.inputs.tables.matrices.variable import Array, Variable
from netmimo.inputs.tables.sheet import Report
from netmimo.scenario.arrays import python_lines

_NUMPY, _HDF5 = b"\x93NUMPY", b"\x89HDF\r\n"
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def list_variables(data: bytes, report: Report) -> list[Variable] | None:
    """None if the file is not of NumPy, MATLAB, HDF5 or NetCDF."""
    if data.startswith(_NUMPY):
        report.facts.append("NumPy array")
        return [_numpy_variable("", data, report)]
    if data.startswith(ZIP) and (archive := Archive(data, report)).holds_only_arrays:
        report.facts.append("NumPy archive")
        return [_numpy_variable(name[:-4], archive.read(name), report) for name in archive.names]
    if data.startswith(_HDF5) or data.startswith(_HDF5, 512):
        from netmimo.inputs.tables.matrices.hdf5 import hdf5_variables

        return hdf5_variables(data, report)
    if data[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        from netmimo.inputs.tables.matrices.matlab import matlab_variables

        return matlab_variables(data, report)
    if data.startswith(_NETCDF):
        from netmimo.inputs.tables.matrices.netcdf import netcdf_variables

        return netcdf_variables(data, report)
    return None


def list_in_place(head: bytes, stream: BinaryIO, report: Report) -> list[Variable] | None:
    """Of a file on disk that starts with `head`. None if it must be read whole to be listed."""
    if head.startswith(_NUMPY):
        return list_variables(head, report)
    if head.startswith(_HDF5) or head.startswith(_HDF5, 512):
        from netmimo.inputs.tables.matrices.hdf5 import hdf5_variables

        return hdf5_variables(head, report, stream)
    return None


def choose(variables: list[Variable], wanted: str | None, report: Report) -> Variable:
    """The named one, or else the only one that is more than a single number."""
    if wanted is not None and [each.name for each in variables] != [""]:
        found = [each for each in variables if each.name == wanted.strip("/")]
    else:
        found = [each for each in variables if each.size > 1] or variables
    if len(found) == 1:
        report.variables[found[0].name] = "the numbers"
        return found[0]
    shapes = {each.name: str(each.shape) for each in variables}
    held = every(report.variables, dict.fromkeys(report.variables, "(not read)") | shapes)
    if not variables:
        raise report.error(
            f"holds no array of numbers{f', but {held}' * bool(held)}. From MATLAB, save a full "
            "matrix, which table2array, cell2mat or full gives"
        )
    # The numbers may well be spread over several, which no setting joins.
    raise report.error(
        f"holds {held}; set {report.key}.variable to one of them\n{python_lines(report.key)}"
    )


def _numpy_variable(name: str, data: bytes, report: Report) -> Variable:
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):  # On headers that Python 2 wrote.
            first = npy.read_magic(stream) == (1, 0)
            header = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    except (ValueError, SyntaxError, TokenError, TypeError, LookupError, RecursionError):
        raise report.error("cannot be read as a NumPy array; is it damaged?") from None
    shape, by_column, dtype = header
    report.variables[name] = None
    if min(shape, default=0) < 0 or max(shape, default=0) > 2**40:
        raise report.error(f"cannot be read as a NumPy array of shape {shape}")

    def unpack() -> Array:
        flat = np.frombuffer(data, dtype, variable.size, stream.tell())
        return flat.reshape(shape, order="F" if by_column else "C")

    def refuse() -> Array:
        raise report.error("holds Python objects, which are never unpickled; save a numeric array")

    variable = Variable(
        name,
        shape,
        dtype,
        refuse if dtype.hasobject else unpack,
        (stream.tell(), "F" if by_column else "C"),
    )
    return variable
