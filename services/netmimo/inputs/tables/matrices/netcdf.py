"""Classic NetCDF files, by way of SciPy. NetCDF-4 is HDF5."""

import io
import warnings
from typing import Any

from scipy.io import netcdf_file

from netmimo.inputs.tables.matrices.variable import Variable, unpacked
from netmimo.inputs.tables.sheet import Report


def netcdf_variables(data: bytes, report: Report) -> list[Variable]:
    """The numeric arrays."""
    report.facts.append("NetCDF file")
    if data[3] == 5:
        raise report.error("is NetCDF's 64-bit data format; convert it with nccopy -k nc4")
    try:
        with warnings.catch_warnings(action="ignore"), netcdf_file(io.BytesIO(data)) as file:
            found: dict[str, Any] = dict(file.variables)
    except Exception as error:  # SciPy raises errors of every type for a damaged file.
        raise report.error(f"cannot be read as NetCDF; is it damaged? ({error})") from None
    report.variables |= dict.fromkeys(found)
    return [_variable(name, each) for name, each in found.items() if each.data.dtype.kind in "fiu"]


def _variable(name: str, found: Any) -> Variable:
    return Variable(name, found.shape, found.data.dtype, lambda: unpacked(found.data, vars(found)))
