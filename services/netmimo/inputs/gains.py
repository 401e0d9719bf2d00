"""A matrix, or a list of measurements, to path gains from every site to every user."""

import re
from dataclasses import dataclass

import numpy as np

from netmimo.arrays import Floats
from netmimo.inputs.positions import POSITION_ROLES
from netmimo.inputs.tables.numbers import is_missing, is_number, tidy
from netmimo.inputs.tables.sheet import Report, counted, listed
from netmimo.inputs.tables.table import Columns, Table, squashed
from netmimo.scenario.file_keys import GainSource
from netmimo.scenario.section import MAX_CELLS, MAX_USERS

_USER = "(user|ue|rx|receiver|point|device|terminal)s?"
_SITE = "(site|cell|bs|tx|transmitter|station|mast|enb|gnb|pci)s?"
_ROLES = {
    "user": f"{_USER}(id|name|index|no)?",
    "site": f"{_SITE}(id|name|index|no)?",
    "value": "(ss|path|channel)?(gain|loss|rsrp|pl|value)(db|dbm|linear)?",
}
# Columns of a matrix that are not sites. `north` and `east` may well be.
_OTHER = (
    f"{POSITION_ROLES['latitude']}|{POSITION_ROLES['longitude']}|(ue|user|rx|pos)?[xyz]k?m?"
    "|(east|north)ingm?|id|name|index|no|unnamed0|time.*|date.*|(height|alt|altitude)m?|speed.*"
    f"|weight|packetspers|(serving|best).*|total|sum|mean|average|max|min|{_USER}{_SITE}"
    f"|{_SITE}{_USER}|{_ROLES['user']}|{_ROLES['site']}"
)
_NO_PATH = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_FAINTEST_DB = -300  # Below this, a value is a program's way to say "no path".
_MEANINGS = {
    "gain_db": "path gain in dB",
    "loss_db": "path loss in dB",
    "gain_linear": "linear power gain",
    "rsrp_dbm": "RSRP in dBm",
}


@dataclass(frozen=True)
class _Matrix:
    values: Floats
    row_names: list[str]  # Empty if the file has none.
    column_names: list[str]

    def transposed(self) -> "_Matrix":
        return _Matrix(self.values.T, self.column_names, self.row_names)


def read_gains(
    source: GainSource,
    report: Report,
    site_names: tuple[str, ...] | None,
    user_names: tuple[str, ...] | None,
) -> Floats:
    """(users, sites) gains in dB, in the order of the site and user lists if there are any."""
    table = Table(source, _ROLES, report)
    if all(table.named.get(role) is not None or table.matching(_ROLES[role]) for role in _ROLES):
        matrix = _from_list(table)
    else:
        matrix = _from_grid(table)
        first_name = squashed(table.names[0]) if table.names else ""
        sites_down = re.fullmatch(f"{_ROLES['site']}|{_SITE}{_USER}", first_name) or (
            matrix.column_names
            and all(re.fullmatch(rf"{_USER}\d+", squashed(n)) for n in matrix.column_names)
        )
        if source.rows == "sites" or (source.rows is None and sites_down):
            report.facts.append("a row for each site")
            matrix = matrix.transposed()
    gain_db = _to_gain_db(matrix.values, source, table)
    gain_db = gain_db[_order(matrix.row_names, user_names, gain_db.shape, 0, report)]
    gain_db = gain_db[:, _order(matrix.column_names, site_names, gain_db.shape, 1, report)]
    users, sites = gain_db.shape
    _require_size(users, sites, report)
    for user in np.flatnonzero(np.isinf(gain_db).all(axis=1))[:1]:
        name = (user_names or matrix.row_names or range(1, users + 1))[user]
        raise report.error(f"user {name!r} has no path to any site; remove the user")
    gaps = int(np.isinf(gain_db).sum())
    report.facts.append(f"{counted(users, 'user')} by {counted(sites, 'site')}")
    if gaps:
        report.facts.append(f"{counted(gaps, 'pair')} with no path")
    return np.ascontiguousarray(gain_db)


def _require_size(users: int, sites: int, report: Report) -> None:
    if users > MAX_USERS or sites > MAX_CELLS:
        raise report.error(
            f"has {users:,} users by {sites:,} sites, past the limits of {MAX_USERS:,} by "
            f"{MAX_CELLS:,}"
        )


def _values(body: Columns, column: int) -> Floats:
    cells = body.cells[column]
    cells[:] = ["" if _NO_PATH.fullmatch(cell.strip()) else cell for cell in cells]
    return body.numbers(column, "small")


def _from_list(table: Table) -> _Matrix:
    """One row for each pair of a user and a site."""
    user, site, value = (table.find(role) for role in _ROLES)
    if user is None or site is None or value is None:
        raise table.lacks("the user, the site and the value", "{user: 1, site: 2, value: 3}")
    body = table.select(user, site, value)
    users, sites = ([tidy(cell) for cell in body.cells[column]] for column in (user, site))
    rows, columns = ({n: i for i, n in enumerate(dict.fromkeys(each))} for each in (users, sites))
    _require_size(len(rows), len(columns), table.report)
    values = np.full((len(rows), len(columns)), np.nan)
    for row, name, other, number in zip(body.rows, users, sites, _values(body, value), strict=True):
        if not (name and other):
            raise table.report.error("names no user or no site", row)
        if not np.isnan(values[rows[name], columns[other]]):
            problem = f"user {name!r} and site {other!r} appear twice; keep one value for a pair"
            raise table.report.error(problem, row)
        values[rows[name], columns[other]] = number
    table.report.facts.append(f"a row for each pair, with values in column {table.title(value)}")
    return _Matrix(values, list(rows), list(columns))


def _from_grid(table: Table) -> _Matrix:
    report = table.report
    _require_size(1, table.width - MAX_USERS + MAX_CELLS - 20, report)
    body = table.select(*range(table.width))
    names = table.names or _take_numbered_header(body)
    label = table.named.get("user")
    others = {label} | {i for i, name in enumerate(names) if re.fullmatch(_OTHER, squashed(name))}
    columns = {}
    for column, cells in body.cells.items():
        name = names[column] if names else ""
        filled = [cell for cell in cells if not is_missing(cell) and not _NO_PATH.fullmatch(cell)]
        words = bool(filled) and not any(map(is_number, filled))
        if column in others or words or (names and not name and (column == 0 or not filled)):
            if label is None and filled and (words or _names_rows(name)):
                label = column
        elif name or "".join(cells).strip() or 0 < column < table.width - 1:
            columns[column] = cells
    values = {column: _values(body, column) for column in columns}
    first = next(iter(values), None)
    if first == 0 and len(values) > 1 and _is_numbering(values[0], list(values.values())[1:]):
        label = 0
        del values[0]
    if not values:
        raise report.error("has no column of numbers")
    if ignored := [names[i] for i in range(len(names)) if i not in values and i != label]:
        report.facts.append(f"not sites: {listed(ignored)}")
    return _Matrix(
        np.column_stack(list(values.values())),
        [] if label is None else [tidy(cell) for cell in body.cells[label]],
        [names[column] for column in values] if names else [],
    )


def _names_rows(name: str) -> bool:
    pattern = f"|id|name|unnamed0|{_ROLES['user']}|{_ROLES['site']}|{_USER}{_SITE}|{_SITE}{_USER}"
    return re.fullmatch(pattern, squashed(name)) is not None


def _take_numbered_header(body: Columns) -> list[str]:
    """Remove and return the first row, if its numbers name sites and are not gains."""
    first = [cells[0].strip() for cells in body.cells.values()]
    ids = [cell for cell in first[1:] if cell]
    if len(body.rows) < 2 or not ids or not all(re.fullmatch(r"[0-9]{1,15}", cell) for cell in ids):
        return []
    later = [_values(body, column)[1:] for column in list(body.cells)[1 : len(ids) + 1]]
    corner = not is_number(first[0]) and _names_rows(first[0]) and bool(first[0])
    if corner or _is_numbering(np.array(ids, dtype=np.float64), later, starts=(0, 1, 2)):
        del body.rows[0]
        for cells in body.cells.values():
            del cells[0]
        body.table.report.facts.append("the first row numbers the sites")
        return first
    if len(ids) > 1 and np.mean(np.concatenate(later) % 1 > 0) > 0.8:
        raise body.table.report.error(
            "the first row may be site numbers or values; head a first column of user names "
            "with `user`, or write the values with decimals",
            body.rows[0],
        )
    return []


def _is_numbering(line: Floats, rest: list[Floats], starts: tuple[int, ...] = (0, 1)) -> bool:
    """Whether a row or column counts 1, 2, 3…, or has whole numbers unlike the gains beside it."""
    if not ((line >= 0) & (line % 1 == 0)).all():
        return False
    counts = line[0] in starts and (np.diff(line) == 1).all()
    return bool(counts or (line.any() and not (np.concatenate(rest) >= 1).any()))


def _to_gain_db(values: Floats, source: GainSource, table: Table) -> Floats:
    report = table.report
    quantity = source.quantity or _quantity(values, source, table)
    report.facts.append(_MEANINGS[quantity])
    if quantity == "rsrp_dbm":
        if source.reference_power_dbm is None:
            raise report.error(
                f"RSRP needs {report.key}.reference_power_dbm, the power sent in one resource "
                "element: 15.2 for 43 dBm spread over 600 subcarriers"
            )
        gain_db = np.where(values < 0, values - source.reference_power_dbm, values)
    elif quantity == "gain_linear":
        with np.errstate(divide="ignore"):
            gain_db = np.where(values < 0, np.inf, 10 * np.log10(np.abs(values)))
    else:
        gain_db = values if quantity == "gain_db" else -values
    for row, column in np.argwhere(gain_db >= 0)[:1]:
        raise report.error(
            f"{values[row, column]:g}, for user {row + 1} and site {column + 1}, cannot be "
            f"{_MEANINGS[quantity]}; leave a cell empty for no path, or set {report.key}.quantity"
        )
    return np.where(gain_db > _FAINTEST_DB, gain_db, -np.inf)


def _quantity(values: Floats, source: GainSource, table: Table) -> str:
    report = table.report
    words = f"{table.preamble} {report.label}".lower()
    known = values[np.abs(values) > 0]
    if not len(known):
        raise report.error("holds no values")
    typical = np.median(known)
    if source.reference_power_dbm is not None or (typical < 0 and re.search("rsrp|dbm", words)):
        return "rsrp_dbm"
    quantity = "gain_db" if typical < 0 else "gain_linear" if typical < 1 else "loss_db"
    stated = {"gain_db": "gain|loss", "gain_linear": "linear", "loss_db": "loss"}[quantity]
    if not re.search(stated, words):
        report.warn(
            f"does not say what its numbers are, so they are read as {_MEANINGS[quantity]}; set "
            f"{report.key}.quantity to {quantity} to confirm this, or to rsrp_dbm for RSRP"
        )
    return quantity


def _order(
    names: list[str],
    wanted: tuple[str, ...] | None,
    shape: tuple[int, ...],
    axis: int,
    report: Report,
) -> list[int]:
    """Which rows (axis 0) or columns go with a list: by name if all are found, else in order."""
    noun = ("user", "site")[axis]
    if wanted is None:
        return list(range(shape[axis]))
    index = {name.casefold(): position for position, name in enumerate(names)}
    found = [index[name.casefold()] for name in wanted if name.casefold() in index]
    if len(index) == len(names) and len(set(found)) == len(wanted):
        report.facts.append(f"{noun}s matched by name")
        return found
    if shape[axis] != len(wanted):
        turned = f"; set {report.key}.rows if it is transposed" * (shape[1 - axis] == len(wanted))
        raise report.error(
            f"has {counted(shape[axis], noun)}, but network.{noun}s gives {len(wanted):,}, and "
            f"their names do not match{turned}"
        )
    if any(index.get(name.casefold(), place) != place for place, name in enumerate(wanted)):
        report.warn(f"only some {noun} names match network.{noun}s, so they are matched in order")
    else:
        report.facts.append(f"{noun}s matched in order")
    return list(range(shape[axis]))
