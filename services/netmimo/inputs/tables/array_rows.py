"""The arrays of a NumPy, MATLAB or HDF5 file to rows."""

from collections.abc import Iterable, Iterator
from itertools import chain, product
from typing import Any

import numpy as np

from netmimo.inputs.tables.matrices.variable import Variable
from netmimo.inputs.tables.matrices.variables import choose
from netmimo.inputs.tables.numbers import as_cell
from netmimo.inputs.tables.sheet import (
    MAX_ROWS,
    MAX_SHEET_CELLS,
    TOO_MANY_CELLS,
    Report,
    Row,
    Sheet,
)
from netmimo.scenario.file_keys import GainSource, TableSource

_MAX_COLUMNS = 100_000


def array_sheet(variables: list[Variable], source: TableSource, report: Report) -> Sheet:
    """A matrix, a vector as one column, or vectors of one length as named columns."""
    report.unit = "row"
    many = [each for each in variables if each.size > 1]
    lengths = {each.size for each in many} | {max(each.shape) for each in many}
    if source.variable is None and len(many) > 1 and len(lengths) == 1:
        _require_size(many[0].size, len(many), report)
        report.facts.append("a column for each variable")
        columns = [_real(each, report).ravel().tolist() for each in many]
        return _sheet([each.name for each in many], zip(*columns, strict=True))
    variable = choose(variables, source.variable, report)
    rows = (variable.shape or (1,))[0]
    if not variable.size:
        raise report.error("is empty")
    _require_size(rows, variable.size // rows * len(variable.dtype.names or [0]), report)
    array = _real(variable, report)
    if array.dtype.names and array.ndim == 1:
        return _sheet(list(array.dtype.names), array.tolist())
    names = []
    if array.ndim == 3 and isinstance(source, GainSource) and (source.beams or source.rays):
        part = "ray" if source.rays else "beam"
        report.facts.append(f"axes of users, sites and {part}s")
        sites, beams = (range(1, size + 1) for size in array.shape[1:])
        names = [f"site {site} {part} {beam}" for site, beam in product(sites, beams)]
    elif array.ndim > 2 or array.dtype.names:
        beams_hint = f"; if it is (users, sites, beams), set {report.key}.beams to true, or rays"
        raise report.error(
            f"holds an array of shape {array.shape}, not a matrix"
            + beams_hint * (array.ndim == 3 and isinstance(source, GainSource))
        )
    return _sheet(names, (row.tolist() for row in array.reshape(rows, -1)))


def _real(variable: Variable, report: Report) -> np.ndarray[Any, Any]:
    array = variable.load(report)
    if array.dtype.kind == "c":
        raise report.error("holds complex numbers; channel.replay takes channel coefficients")
    if array.dtype.kind not in "fiu" and not array.dtype.names:
        raise report.error(f"holds {array.dtype.name}, not numbers")
    return array


def _require_size(rows: int, columns: int, report: Report) -> None:
    if rows > MAX_ROWS or rows * columns > MAX_SHEET_CELLS:
        raise report.error(TOO_MANY_CELLS)
    if columns > _MAX_COLUMNS:
        raise report.error(f"has more than the limit of {_MAX_COLUMNS:,} columns; transpose it")


def _sheet(names: list[str], values: Iterable[Iterable[object]]) -> Sheet:
    rows: Iterator[Row] = ((n, list(map(as_cell, row))) for n, row in enumerate(values, 1))
    return Sheet(chain([(0, names)], rows), has_header=True) if names else Sheet(rows)
