"""What site lists and user lists share: named rows with a position and optional values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from netmimo.arrays import Floats
from netmimo.inputs.angles import angle
from netmimo.inputs.plane import to_lat_lon
from netmimo.inputs.positions import (
    POSITION_ROLES,
    Positions,
    Uses,
    find_positions,
    fits_degrees,
    looks_like_degrees,
    read_positions,
)
from netmimo.inputs.tables.names import squashed, words
from netmimo.inputs.tables.numbers import is_missing, tidy
from netmimo.inputs.tables.sheet import Report, counted, listed, quoted
from netmimo.inputs.tables.table import Columns, Table
from netmimo.scenario.file_keys import PlaceSource

HEIGHT_NAMES = "(ant|antenna|tx|rx|site|ue|user)?height(agl)?(m|met(er|re)s?|ft|feet)?"
HEIGHT_LOOKALIKES = (
    ".*(height|hgt|hohe|hauteur|altura|agl).*|zm?|"
    "(ant|antenna|mast|tower|tx|rx|bs)?ht?(tx|rx|bs|ut|ue|ant)?m?"
)
METRES = {"m|met(er|re)s?": 1.0, "ft|feet|'": 0.3048, "cm": 0.01}
_TIME = ".*time.*|t|ts|step|frame|slot|tick"
_STEP = re.compile(r"(?<![\d.,])0[.,]0*1(?= ?[a-z°º])", re.IGNORECASE)  # As in `Power(0.1dBm)`.


@dataclass(frozen=True)
class Optional:
    """A column that a list may have."""

    names: str  # Names that settle its meaning and unit, so that it is used unasked.
    low: float
    high: float
    lookalikes: str = ""  # Names that are only asked about, as they may mean something else.
    units: Mapping[str, float] = field(
        default_factory=dict
    )  # What may follow a number, as factors.
    doubted_above: float = np.inf
    meaning: str = ""  # For messages, where the role's name does not say enough.
    # Whether a column that was found unasked may hold words and codes, which then count as empty.
    lenient: bool = False
    wrong_units: str = "(?!)"  # Units in a column's name that no factor turns into the role's.


@dataclass(frozen=True)
class Places:
    report: Report
    positions: Positions
    names: list[str]  # Empty where a row has none.
    labels: list[list[str]]  # Every column that may name the rows.
    values: dict[str, Floats]  # By role; NaN where a row has none.
    instant: str = ""  # A value for `where` that keeps the first instant, if rows have a time.

    def take(self, form: Uses) -> None:
        """Enter the columns of the form of position that counts."""
        for use, columns in form:
            self.report.take(use, *columns)


def read_places(
    source: PlaceSource,
    report: Report,
    owner: str,
    optional: Mapping[str, Optional],
) -> Places:
    """`owner` is a pattern of words for what a row is."""
    name_patterns = [f"({owner})(id|code|ref|no|number)", f"({owner})(name)?", "name|label", "id"]
    roles = {**POSITION_ROLES, "name": "|".join(name_patterns)}
    table = Table(source, roles | {role: each.names for role, each in optional.items()}, report)
    found = find_positions(table)
    labels = [column for pattern in name_patterns for column in table.matching(pattern)]
    name = table.named.get("name", labels[0] if labels else None)
    labels = [] if name is None else [name] if "name" in table.named else labels
    columns = {role: _optional_columns(table, role, kind) for role, kind in optional.items()}
    times = table.matching(_TIME)[:1]
    used = [*found.indices, *labels, *chain(*columns.values())]
    body = table.select(*used, *times)
    positions = _in_stated_system(read_positions(body, found), source.crs or table.crs, report)
    values = {role: np.full(len(body.rows), np.nan) for role in optional}
    for role, kind in optional.items():
        if parts := [_optional_values(body, column, role, kind) for column in columns[role]]:
            # Electrical and mechanical tilt add up, and either may be left empty.
            values[role] = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
            report.take(role, *columns[role])
            if gaps := int(np.isnan(values[role]).sum()):
                report.facts.append(f"the scenario's {role} for {counted(gaps, 'empty cell')}")
    _ask_about_lookalikes(table, optional, columns, used)
    texts = [[tidy(cell) for cell in body.cells[column]] for column in labels]
    names = texts[0] if texts else [""] * len(body.rows)
    report.take("names", name)
    instant = ""
    if times and len(set(instants := body.cells[times[0]])) > 1:
        instant = f"{{{table.title(times[0])}: {quoted(instants[0].strip())}}}"
    return _without_unplaced(Places(report, positions, names, texts, values, instant), body)


def xy_as_degrees(places: Places) -> Places:
    """Take plain x and y as longitude and latitude, as map programs export them."""
    old, report = places.positions, places.report
    assert old.xy is not None
    report.warn(
        f"x and y look like longitude and latitude, and are read so; set {report.key}.crs to "
        "EPSG:4326 to confirm this, or to local for metres"
    )
    positions = Positions(lat_lon=old.xy[:, ::-1], lat_lon_from=old.xy_from)
    report.facts.append("x and y in degrees")
    return replace(places, positions=positions)


def xy_may_be_degrees(positions: Positions) -> bool:
    return positions.xy is not None and not positions.xy_in_metres and fits_degrees(positions.xy)


def _in_stated_system(positions: Positions, crs: str | None, report: Report) -> Positions:
    xy = positions.xy
    if xy is None:
        return positions
    if crs is None:
        repeats_degrees = positions.lat_lon is not None and looks_like_degrees(xy)
        return replace(positions, xy=None) if repeats_degrees else positions
    if crs.lower() == "local":
        return Positions(xy=xy, xy_in_metres=True, xy_from=positions.xy_from)
    report.facts.append(f"x and y in {crs.upper()}")
    return Positions(lat_lon=to_lat_lon(xy, crs, report), lat_lon_from=positions.xy_from)


def _optional_columns(table: Table, role: str, kind: Optional) -> list[int]:
    if kind.lenient and role not in table.named and len(table.matching(kind.names)) > 1:
        return []  # They are asked about.
    column = table.find(role)
    return table.parts.get(role, [] if column is None else [column])


def _optional_values(body: Columns, column: int, role: str, kind: Optional) -> Floats:
    table = body.table
    setting = f"{table.report.key}.columns.{role}"
    factors = _take_units(body, column, kind, _factor_in_name(table, column, role, kind))
    if kind.lenient and role not in table.named:
        _empty_odd_cells(body, column, kind, setting)
    values = body.numbers(column, "small" if kind.high < 1000 else "any") * factors
    hint = f" for {role}; set {setting} to null to ignore the column"
    body.require(column, values, kind.low, kind.high, hint)
    known = values[~np.isnan(values)]
    # One tall mast is ordinary, but not a whole list of them.
    all_tall = len(known) > 2 and known.min() > kind.doubted_above / 2
    most = kind.doubted_above / 2 if all_tall else kind.doubted_above
    if role not in table.named and (high := int((known > most).sum())):
        table.report.warn(
            f"column {table.title(column)} is read as {role} above the ground, but is over "
            f"{most:g} m in {counted(high, 'row')}, up to {np.nanmax(values):g} m; "
            f"set {setting} to null if it is altitude above the sea, or to its name to confirm it"
        )
    return values


def _factor_in_name(table: Table, column: int, role: str, kind: Optional) -> float:
    """Naming a column for a role says what it holds, but its own name still says the unit."""
    name = table.names[column] if table.names else ""
    step = _STEP.search(name)
    factor = float(step[0].replace(",", ".")) if step else 1.0
    name = _STEP.sub(" ", name)
    # `mW` and `Mbit/s` are one unit each, though they would split into words.
    endings = [*map(squashed, re.findall(r"(?:[^\W_]|/)+", name)[-1:]), *words(name)[-1:]]
    for ending in endings:
        if re.fullmatch(kind.wrong_units, ending):
            raise table.report.error(
                f"the name of column {table.title(column)} gives another unit than that of {role}; "
                f"name it for the role with its unit in {table.report.key}.columns, if there is "
                "one, or convert and rename the column"
            )
        for unit, unit_factor in kind.units.items():
            if re.fullmatch(unit, ending):
                return factor * unit_factor
    return factor * (0.3048 if re.search("(ft|feet)$", squashed(name)) else 1.0)


def _take_units(body: Columns, column: int, kind: Optional, factor_in_name: float) -> Floats:
    """Strip each cell's unit, and return its factor. The column's name serves cells with none."""
    cells = body.cells[column]
    factors = np.full(len(cells), factor_in_name)
    for unit, factor in kind.units.items():
        ending = re.compile(rf"(?<=\d)\s*({unit})\.?\s*$", re.IGNORECASE)
        for index, cell in enumerate(cells):
            if match := ending.search(cell):
                cells[index], factors[index] = cell[: match.start()], factor
    return factors


def _empty_odd_cells(body: Columns, column: int, kind: Optional, setting: str) -> None:
    table, cells = body.table, body.cells[column]
    odd = [
        index
        for index, cell in enumerate(cells)
        if not is_missing(cell) and not kind.low <= angle(cell, "") <= kind.high
    ]
    if odd:
        table.report.warn(
            f"column {table.title(column)} has {counted(len(odd), 'cell')} with no single angle, "
            f"which count as empty, such as {quoted(cells[odd[0]])} at {table.report.unit} "
            f"{body.rows[odd[0]]}; give each sector a row, or set {setting} to null"
        )
    for index in odd:
        cells[index] = ""


def _ask_about_lookalikes(
    table: Table,
    roles: Mapping[str, Optional],
    columns: dict[str, list[int]],
    used: list[int | None],
) -> None:
    """An unused column may hold what the scenario's default now stands in for."""
    # The roles of one quantity, such as power in its three units, share their first word.
    settled = {role.partition("_")[0] for role in roles if columns[role] or role in table.named}
    for role, kind in roles.items():
        alike = [
            table.names[column]
            for column in table.matching(f"{kind.names}|{kind.lookalikes}")
            if column not in used and table.names[column]
            if any(re.match(r"[-+]?[.,]?\d", cell) for cell in table.sampled(column))
        ]
        # One tilt may be only a part of the whole.
        adds = role == "downtilt" and role not in table.named
        if alike and (adds or role.partition("_")[0] not in settled):
            parts = [table.names[column] for column in columns[role]] + alike
            added = f", or to a list such as [{listed(parts[:2])}] to add them"
            table.report.warn(
                f"{listed(alike)} may hold the {kind.meaning or role}, but went unused; set "
                f"{table.report.key}.columns.{role} to the column that does"
                f"{added * (adds and len(parts) > 1)}, or to null"
            )


def _without_unplaced(places: Places, body: Columns) -> Places:
    old, report = places.positions, places.report
    lat_lon, xy = old.lat_lon, old.xy
    if lat_lon is not None and xy is not None:
        # Of two forms, one with gaps gives way to a complete one.
        if np.isnan(xy).any(axis=1).sum() > np.isnan(lat_lon).any(axis=1).sum():
            xy = None
        elif np.isnan(lat_lon).any() and not np.isnan(xy).any():
            lat_lon = None
    forms = [form for form in (lat_lon, xy) if form is not None]
    placed = ~np.isnan(np.hstack(forms)).any(axis=1)
    if lat_lon is not None and (np.abs(lat_lon[placed]) > 1).any():
        placed &= lat_lon.any(axis=1)  # Exports write 0, 0 for "no fix".
    if not placed.any():
        raise report.error("no row has a position; only points count, not names, lines or areas")
    if not placed.all():
        report.warn(
            f"left out {counted(int((~placed).sum()), 'row')} with no position, the first at "
            f"{report.unit} {body.rows[int(placed.argmin())]}"
        )
    positions = replace(
        old,
        lat_lon=None if lat_lon is None else lat_lon[placed],
        xy=None if xy is None else xy[placed],
    )
    kept = np.flatnonzero(placed)
    names, *labels = ([texts[row] for row in kept] for texts in (places.names, *places.labels))
    values = {role: column[placed] for role, column in places.values.items()}
    return replace(places, positions=positions, names=names, labels=labels, values=values)
