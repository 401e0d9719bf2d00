"""A site list to masts on a plane."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from netmimo.arrays import Floats, Ints
from netmimo.errors import InputError
from netmimo.inputs import plane
from netmimo.inputs.contents import Sectors, Sites
from netmimo.inputs.places import (
    HEIGHT_LOOKALIKES,
    HEIGHT_NAMES,
    METRES,
    Optional,
    Places,
    read_places,
    xy_as_degrees,
    xy_may_be_degrees,
)
from netmimo.inputs.positions import looks_like_degrees
from netmimo.inputs.tables.sheet import Report, counted
from netmimo.scenario.file_keys import SiteSource
from netmimo.scenario.section import MAX_CELLS

MAX_SPAN_M = 1_000_000

_MAX_CLOSE_PAIRS = 20_000_000
_FAR_FROM_NEAR_M = 20_000
_MAP_GRID_FROM = 100_000  # Nobody puts an origin of their own so far from every mast.
_POWER = "(tx|transmit)?(power|pwr)"
_ANY_POWER = "(.*(power|pwr|eirp)|erp|ptx).*"
_SENT = "power in {} without antenna gain"
_ANTENNA = "(ant|antenna|sector|cell)?"
_DEGREES = "(angle)?(deg|degrees?)?"
_IN_DEGREES = {"[°º]|deg(rees?)?": 1.0, "rad(ians?)?": 180 / np.pi}
_WATTS = "[mk]?w|watts?"
_OPTIONAL = {
    "power_dbm": Optional(
        f"{_POWER}dbm",
        -50,
        80,
        f"{_ANY_POWER}(?<!w)(?<!watts)",
        {"dbm": 1},
        meaning=_SENT.format("dBm"),
        wrong_units=f"dbw|{_WATTS}",
    ),
    "power_w": Optional(
        f"{_POWER}(w|watts?)",
        1e-8,
        1e5,
        f"{_ANY_POWER}((?<!db)w|watts)",
        {"w|watts?": 1, "kw": 1e3, "mw": 1e-3},
        meaning=_SENT.format("watts"),
        wrong_units="db[mw]",
    ),
    # Registers give radiated power in dBW, antenna gain included, so it must be asked for.
    "power_dbw": Optional(
        "(?!)",
        -80,
        50,
        ".*dbw",
        {"dbw": 1},
        meaning=_SENT.format("dBW"),
        wrong_units=f"dbm|{_WATTS}",
    ),
    "height": Optional(HEIGHT_NAMES, 0, 700, HEIGHT_LOOKALIKES, METRES, doubted_above=200),
    "azimuth": Optional(
        f"{_ANTENNA}(azimuth?|azi?|bearing){_DEGREES}",
        -360,
        360,
        f".*(azim|bearing|boresight|orientation).*|"
        rf"{_ANTENNA}(dir|direction|heading|azi?\d+){_DEGREES}",
        _IN_DEGREES,
        lenient=True,
    ),
    "downtilt": Optional(
        f"{_ANTENNA}(total)?(down)?tilt{_DEGREES}",
        -90,
        90,
        f".*tilt.*|[em]dt|{_ANTENNA}el{_DEGREES}|.*elev(ation)?(angle|deg).*",
        _IN_DEGREES,
        lenient=True,
    ),
}


@dataclass(frozen=True)
class Masts:
    """The masts kept, and what it takes to put users on their plane."""

    sites: Sites
    centre: tuple[float, float] | None  # Where the plane touches the Earth, if it does.
    left_out_xy_m: Floats  # The masts that `near` did not choose.


def read_site_rows(source: SiteSource, report: Report) -> Places:
    owner = "site|mast|tower|station|bs|bts|enb|enodeb|gnb|cell"
    places = read_places(source, report, owner, _OPTIONAL)
    _doubt_azimuths(places.values["azimuth"], source, report)
    xy = places.positions.xy
    if xy is not None and xy_may_be_degrees(places.positions) and looks_like_degrees(xy):
        return xy_as_degrees(places)
    return places


def _doubt_azimuths(azimuth_deg: Floats, source: SiteSource, report: Report) -> None:
    known = azimuth_deg[~np.isnan(azimuth_deg)]
    if len(known) < 3 or "azimuth" in map(str.lower, source.columns):
        return
    if not np.ptp(known) or np.abs(known).max() <= 2 * np.pi:
        report.warn(
            f"every azimuth lies from {known.min():g} to {known.max():g}, and is read as degrees; "
            f"set {report.key}.columns.azimuth to null if they are radians or a placeholder, or "
            "to the column's name to confirm them"
        )


def to_masts(places: Places, source: SiteSource, prefer_xy: bool) -> Masts:
    """Merge rows into masts and keep those asked for, in the order of their first rows.

    Where a file has both degrees and metres, degrees win unless `prefer_xy`.
    """
    positions, report = places.positions, places.report
    near_in_metres = source.near is not None and (np.abs(source.near) > (180, 360)).any()
    if positions.lat_lon is not None and not (near_in_metres and positions.xy is not None):
        space_m = plane.on_sphere_m(positions.lat_lon)
    else:
        assert positions.xy is not None
        space_m = positions.xy
    mast_of_row, distinct_rows = _merge(space_m, source.merge_within_m, report)
    masts_m = _means(space_m[distinct_rows], mast_of_row[distinct_rows])
    if len(masts_m) == 1 < len(distinct_rows):
        _doubt_single_mast(places, source)
    report.facts.append(
        f"{counted(len(masts_m), 'mast')}, merged within {source.merge_within_m:g} m"
    )
    kept = _choose(masts_m, source, report)
    _require_one_area(masts_m[kept], report)

    centre = None
    if positions.lat_lon is None or (prefer_xy and positions.xy is not None):
        assert positions.xy is not None
        xy_m = _means(positions.xy[distinct_rows], mast_of_row[distinct_rows])
        report.facts.append("x and y in metres")
        places.take(positions.xy_from)
        if not positions.xy_in_metres and np.hypot(*xy_m.T).min() > _MAP_GRID_FROM:
            report.warn(
                "x and y look like a map grid's, and are read as metres, though some grids are in "
                f"feet and Web Mercator stretches distances; set {report.key}.crs to the grid's "
                "EPSG code, or to local to confirm metres"
            )
    else:
        sphere_m = plane.on_sphere_m(positions.lat_lon[distinct_rows])
        sphere_m = _means(sphere_m, mast_of_row[distinct_rows])
        centre = plane.lat_lon_of(sphere_m[kept].mean(axis=0))
        xy_m = plane.project(sphere_m, centre)
        report.facts.append(f"origin {centre[0]:.6f}, {centre[1]:.6f}")
        places.take(positions.lat_lon_from)

    values = places.values
    powers_dbm = (
        values["power_dbm"],
        10 * np.log10(values["power_w"]) + 30,
        values["power_dbw"] + 30,
    )
    if sum(not np.isnan(column).all() for column in powers_dbm) > 1:
        raise report.error(f"has two columns of power; set one to null in {report.key}.columns")
    first_rows = np.unique(mast_of_row, return_index=True)[1]
    power_dbm = np.fmax.reduce(powers_dbm)
    own = np.flatnonzero(np.isin(mast_of_row, kept))
    rows = Sectors(
        np.searchsorted(kept, mast_of_row),
        values["azimuth"] % 360,
        values["downtilt"],
        values["height"],
        power_dbm,
    ).only(own)
    sites = Sites(
        xy_m=xy_m[kept],
        names=tuple(places.names[row] or f"site {row + 1}" for row in first_rows[kept]),
        power_dbm=_largest(rows.power_dbm, rows.mast),
        height_m=_largest(rows.height_m, rows.mast),
        rows=rows,
        labels=tuple(tuple(names[row] for row in own) for names in places.labels),
        sectors=_sectors(rows, report),
    )
    return Masts(sites, centre, np.delete(xy_m, kept, axis=0))


def _sectors(rows: Sectors, report: Report) -> Sectors | None:
    """Rows of one mast with one azimuth, such as its bands, are one sector."""
    aimed = ~np.isnan(rows.azimuth_deg)
    if not aimed.any():
        return None
    counts = aimed | ~np.isin(rows.mast, rows.mast[aimed])
    if not counts.all():
        report.warn(
            f"no sector comes of {counted(int((~counts).sum()), 'row')} with no azimuth, on masts "
            "whose other rows have one"
        )
    rows = rows.only(np.flatnonzero(counts))
    pairs = np.column_stack([rows.mast, np.nan_to_num(rows.azimuth_deg, nan=-1)])
    _, firsts, sector = np.unique(pairs, axis=0, return_index=True, return_inverse=True)
    sector = sector.ravel()
    columns = {"downtilt": rows.downtilt_deg, "height": rows.height_m, "power": rows.power_dbm}
    largest = {name: _largest(column, sector) for name, column in columns.items()}
    if differing := [name for name in columns if (columns[name] < largest[name][sector]).any()]:
        report.warn(
            f"rows of one mast and azimuth differ in {' and '.join(differing)}, and their sector "
            f"takes the largest; if they are bands or operators, keep one with {report.key}.where"
        )
    tilt_deg, height_m, power_dbm = largest.values()
    merged = Sectors(rows.mast[firsts], rows.azimuth_deg[firsts], tilt_deg, height_m, power_dbm)
    return merged.only(np.lexsort((firsts, merged.mast)))


def _merge(space_m: Floats, within_m: float, report: Report) -> tuple[Ints, Ints]:
    """Single linkage. Returns each row's mast, and the first row at each distinct position."""
    _, first_rows, position_of_row = np.unique(
        space_m, axis=0, return_index=True, return_inverse=True
    )
    tree = KDTree(space_m[first_rows])
    if tree.n**2 > _MAX_CLOSE_PAIRS and tree.count_neighbors(tree, within_m) > _MAX_CLOSE_PAIRS:
        raise report.error(
            f"too many rows lie within {within_m:g} m of each other; lower "
            f"{report.key}.merge_within_m, or set {report.key}.crs if x and y are not metres"
        )
    pairs = tree.query_pairs(within_m, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(tree.n, tree.n))
    group_of_row = connected_components(links, directed=False)[1][position_of_row.ravel()]
    mast_of_group = np.unique(group_of_row, return_index=True)[1].argsort().argsort()
    return mast_of_group[group_of_row], first_rows


def _means(points: Floats, groups: Ints) -> Floats:
    sums = np.column_stack([np.bincount(groups, axis) for axis in points.T])
    return np.asarray(sums / np.bincount(groups)[:, None], dtype=np.float64)


def _largest(values: Floats, groups: Ints) -> Floats:
    largest = np.full(groups.max() + 1, np.nan)
    np.fmax.at(largest, groups, values)
    return largest


def _doubt_single_mast(places: Places, source: SiteSource) -> None:
    report = places.report
    problem = f"all rows lie within {source.merge_within_m:g} m of each other, and make one mast"
    if xy_may_be_degrees(places.positions) and places.positions.lat_lon is None:
        raise report.error(
            f"{problem} if x and y are metres; set {report.key}.crs to EPSG:4326 for degrees or "
            "to local for metres, or head the columns x_km and y_km"
        )
    report.warn(f"{problem}; lower {report.key}.merge_within_m to keep them apart")


def _choose(masts_m: Floats, source: SiteSource, report: Report) -> Ints:
    key = report.key
    if source.count is None and source.radius_m is None:
        if source.near is not None:
            raise InputError.at(f"{key}.near", "needs count or radius_m, to say how many masts")
        return np.arange(len(masts_m))
    if source.near is None:
        raise InputError.at(
            f"{key}.near", "is needed with count or radius_m, such as " + _a_centre(masts_m)
        )
    distance_m = _distances_m(masts_m, source.near, key)
    closest_m = distance_m.min()
    if closest_m > _FAR_FROM_NEAR_M:
        far = f"the closest mast is {closest_m / 1000:,.0f} km from {key}.near"
        swapped = source.near[::-1]
        if abs(swapped[0]) <= 90 and _distances_m(masts_m, swapped, key).min() < closest_m / 10:
            raise report.error(f"{far}; it takes [latitude, longitude], so swap the two")
        if closest_m > MAX_SPAN_M:
            raise report.error(f"{far}; masts lie around {_a_centre(masts_m)}")
        report.warn(far)
    order = np.argsort(distance_m, kind="stable")[: source.count]
    order = order[distance_m[order] <= (source.radius_m or np.inf)]
    if not len(order):
        raise report.error(
            f"no mast is within {key}.radius_m; the closest is {closest_m:,.0f} m off"
        )
    if source.radius_m is None and len(order) < (source.count or 0):
        report.warn(f"has only {counted(len(order), 'mast')}, though {key}.count is {source.count}")
    report.facts.append(f"kept the {len(order):,} within {distance_m[order[-1]]:,.0f} m of near")
    return np.sort(order)


def _distances_m(masts_m: Floats, near: tuple[float, float], key: str) -> Floats:
    if masts_m.shape[1] == 2:
        return np.asarray(np.hypot(*(masts_m - near).T))
    if abs(near[0]) > 90 or abs(near[1]) > 360:
        raise InputError.at(f"{key}.near", "should be [latitude, longitude] in degrees, in order")
    return plane.arc_m(np.linalg.norm(masts_m - plane.on_sphere_m(np.array([near])), axis=1))


def _densest_m(masts_m: Floats) -> Floats:
    """The mast whose neighbours are closest. Strays among few masts are no neighbours."""
    tried_m = masts_m[:: len(masts_m) // 1000 + 1]
    reach_m, _ = KDTree(masts_m).query(tried_m, [min(19, len(masts_m) // 2 + 1)])
    return np.asarray(tried_m[np.argmin(reach_m)])


def _a_centre(masts_m: Floats) -> str:
    """A value for `near`."""
    centre_m = _densest_m(masts_m)
    if len(centre_m) == 2:
        return f"[{centre_m[0]:.0f}, {centre_m[1]:.0f}]"
    return "[{:.4f}, {:.4f}]".format(*plane.lat_lon_of(centre_m))


def _require_one_area(masts_m: Floats, report: Report) -> None:
    # The mast furthest from the centre is at one end of a near-longest chord.
    end_m = masts_m[np.linalg.norm(masts_m - masts_m.mean(axis=0), axis=1).argmax()]
    lengths_m = np.linalg.norm(masts_m - end_m, axis=1)
    span_m = (plane.arc_m(lengths_m) if masts_m.shape[1] == 3 else lengths_m).max()
    if len(masts_m) > MAX_CELLS or span_m > MAX_SPAN_M:
        close = np.linalg.norm(masts_m - _densest_m(masts_m), axis=1) < MAX_SPAN_M / 3
        raise report.error(
            f"{counted(len(masts_m), 'mast')} over {span_m / 1000:,.0f} km is past the limits of "
            f"{MAX_CELLS:,} masts and {MAX_SPAN_M // 1000:,} km; choose an area with "
            f"{report.key}.near and count, such as near: {_a_centre(masts_m)}, "
            f"count: {min(19, close.sum())}"
        )
