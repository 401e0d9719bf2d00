"""Latitudes and longitudes in degrees, or with minutes and seconds in one cell or several."""

import re

import numpy as np

from netmimo.arrays import Floats
from netmimo.inputs.tables.names import squashed, words
from netmimo.inputs.tables.numbers import is_missing, is_number, tidy
from netmimo.inputs.tables.table import Columns, Table

HEMISPHERES = {"latitude": "NS", "longitude": "EW"}

_DECIMAL = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([+-]?)({_DECIMAL})(?:[°ºoOD: -]+({_DECIMAL})(?:['’′: -]+({_DECIMAL}))?)?"
    r"""[°ºO'’′"”″ ]*([NSEW]?)"""
)
_COMPASS = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "O": "W"}  # O: ouest, oeste.
_AXIS = {"latitude": "lat(itude)?", "longitude": "lo?ng?(itude)?"}
_PARTS = ("d|dg|deg|degrees?", "m|mn|min|mins|minutes?", "s|sc|sec|secs|seconds?")


def angle(cell: str, hemispheres: str) -> float:
    """Degrees. NaN if the cell is empty, and infinity if it is not an angle."""
    text = tidy(cell).upper()
    if is_missing(text):
        return np.nan
    if re.fullmatch(r"[+-]?[\d.,]+(E[+-]?\d{1,2})?", text) and is_number(text):
        return float(text.replace(",", ".")) if text.count(",") + text.count(".") < 2 else np.inf
    match = _ANGLE.fullmatch(text[:60])
    if not match:
        return np.inf
    letter = match[1] + match[6]
    degrees, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0")[2:5])
    if letter not in ("", *hemispheres) or max(minutes, seconds) > 60:
        return np.inf
    sign = -1 if match[2] == "-" or letter in ("S", "W") else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)


def read_angles(body: Columns, columns: list[int], axis: str) -> Floats:
    """One column, or several that are read as if they were joined."""
    hemispheres, cells = HEMISPHERES[axis], body.cells[columns[0]]
    if columns[1:]:
        cells = [_joined(row) for row in zip(*(body.cells[c] for c in columns), strict=True)]
    elif not re.search(r"""[°º:'’′NSEWnsew]|\d[ -]\d""", "\n".join(cells)):
        return body.numbers(columns[0], "small")
    angles = np.array([angle(cell, hemispheres) for cell in cells])
    for index in np.flatnonzero(np.isinf(angles))[:1]:
        wanted = f"an angle in degrees, such as -37.81 or 37°48'36\"{hemispheres[1]}"
        titles = " + ".join(map(body.table.title, columns))
        raise body.table.report.not_read(cells[index], titles, wanted, body.rows[index])
    return angles


def split_angle(table: Table, axis: str) -> list[int]:
    """The columns of degrees, minutes, perhaps seconds and perhaps hemisphere, if there are any."""
    letters = [c for c in range(min(table.width, 500)) if _holds_hemispheres(table, c, axis)]
    if not table.names:
        # Three numbers before a column of N and S can be nothing else.
        columns = [*range(letters[0] - 3, letters[0] + 1)] if len(letters) == 1 else []
        numeric = columns and columns[0] >= 0 and _is_sexagesimal(table, columns[:3])
        return columns if numeric else []
    own = {
        column: parts
        for column, parts in enumerate(map(words, table.names))
        if any(re.fullmatch(_AXIS[axis], word) for word in parts)
    }
    degrees, minutes, seconds = (
        [c for c, parts in own.items() if any(re.fullmatch(unit, word) for word in parts)]
        for unit in _PARTS
    )
    degrees = degrees or [c for c, parts in own.items() if len(parts) == 1]
    columns = [*degrees, *minutes, *seconds]
    if len(degrees) != 1 or len(minutes) != 1 or seconds[1:] or not _is_sexagesimal(table, columns):
        return []
    return columns + hemisphere_beside(table, columns, axis)


def hemisphere_beside(table: Table, columns: list[int], axis: str) -> list[int]:
    """The neighbouring column of N and S, or of E and W, if there is one."""
    for column in (max(columns) + 1, min(columns) - 1):
        if 0 <= column < table.width and _holds_hemispheres(table, column, axis):
            name = squashed(table.names[column]) if table.names else ""
            if re.fullmatch(f"|ns|ew|dir|.*(hemi|{_AXIS[axis]}).*", name):
                return [column]
    return []


def _holds_hemispheres(table: Table, column: int, axis: str) -> bool:
    letters = {_letter(cell) for cell in table.sampled(column)}
    return bool(letters) and letters <= set(HEMISPHERES[axis])


def _is_sexagesimal(table: Table, columns: list[int]) -> bool:
    """Whether the first column holds whole degrees, and the others numbers up to 60."""
    first, *rest = ([angle(cell, "") for cell in table.sampled(column)] for column in columns)
    whole = all(np.isnan(each) or (abs(each) <= 360 and each % 1 == 0) for each in first)
    return bool(first) and whole and not any(each < 0 or each > 60 for c in rest for each in c)


def _letter(cell: str) -> str:
    text = tidy(cell).upper()
    return _COMPASS.get(text, text)


def _joined(cells: tuple[str, ...]) -> str:
    numbers = [cell for cell in map(_letter, cells) if cell not in ("N", "S", "E", "W")]
    letters = [cell for cell in map(_letter, cells) if cell in ("N", "S", "E", "W")]
    if not numbers or is_missing(numbers[0]):
        return ""
    while is_missing(numbers[-1]):
        numbers.pop()
    return " ".join([*("0" if is_missing(cell) else cell for cell in numbers), *letters])
