"""The numbers of one file of gains, before they are given a meaning."""

import re
from dataclasses import dataclass, field

import numpy as np

from netmimo.arrays import Bools, Floats
from netmimo.inputs.tables.numbers import DECIBELS
from netmimo.inputs.tables.sheet import Report
from netmimo.inputs.tables.table import Columns
from netmimo.scenario.section import MAX_CELLS

USER = "(user|ue|rx|receiver|point|device|terminal)s?"
SITE = "(site|cell|bs|tx|transmitter|station|mast|bts|enb|gnb|[eg]nodeb|pci)s?"
USER_NAME = f"{USER}(id|name|index|no)?|imsi"
SITE_NAME = f"{SITE}(id|name|index|no)?"
CELL_NUMBER = "(physical|phys?|global|nr|lte)?cell(identity|id)|pci|e?ci|cid|nci|ecgi"
VALUE = "(ss|path|channel)?(gain|loss|rsrp|pl|value)(db|dbm|linear)?"
INFINITE = re.compile(r"\s*(?:\+|([-−]))?(?:inf|infinity|∞)\s*", re.IGNORECASE)

_MAX_PAIRS = 30_000_000


@dataclass
class Readings:
    """Values as the file writes them, NaN where it has none.

    In a matrix each column has its site. In a list there is one column, and each row has its site.
    """

    report: Report
    values: Floats  # (rows, columns)
    rows: list[int]  # Their numbers in the file.
    titles: list[str]  # What messages call each column.
    words: str  # What the file says of its numbers.
    users: list[str]  # Empty if the file names none. So are the next two.
    site_of_column: list[str] = field(default_factory=list)
    site_of_row: list[str] = field(default_factory=list)
    beam_of_row: list[str] = field(default_factory=list)
    in_parts: bool = False  # Whether columns with one site are its beams or rays.
    adds: bool = False  # Whether a link's values are rays, whose powers add.
    transposed: bool = False  # Whether `users` are sites, and the columns users.
    vouched: bool = False  # Whether the scenario chose these columns.


def values_of(body: Columns, column: int) -> Floats:
    cells = body.cells[column]
    infinite = {row: found for row, found in enumerate(map(INFINITE.fullmatch, cells)) if found}
    for row in infinite:
        cells[row] = ""
    if unit := next(filter(None, map(DECIBELS.search, cells[:200])), None):
        cells[:] = [cell.removesuffix(unit[0].strip()) for cell in cells]
        body.table.preamble += unit[0]
    values = body.numbers(column, "small")
    for row, found in infinite.items():
        cells[row], values[row] = found[0], -np.inf if found[1] else np.inf
    return values


def is_coded(values: Floats, missing: list[float]) -> Bools:
    """Where a value is one that means no path. Single precision may have rounded it."""
    coded = np.zeros(values.shape, dtype=bool)
    for code in missing:
        coded |= np.abs(values - code) <= 1e-7 * abs(code)
    return coded


def require_size(users: int, sites: int, report: Report) -> None:
    """Limits on what is read. Fewer users and sites may be kept."""
    if sites > 10 * MAX_CELLS or users * sites > _MAX_PAIRS:
        raise report.error(
            f"has {users:,} users by {sites:,} sites, past the limit of {_MAX_PAIRS:,} pairs or "
            f"{10 * MAX_CELLS:,} sites to read; keep some rows with {report.key}.where"
        )
