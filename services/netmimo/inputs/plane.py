"""Degrees to metres. The Earth is a sphere here, so distances are those of the haversine."""

import numpy as np

from netmimo.arrays import Floats
from netmimo.inputs.tables.sheet import Report

EARTH_RADIUS_M = 6_371_008.8


def on_sphere_m(lat_lon: Floats) -> Floats:
    """(points, 3) positions in space. Chords rank and merge places as arcs would."""
    latitude, longitude = np.radians(lat_lon).T
    axes = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
    return EARTH_RADIUS_M * np.column_stack([*axes, np.sin(latitude)])


def lat_lon_of(point_m: Floats) -> tuple[float, float]:
    x, y, z = point_m
    return float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x)))


def arc_m(chord_m: Floats) -> Floats:
    return 2 * EARTH_RADIUS_M * np.arcsin(np.minimum(chord_m / (2 * EARTH_RADIUS_M), 1))


def project(points_m: Floats, centre: tuple[float, float]) -> Floats:
    """Metres east and north of `centre`, by the azimuthal equidistant projection.

    Within 100 km of the centre it changes no distance by more than 0.005%.
    """
    latitude, longitude = np.radians(centre)
    up = on_sphere_m(np.array([centre]))[0] / EARTH_RADIUS_M
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    north = np.array([*(-np.sin(latitude) * np.array([east[1], -east[0]])), np.cos(latitude)])
    across_m = np.column_stack([points_m @ east, points_m @ north])
    bearing = np.arctan2(across_m[:, 1], across_m[:, 0])
    distance_m = EARTH_RADIUS_M * np.arctan2(np.hypot(*across_m.T), points_m @ up)
    return np.column_stack([distance_m * np.cos(bearing), distance_m * np.sin(bearing)])


def to_lat_lon(xy: Floats, crs: str, report: Report) -> Floats:
    """Coordinates in a named reference system, east first, as (latitude, longitude)."""
    if crs.upper() == "EPSG:4326":
        lon_lat = xy
    else:
        import pyproj

        try:
            transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise report.error(f"{crs} is not a known system of map coordinates") from None
        lon_lat = np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
    if (np.abs(lon_lat) > (360, 90)).any():
        raise report.error(
            f"has coordinates that do not fit {crs}; is their order swapped? If not, set "
            f"{report.key}.crs to their EPSG code, or to local for plain metres"
        )
    return lon_lat[:, ::-1]
