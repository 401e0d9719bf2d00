"""Gains with a row for each measurement: a list of pairs, or the log of a drive test."""

import re

import numpy as np

from netmimo.inputs.account import every
from netmimo.inputs.gains.columns import columns_called
from netmimo.inputs.gains.readings import (
    CELL_NUMBER,
    SITE_NAME,
    USER_NAME,
    VALUE,
    Readings,
    values_of,
)
from netmimo.inputs.positions import POSITION_ROLES
from netmimo.inputs.tables.names import squashed
from netmimo.inputs.tables.numbers import is_missing, tidy
from netmimo.inputs.tables.sheet import counted
from netmimo.inputs.tables.table import Table
from netmimo.scenario.file_keys import GainSource

_LEVEL = "(nr|lte|5g|4g)?(ss)?rsrp(dbm)?"
_TIME = "(gps|utc|rx|log)?(timestamp|datetime|time)(utc|sec|m?s)?"
ROLES = {
    "user": USER_NAME,
    "site": f"{SITE_NAME}|serving(cell|pci)(id)?|{CELL_NUMBER}|psc|bssid|gateway(id)?",
    "value": f"{VALUE}|{_LEVEL}|"
    "(rssi?|rscp|rxlev|level|signal(strength)?|(rx|received)power)(dbm)?",
    "beam": "(ssb|beam|ssbbeam)(id|index|idx|no)?",
}
# Kinds of level. Those that are surely one cell's come before those that may be a total.
_LEVELS = (
    f"{_LEVEL}|(cpich)?rscp",
    "rxlev(el)?|level",
    "(path)?(gain|loss)",
    "rssi?|signal(strength)?|(rx|received)?power",
)
_IDENTITIES = (
    "(physical|phys?)cell(identity|id)|pci",
    CELL_NUMBER,
    "psc|(primary)?scramblingcode",
    "bsic",
    "bssid|mac(addr(ess)?)?",
    "(cell|site|sector|bs|bts|enb|gnb|ap|gateway)(id|name)?",
)
Pairs = list[tuple[int, int]]  # Columns of a site and of its value.


# What phones log for a cell that they could not identify: the largest integer of 32 or 64 bits.
_UNKNOWN_CELLS = {str(2**31 - 1), str(2**63 - 1)}


def read_log(table: Table, pairs: Pairs, source: GainSource) -> Readings:
    """A user is a name, or else an instant, a position or a row."""
    report = table.report
    user, beam = _user_columns(table), table.find("beam")
    used = [*user, beam, *(column for pair in pairs for column in pair)]
    body = table.select(*used)
    users = [" ".join(map(tidy, row)) for row in zip(*(body.cells[c] for c in user), strict=True)]
    users = users or [f"{report.unit} {number}" for number in body.rows]
    sites = [_identity(cell) for site, _ in pairs for cell in body.cells[site]]
    values = np.concatenate([values_of(body, value) for _, value in pairs])
    beams = [tidy(cell) for cell in body.cells[beam]] if beam is not None else []
    rows, users, beams = body.rows * len(pairs), users * len(pairs), beams * len(pairs)

    named = np.array(
        [not is_missing(u) and not is_missing(s) for u, s in zip(users, sites, strict=True)]
    )
    if len(nameless := np.flatnonzero(~named & ~np.isnan(values))):
        report.warn(
            f"left out {counted(len(nameless), 'value')} with no user or no site, the first at "
            f"{report.unit} {rows[nameless[0]]}"
        )
    kept = np.flatnonzero(named)
    if not len(kept):
        raise report.error(f"no row names both a user and a site; set {report.key}.columns")
    report.take("users", *user)
    report.take("beams", beam)
    _describe(table, user, pairs)
    titles = ", ".join(table.title(value) for _, value in pairs)
    return Readings(
        report,
        values[kept, None],
        [rows[i] for i in kept],
        [titles],
        f"{table.preamble} {report.label}",
        users=[users[i] for i in kept],
        site_of_row=[sites[i] for i in kept],
        beam_of_row=[beams[i] for i in kept] if beams else [],
        adds=bool(source.rays),
    )


def find_pairs(table: Table, source: GainSource) -> Pairs:
    """Empty unless the table is a log, which may hold the serving cell and its neighbours."""
    if table.named.get("site") is not None and table.parts.keys() & {"site", "value"}:
        sites, values = (table.parts.get(role, []) for role in ("site", "value"))
        if len(sites) != len(values):
            raise table.report.error(
                f"{table.report.key}.columns.site and value should list equally many columns"
            )
        return list(zip(sites, values, strict=True))
    if "value" in table.parts:
        return []
    if not {"site", "value"} & table.named.keys() and (pairs := _named_alike(table, source)):
        return pairs
    if not all(
        table.named.get(role) is not None or table.matching(ROLES[role])
        for role in ("site", "value")
    ):
        if table.named.get("site") is None:
            return []
        raise table.lacks("the value", "{user: 1, site: 2, value: 3}")
    site = table.find("site", SITE_NAME.replace("|pci", ""), CELL_NUMBER.replace("|pci", ""))
    value = table.find("value", _LEVEL, VALUE, "rscp(dbm)?")
    return [] if site is None or value is None else [(site, value)]


def _named_alike(table: Table, source: GainSource) -> Pairs:
    """A level goes with the identity whose name is otherwise the same, as N1_RSRP with N1_PCI."""
    ignored = columns_called(table, source.ignore_columns)
    names = {c: squashed(name[:200]) for c, name in enumerate(table.names) if c not in ignored}
    cells: dict[str, dict[int, str]] = {}  # For each rest of a name, its columns and their kinds.
    for column, name in names.items():
        kind = next((kind for kind in _IDENTITIES if re.search(kind, name)), None)
        if kind and not re.search("|".join(_LEVELS), name):
            cells.setdefault(_rest(name, kind), {})[column] = kind
    for level in _LEVELS:
        values: dict[str, list[int]] = {}
        for column, name in names.items():
            if re.search(level, name) and (rest := _rest(name, level)) in cells:
                values.setdefault(rest, []).append(column)
        if len(values) > 1:
            return _paired(table, cells, values)
        for rest in values:
            # One pair with usual names is left to the roles, which know more of those.
            vague = set(cells[rest].values()) == {_IDENTITIES[-1]}
            plain = table.matching(ROLES["site"]) and table.matching(_LEVEL)
            return [] if vague or plain or level != _LEVELS[0] else _paired(table, cells, values)
    return []


def _rest(name: str, kind: str) -> str:
    rest = re.sub("^(nr|lte|[45]g)|serving|cell|dbm?", "", re.sub(kind, "", name))
    return re.sub("neighbou?r(ing)?|nbr", "n", rest)


def _paired(table: Table, cells: dict[str, dict[int, str]], values: dict[str, list[int]]) -> Pairs:
    report, pairs = table.report, []
    # A cell that one pair calls by its PCI and another by its identity would count twice.
    shared = set.intersection(*(set(cells[rest].values()) for rest in values))
    for rest, columns in values.items():
        columns = [column for column in columns if table.sampled(column)] or columns[:1]
        if columns[1:]:
            raise report.error(
                f"the columns {every(table.names[c] for c in columns)} could each be one cell's "
                f"level; set {report.key}.columns.site and value, each to a column or to a list"
            )
        site = min(cells[rest], key=lambda column: cells[rest][column] not in shared)
        pairs.append((site, columns[0]))
    if not shared:
        report.warn(
            f"the columns {every(table.names[site] for site, _ in pairs)} number cells in "
            f"different ways, so one cell may count as two sites; list the pairs in "
            f"{report.key}.columns.site and value to confirm or change this"
        )
    return pairs


def _user_columns(table: Table) -> list[int]:
    if (user := table.find("user")) is not None:
        return [user]
    if "user" in table.named:
        return []
    if times := [column for column in table.matching(_TIME) if table.sampled(column)]:
        return [*table.matching("date")[:1], times[0]]
    return _position_columns(table)


def _position_columns(table: Table) -> list[int]:
    for roles in (("latitude", "longitude"), ("x", "y")):
        found = [table.matching(POSITION_ROLES[role]) for role in roles]
        if all(found):
            return [min(columns, key=lambda c: len(table.names[c])) for columns in found]
    return []


def _identity(cell: str) -> str:
    """A table with gaps turns the cell 101 into 101.0."""
    name = re.sub(r"^(\d+)\.0+$", r"\1", tidy(cell))
    return "" if name in _UNKNOWN_CELLS else name


def _describe(table: Table, user: list[int], pairs: Pairs) -> None:
    report = table.report
    title = table.title if table.names else lambda column: f"column {column + 1}"
    who = f"each value of {' and '.join(map(title, user))}" if user else f"each {report.unit}"
    report.facts.append(f"a user for {who} ({report.key}.columns.user)")
    for site, value in pairs:
        report.take("sites", site)
        report.take("gains", value)
    position = _position_columns(table)
    if position and len(user) == 1 and table.matching(USER_NAME)[:1] == user:
        places = {
            (row[user[0]], *(row[c] for c in position))
            for row in table.sample
            if len(row) > max(*position, *user)
        }
        if len(places) > len({place[0] for place in places}):
            report.warn(
                f"a name in column {table.title(user[0])} moves, and all its places are averaged; "
                f"name the column of time as {report.key}.columns.user for a user at each instant"
            )
