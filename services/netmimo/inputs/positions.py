"""Finds and reads the columns that say where a row is."""

import re
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from netmimo.arrays import Floats
from netmimo.inputs.angles import (
    HEMISPHERES,
    angle,
    hemisphere_beside,
    read_angles,
    split_angle,
)
from netmimo.inputs.tables.geojson import GEOMETRY
from netmimo.inputs.tables.names import squashed
from netmimo.inputs.tables.numbers import is_missing, is_number, tidy
from netmimo.inputs.tables.table import Columns, Table

_OWNER = (
    "(site|cell|sector|tower|mast|station|bs|bts|enb|enodeb|gnb|ant|antenna|tx|rx|ue|user|gps|geo"
    "|vehicle|person|node|loc|location|pos|position|point|coords?|coordinates?|utm|wgs84|decimal|dec|n|nr|num){0,2}"
)
_IN_DEGREES = "(wgs84|wgs|dd|dms|dec|decimal|deg|degrees?|[ne]){0,3}"
_IN_METRES = "(coord|coordinate|pos|position|utm)?(m|met(er|re)s?|km|ft|feet)?"
_LATITUDE = "(lat|latt?itud[eo]?|latitudine|breite|breitengrad|широта|纬度|緯度)"
_LONGITUDE = "(lon|lng|long|longt?itud[eo]?|longitudine|lange|laenge|langengrad|долгота|经度|経度)"

POSITION_ROLES = {
    "latitude": f"{_OWNER}{_LATITUDE}{_IN_DEGREES}|.*latitude.*",
    "longitude": f"{_OWNER}{_LONGITUDE}{_IN_DEGREES}|.*longitude.*",
    "x": f"{_OWNER}(x|east|eastings?){_IN_METRES}",
    "y": f"{_OWNER}(y|north|northings?){_IN_METRES}",
    "lat_lon": f"{_OWNER}{_LATITUDE}{_LONGITUDE}{_IN_DEGREES}",
    "lon_lat": f"{_OWNER}{_LONGITUDE}{_LATITUDE}{_IN_DEGREES}",
    "position": f"{_OWNER}(location|position|coords?|coordinates?|gps|point|geopoint(2d)?|xy"
    "|wkt|(the)?geom|geometry|coordonnees|koordinaten)",
}

_DIGIT = re.compile(r"\d")
_WKT = re.compile(r"(?:SRID=\d+;)?(?:MULTI)?POINT ?Z? ?\(+ ?(\S+) +([^\s)]+)[^,]*\)", re.IGNORECASE)
# Open-data portals put JSON in a cell, and pandas writes it back with single quotes.
_NUMBER = r"(-?\d+(?:\.\d*)?(?:e-?\d+)?)"
_JSON_POINT = re.compile(rf"coordinates\W: ?\[ ?{_NUMBER}, ?{_NUMBER}")
_JSON_KEYS = [re.compile(rf"\b{name}\W: ?['\"]?{_NUMBER}") for name in (_LONGITUDE, _LATITUDE)]

Uses = tuple[tuple[str, list[int]], ...]


@dataclass(frozen=True)
class Positions:
    """Where each row is, in whichever forms the file gives. NaN marks a row with none."""

    lat_lon: Floats | None = None  # (rows, 2) degrees
    xy: Floats | None = None  # (rows, 2)
    xy_in_metres: bool = False  # Whether the file or the scenario says so.
    # The columns of each form, to be entered in the report once it is known which form counts.
    lat_lon_from: Uses = ()
    xy_from: Uses = ()


@dataclass(frozen=True)
class PositionColumns:
    lat_lon: tuple[list[int], list[int]] | None = None  # An angle may take several columns.
    xy: tuple[int, int] | None = None
    field: int | None = None  # One column that holds both coordinates.
    field_role: str = "position"

    @property
    def indices(self) -> list[int | None]:
        return [*chain(*self.lat_lon or ()), *(self.xy or ()), self.field]


def find_positions(table: Table) -> PositionColumns:
    named = {role for role, column in table.named.items() if column is not None}
    for role in ("lat_lon", "lon_lat", "position"):
        if role in named:
            return PositionColumns(field=table.named[role], field_role=role)
    if named & {"latitude", "longitude"}:
        return _complete(table, PositionColumns(lat_lon=_lat_lon(table)))
    if named & {"x", "y"}:
        return _complete(table, PositionColumns(xy=_xy(table)))
    if table.crs and table.sampled(geometry := table.names.index(GEOMETRY)):
        return PositionColumns(field=geometry)
    if not table.names:
        return _without_header(table)
    for role in ("lat_lon", "lon_lat"):  # Their names would fit a latitude's too.
        if not table.matching(_LATITUDE) and (field := table.find(role)) is not None:
            return PositionColumns(field=field, field_role=role)
    lat_lon = _lat_lon(table)
    spare = len(table.matching(POSITION_ROLES["x"])) > 1 and lat_lon
    found = PositionColumns(lat_lon, None if spare else _xy(table))
    if not (found.lat_lon or found.xy):
        for column in table.matching(POSITION_ROLES["position"]):
            if any(_halves(cell) for cell in table.sampled(column)):
                return PositionColumns(field=column)
    return _complete(table, found)


def read_positions(body: Columns, found: PositionColumns) -> Positions:
    table = body.table
    _empty_words(body, [column for column in found.indices if column is not None])
    if found.field is not None:
        return _from_one_field(body, found.field, found.field_role)
    positions = Positions()
    if found.lat_lon:
        north, east = found.lat_lon
        lat_lon = np.column_stack(
            [read_angles(body, north, "latitude"), read_angles(body, east, "longitude")]
        )
        _require_degrees(body, lat_lon, north[0], east[0])
        _doubt_whole_degrees(table, lat_lon)
        origin: Uses = (("latitude", north), ("longitude", east))
        positions = replace(positions, lat_lon=lat_lon, lat_lon_from=origin)
    if found.xy:
        x, y = found.xy
        scales = [_metres_per_unit(table, column) for column in found.xy]
        xy = np.column_stack([body.numbers(x), body.numbers(y)]) * [each or 1 for each in scales]
        for axis, column in enumerate(found.xy):
            body.require(column, xy[:, axis], -1e8, 1e8)
        origin = (("x", [x]), ("y", [y]))
        positions = replace(positions, xy=xy, xy_in_metres=all(scales), xy_from=origin)
    return positions


def _empty_words(body: Columns, columns: list[int]) -> None:
    """A row with no digit in any coordinate, such as `unknown`, has no position."""
    for row, cells in enumerate(zip(*(body.cells[column] for column in columns), strict=True)):
        if not any(map(_DIGIT.search, cells)):
            for column in columns:
                body.cells[column][row] = ""


def fits_degrees(xy: Floats) -> bool:
    """Whether every (x, y) could be a (longitude, latitude)."""
    return not (np.abs(xy) > (180, 90)).any()


def looks_like_degrees(points: Floats) -> bool:
    """Whether points are finely given, close together and far from the origin, as a town's are."""
    points = points[~np.isnan(points).any(axis=1) & points.any(axis=1)]
    if not len(points) or np.abs(points).max() > 180:
        return False
    span = np.ptp(points, axis=0).max()
    fine = np.abs(points - points.round(2)).max() > 1e-9
    return bool(fine and span < 5 and np.abs(points).max() > 3 + 2 * span)


def _lat_lon(table: Table) -> tuple[list[int], list[int]] | None:
    north, east = _angle_columns(table, "latitude"), _angle_columns(table, "longitude")
    return (north, east) if north and east and north != east else None


def _angle_columns(table: Table, axis: str) -> list[int]:
    if axis in table.parts:
        return table.parts[axis]
    if axis not in table.named and (parts := split_angle(table, axis)):
        return parts
    name = _LATITUDE if axis == "latitude" else _LONGITUDE
    column = table.find(axis, name, name + _IN_DEGREES)
    return [] if column is None else [column, *hemisphere_beside(table, [column], axis)]


def _doubt_whole_degrees(table: Table, lat_lon: Floats) -> None:
    if np.nansum(lat_lon % 1) or np.isnan(lat_lon).all():
        return
    parts = [[c + 1 for c in split_angle(table, axis)] for axis in HEMISPHERES]
    north, east = parts if all(parts) else ([2, 3, 4], [5, 6, 7])
    table.report.warn(
        "every position is in whole degrees, which lie 111 km apart; if minutes and seconds have "
        f"columns of their own, list them in {table.report.key}.columns, as in "
        f"{{latitude: {north}, longitude: {east}}}"
    )


def _xy(table: Table) -> tuple[int, int] | None:
    x, y = table.find("x", "xm?"), table.find("y", "ym?")
    return None if x is None or y is None or x == y else (x, y)


def _complete(table: Table, found: PositionColumns) -> PositionColumns:
    if not (found.lat_lon or found.xy):
        example = "{latitude: 1, longitude: 2}, {x: 1, y: 2} or {position: 1}"
        raise table.lacks("each coordinate", example, "Names and addresses are not looked up")
    return found


def _without_header(table: Table) -> PositionColumns:
    """Two columns of numbers are a position, if their sizes leave one way to read them."""
    if lat_lon := _lat_lon(table):
        return PositionColumns(lat_lon=lat_lon)
    columns = [c for c in range(table.width) if any(map(is_number, table.sampled(c)[:1]))]
    count = len(table.sample)
    counters = [[str(n) for n in range(start, start + count)] for start in (0, 1)]
    if len(columns) == 3 and table.sampled(columns[0]) in counters:
        columns = columns[1:]
    cells = [[cell for cell in table.sampled(column) if is_number(cell)] for column in columns]
    if len(columns) != 2 or len(cells[0]) != len(cells[1]):
        return _complete(table, PositionColumns())
    points = np.column_stack([table.numbers.read(c, range(1, count + 1), "", "any") for c in cells])
    first, second = columns
    beyond_poles = np.abs(points).max(axis=0) > 90
    if looks_like_degrees(points) and beyond_poles.sum() == 1:
        return PositionColumns(
            lat_lon=([second], [first]) if beyond_poles[0] else ([first], [second])
        )
    if np.abs(points).max() > 180 or not (points % 1).any():
        table.report.warn(
            f"has no header, so columns {first + 1} and {second + 1} are read as x and y in "
            f"metres; set {table.report.key}.columns to confirm or change this"
        )
        return PositionColumns(xy=(first, second))
    return _complete(table, PositionColumns())


def _metres_per_unit(table: Table, column: int) -> float | None:
    name = squashed(table.names[column]) if table.names else ""
    for ending, metres in (("km", 1000), ("ft|feet", 0.3048), ("m|met(er|re)s?|ings?", 1)):
        if re.search(f"({ending})$", name):
            return metres
    return None


def _require_degrees(body: Columns, lat_lon: Floats, north: int, east: int) -> None:
    key = body.table.report.key
    swapped = f"; if latitude and longitude are swapped, or are metres, set {key}.columns"
    body.require(north, lat_lon[:, 0], -90, 90, swapped)
    body.require(east, lat_lon[:, 1], -180, 360, swapped)


def _halves(cell: str) -> list[str] | None:
    """The two coordinates in one cell."""
    if len(cell) > 200:
        return None
    if wkt := _WKT.fullmatch(tidy(cell)):
        return [wkt[1], wkt[2]]
    if pair := _from_json(cell):
        return pair
    text = tidy(cell).strip("()[]{} ")
    for separator in (";", "/", r",\s+", r"\s+", ",", r"(?<=[NSns])\s*", r"\s+(?=[EWew])"):
        parts = [part.strip(" ,") for part in re.split(separator, text)]
        if len(parts) == 2 and all(np.isfinite(_either_angle(part)) for part in parts):
            return parts
    return None


def _from_json(cell: str) -> list[str] | None:
    """Longitude and latitude, or x and y, of a GeoJSON point or of an object that names both."""
    text = tidy(cell).lower()
    if not text.startswith("{"):
        return None
    if point := _JSON_POINT.search(text):
        return [point[1], point[2]]
    east, north = (key.search(text) for key in _JSON_KEYS)
    return [east[2], north[2]] if east and north else None


def _either_angle(text: str) -> float:
    return min(angle(text, "NS"), angle(text, "EW"))


def _from_one_field(body: Columns, column: int, role: str) -> Positions:
    table, cells = body.table, body.cells[column]
    points = np.full((len(cells), 2), np.nan)
    lettered = False
    for index, cell in enumerate(cells):
        if is_missing(cell):
            continue
        halves = _halves(cell) or ["", ""]
        points[index] = [_either_angle(half) for half in halves]
        if not np.isfinite(points[index]).all():
            wanted = "a pair of coordinates, such as `52.205, 0.119`"
            raise table.report.not_read(cell, table.title(column), wanted, body.rows[index])
        if re.search("[NS]", (halves[0] + halves[1]).upper()):
            lettered = True
            points[index] = points[index, :: 1 if re.search("[NS]", halves[0].upper()) else -1]
    well_known = any(_WKT.fullmatch(tidy(cell)) for cell in cells[:100])
    if any(map(_from_json, cells[:100])):
        well_known, role = True, "position"  # The cell itself says which is which.
    as_xy = well_known or table.names[column : column + 1] in (["xy"], ["XY"])
    if role == "position" and not lettered and (as_xy or (np.abs(points) > 360).any()):
        if table.crs or not well_known or not fits_degrees(points):
            return Positions(xy=points, xy_from=(("x and y", [column]),))
        role = "lon_lat"
    if role == "position" and not lettered:
        beyond_poles = (np.abs(points) > 90).any(axis=0)
        role = "lon_lat" if beyond_poles[0] else "lat_lon"
        if not beyond_poles.any():
            table.report.warn(
                f"column {table.title(column)} is read as latitude, then longitude; name it as "
                f"{table.report.key}.columns.lat_lon to confirm this, or as lon_lat to swap them"
            )
    swap = role == "lon_lat" and not lettered
    lat_lon = points[:, ::-1] if swap else points
    _require_degrees(body, lat_lon, column, column)
    order = "longitude and latitude" if swap else "latitude and longitude"
    return Positions(lat_lon=lat_lon, lat_lon_from=((order, [column]),))
