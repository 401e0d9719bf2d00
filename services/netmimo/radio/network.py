"""A network's geometry and mean channel gains."""

import math

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints
from netmimo.errors import InputError
from netmimo.inputs.contents import Inputs
from netmimo.jit import ArrayRecord
from netmimo.radio import layout
from netmimo.radio.gains import path_gain_db
from netmimo.radio.neighbours import (
    Graph,
    gabriel_graph,
    overlap_graph,
    sketch_sites,
    spread,
    wrapped_graph,
)
from netmimo.scenario.per_row import filled, one_each
from netmimo.scenario.schema import MAX_CELLS, MAX_USERS, NetworkSettings, Scenario

_THERMAL_NOISE_DBM_PER_HZ = -174.0


class Network(ArrayRecord):
    """Stations, users and the mean gains between them."""

    station_xy_m: Floats  # (stations, 2) metres east and north
    user_xy_m: Floats  # (users, 2) metres east and north
    station_names: tuple[str, ...]  # from the file of sites, or else numbers
    user_names: tuple[str, ...]  # from the file of users, or else numbers
    station_of_user: Ints  # (users,) each one's own station; a station may have none
    gain_per_w: Floats  # (users, stations) mean SNR from one antenna sending one watt
    budget_w: Floats  # (stations,) limit on mean power, in watts
    neighbours: Graph  # each station's, ascending, in the Gabriel graph
    antennas: int  # at each station; a user has one
    warnings: tuple[str, ...] = ()  # doubts about the layout
    sketched: bool = False  # the stations' positions were made up from gains, for drawing only
    wrap_shifts_m: tuple[complex, ...] = ()  # east + i north, to each copy of a wrapped layout

    @property
    def stations(self) -> int:
        """How many there are."""
        return len(self.station_xy_m)

    @property
    def users(self) -> int:
        """How many there are."""
        return len(self.user_xy_m)

    def has_cells_of(self, other: "Network") -> bool:
        """Whether stations stand in the same places, with the same neighbours and users."""
        return (
            self.neighbours == other.neighbours
            and np.array_equal(self.station_xy_m, other.station_xy_m)
            and np.array_equal(self.station_of_user, other.station_of_user)
        )

    def station_distances_m(self) -> Floats:
        """(stations, stations), the short way round a wrapped layout."""
        sites = layout.as_points(self.station_xy_m)
        return np.array([layout.distances_m(sites, site, self.wrap_shifts_m) for site in sites])


def build_network(scenario: Scenario, inputs: Inputs) -> Network:
    """Lay out stations and users, and work out every link's mean gain."""
    settings = scenario.network
    stations = _count_stations(settings, inputs)
    power_dbm = filled(
        inputs.sites.power_dbm if inputs.sites else None,
        one_each("network.power_dbm", settings.power_dbm, stations, "station"),
        stations,
    )
    warnings: list[str] = []
    shifts = layout.wrap_shifts(stations, settings.cell_radius_m) if settings.wrap_around else ()
    sites, neighbours = _place_sites(settings, inputs, shifts)

    home = None
    if inputs.gain_db is not None:
        gain_db = inputs.gain_db
        users = _sketch_users(gain_db, sites, neighbours, settings.cell_radius_m)
        if inputs.sites and inputs.users and np.isfinite(inputs.users.xy_m).all():
            users = layout.as_points(inputs.users.xy_m)
    else:
        if inputs.users:
            users = layout.as_points(inputs.users.xy_m)
        else:
            users, home = _generate_users(scenario, inputs, sites, neighbours, warnings)
        gain_db = path_gain_db(scenario, inputs, sites, users, shifts, warnings)
    # Under line of sight and shadowing the nearest site is often not the one to join.
    if home is None or scenario.channel.path_loss != "paper":
        home = np.argmax(gain_db + power_dbm, axis=1)
    if unreached := np.count_nonzero(np.isneginf(gain_db.max(axis=1))):
        warnings.append(f"{unreached} user(s) have no path to any station, and receive nothing")

    noise_dbm = (
        _THERMAL_NOISE_DBM_PER_HZ
        + 10 * math.log10(settings.bandwidth_hz)
        + settings.noise_figure_db
    )
    return Network(
        station_xy_m=layout.as_xy(sites),
        user_xy_m=layout.as_xy(users),
        station_names=inputs.sites.names if inputs.sites else _numbered(stations),
        user_names=inputs.users.names if inputs.users else _numbered(len(users)),
        station_of_user=home.astype(np.int64),
        gain_per_w=np.ascontiguousarray(10 ** ((gain_db + (30 - noise_dbm)) / 10)),
        budget_w=10 ** ((power_dbm - 30) / 10),
        neighbours=neighbours,
        antennas=settings.antennas,
        warnings=tuple(warnings),
        sketched=inputs.gain_db is not None and inputs.sites is None,
        wrap_shifts_m=shifts,
    )


def _count_stations(settings: NetworkSettings, inputs: Inputs) -> int:
    """Also checks that the files fit each other and the size limits."""
    stations = len(inputs.sites.names) if inputs.sites else settings.cells
    if inputs.users:
        _check_count("network.users", len(inputs.users.names), MAX_USERS, "users")
    if inputs.gain_db is not None:
        rows, columns = inputs.gain_db.shape
        wanted = (
            len(inputs.users.names) if inputs.users else rows,
            stations if inputs.sites else columns,
        )
        if wanted != (rows, columns):
            raise InputError.at(
                "network.gains",
                f"has {rows} users by {columns} sites, but the other files call for "
                f"{wanted[0]} by {wanted[1]}",
            )
        _check_count("network.gains", rows, MAX_USERS, "users")
        _check_count("network.gains", columns, MAX_CELLS, "sites")
        stations = columns
    _check_count("network.sites", stations, MAX_CELLS, "sites")
    if not inputs.users and inputs.gain_db is None:
        key = "network.users_per_cell"
        users = one_each(key, settings.users_per_cell, stations, "cell").sum()
        _check_count(key, int(users), MAX_USERS, "users")
    if settings.wrap_around and (inputs.sites or inputs.gain_db is not None):
        raise InputError.at("network.wrap_around", "needs hexagons, not a file of sites or gains")
    return stations


def _check_count(key: str, count: int, limit: int, noun: str) -> None:
    if not 1 <= count <= limit:
        raise InputError.at(key, f"gives {count:,} {noun}; a run takes from 1 to {limit:,}")


def _place_sites(
    settings: NetworkSettings, inputs: Inputs, shifts: tuple[complex, ...]
) -> tuple[Complexes, Graph]:
    radius_m = settings.cell_radius_m
    if inputs.sites:
        sites = layout.as_points(inputs.sites.xy_m)
    elif inputs.gain_db is not None:
        graph = overlap_graph(10 ** (inputs.gain_db / 10))
        return sketch_sites(graph, math.sqrt(3) * radius_m), graph
    else:
        sites = layout.hex_sites(settings.cells, radius_m)
    return sites, wrapped_graph(sites, shifts, radius_m) if shifts else gabriel_graph(sites)


def _generate_users(
    scenario: Scenario, inputs: Inputs, sites: Complexes, neighbours: Graph, warnings: list[str]
) -> tuple[Complexes, Ints]:
    """The users' positions, and the cell that each was dropped in."""
    settings, key = scenario.network, "network.users_per_cell"
    counts = one_each(key, settings.users_per_cell, len(sites), "cell").astype(np.int64)
    reach_m = settings.cell_radius_m, settings.min_distance_m
    if inputs.sites:
        users, cramped = layout.users_around_sites(
            scenario.seed, sites, neighbours, counts, *reach_m
        )
        if cramped:
            warnings.append(
                f"{cramped} cell(s) are too small to keep their users network.min_distance_m "
                f"({settings.min_distance_m:g} m) from the site, so those users stand closer"
            )
    else:
        users = layout.users_in_hexagons(scenario.seed, sites, counts, *reach_m)
    return users, np.repeat(np.arange(len(sites)), counts)


def _sketch_users(gain_db: Floats, sites: Complexes, graph: Graph, radius_m: float) -> Complexes:
    """Positions for a drawing: a step away from each user's strongest site."""
    spacing_m = [
        np.abs(sites[list(others)] - site).min(initial=2 * radius_m)
        for site, others in zip(sites, graph, strict=True)
    ]
    best = gain_db.argmax(axis=1)
    return np.asarray(sites[best] + 0.3 * np.array(spacing_m)[best] * spread(len(best)))


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))
