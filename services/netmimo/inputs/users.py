"""A user list to users on the masts' plane."""

from collections import Counter

import numpy as np
from scipy.spatial import KDTree

from netmimo.arrays import Floats, Ints
from netmimo.inputs import plane
from netmimo.inputs.contents import Users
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
from netmimo.inputs.sites import Masts
from netmimo.inputs.tables.sheet import Report, counted, quoted
from netmimo.scenario.file_keys import UserSource
from netmimo.scenario.section import MAX_USERS

_OUT_OF_REACH_M = 100_000
_OPTIONAL = {
    "height": Optional(HEIGHT_NAMES, 0, 700, HEIGHT_LOOKALIKES, METRES, doubted_above=100),
    "weight": Optional("(user|ue)?weights?|beta|β", 1e-6, 1e6, "priority"),
    "packets_per_s": Optional(
        "(packets|pkts?|arrivals)(per)?(s|sec|second)|pps|(arrivalrate|packetrate|lambda|λ)"
        "(pps|1s|hz|(packets|pkts?)?(per)?s)?",
        0,
        1e6,
        ".*(rate|load|demand|traffic).*",
        wrong_units="[kmg]?(bps|bits?|bits?ps|bytes?s?)|[kmg]bs",
    ),
}


def read_user_rows(source: UserSource, report: Report) -> Places:
    owner = "user|ue|device|terminal|rx|vehicle|person|node"
    places = read_places(source, report, owner, _OPTIONAL)
    _doubt_repeats(places)
    return places


def _doubt_repeats(places: Places) -> None:
    """A trace of movement has a row for each user at each instant."""
    report, counts = places.report, Counter(filter(None, places.names))
    if places.instant:
        advice = f"set {report.key}.where to {places.instant} to keep one instant"
    else:
        advice = f"{report.key}.where keeps one instant, and columns.name: null confirms this"
    if counts and len(counts) < counts.total():
        name, times = counts.most_common(1)[0]
        report.warn(
            f"has {counted(len(counts), 'name')} in {counts.total():,} rows, {quoted(name)} "
            f"{times:,} times, and each row is read as a user who stands still; {advice}"
        )
    elif places.instant and not counts:
        report.warn(
            f"has a column of time, and each row is read as a user who stands still; {advice}"
        )


def to_users(places: Places, source: UserSource, masts: Masts | None, has_gains: bool) -> Users:
    """Put users on the plane of the masts, or of the hexagons if there are no masts."""
    report = places.report
    xy_m = _on_plane(places, source, masts, has_gains)
    kept = np.arange(len(xy_m))
    if masts is not None:
        kept = _in_reach(xy_m, source, masts, report)
    elif source.within_m is not None:
        raise report.error(f"{report.key}.within_m needs network.sites")
    if source.count is not None and source.count < len(kept):
        report.facts.append(f"kept {source.count:,} of {len(kept):,}, evenly spread in the file")
        kept = kept[np.arange(source.count) * len(kept) // source.count]
    elif source.count is not None and source.count > len(kept):
        report.warn(f"has only {counted(len(kept), 'user')} for {report.key}.count")
    if len(kept) > MAX_USERS:
        raise report.error(
            f"has {len(kept):,} users, past the limit of {MAX_USERS:,}; set {report.key}.count"
        )
    report.facts.append(counted(len(kept), "user"))
    return Users(
        xy_m=xy_m[kept],
        names=tuple(places.names[row] or f"user {row + 1}" for row in kept),
        height_m=places.values["height"][kept],
        weight=places.values["weight"][kept],
        packets_per_s=places.values["packets_per_s"][kept],
    )


def _on_plane(places: Places, source: UserSource, masts: Masts | None, has_gains: bool) -> Floats:
    report, positions = places.report, places.positions
    centre = masts.centre if masts else None
    if (
        positions.lat_lon is None
        and (xy := positions.xy) is not None
        and xy_may_be_degrees(positions)
    ):
        as_degrees_m = plane.on_sphere_m(xy[:, ::-1])
        if centre and np.median(np.hypot(*plane.project(as_degrees_m, centre).T)) < 1e6:
            positions = xy_as_degrees(places).positions
        elif not centre and len(xy) > 1 and looks_like_degrees(xy):
            report.warn("x and y look like degrees, but are read as metres, like the stations'")
    if masts is None and has_gains and positions.lat_lon is not None:
        centre = plane.lat_lon_of(plane.on_sphere_m(positions.lat_lon).mean(axis=0))
    if centre and positions.lat_lon is not None:
        places.take(positions.lat_lon_from)
        return plane.project(plane.on_sphere_m(positions.lat_lon), centre)
    if positions.xy is None:
        fix = "set network.sites.crs to their EPSG code" if masts else "give network.sites too"
        raise report.error(f"users are in degrees but the stations are in metres; {fix}")
    if centre and (source.crs or "").lower() != "local":
        raise report.error(
            f"users are in metres but the sites are in degrees; set {report.key}.crs to their "
            "EPSG code, or to local for metres east and north of the masts' centre"
        )
    report.facts.append("x and y in metres")
    places.take(positions.xy_from)
    return positions.xy


def _in_reach(xy_m: Floats, source: UserSource, masts: Masts, report: Report) -> Ints:
    """The users who belong to the chosen masts.

    With `within_m`, those that close to one. Otherwise all but those whose closest mast was left
    out by `near`: they would crowd the edge cells from far away.
    """
    distance_m = np.asarray(KDTree(masts.sites.xy_m).query(xy_m)[0])
    if distance_m.min() > _OUT_OF_REACH_M:
        raise report.error(
            f"the closest user is {distance_m.min() / 1000:,.0f} km from any mast; check that "
            f"both files cover one area, and the order and system of {report.key}.columns"
        )
    if source.within_m is not None:
        kept, reason = distance_m <= source.within_m, f"over {source.within_m:g} m from every mast"
    else:
        kept, reason = distance_m <= _OUT_OF_REACH_M, "over 100 km from every mast"
        if len(masts.left_out_xy_m):
            kept &= distance_m <= KDTree(masts.left_out_xy_m).query(xy_m)[0]
            reason = f"closer to a mast that was not chosen ({report.key}.within_m overrides this)"
    if not kept.any():
        raise report.error(f"every user is {reason}")
    if not kept.all():
        text = f"left out {counted(int((~kept).sum()), 'user')} {reason}"
        (report.warn if source.within_m is None else report.facts.append)(text)
    return np.flatnonzero(kept)
