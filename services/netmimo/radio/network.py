"""A network's geometry and mean channel gains."""

import math
from dataclasses import dataclass

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.errors import InputError
from netmimo.inputs.contents import Inputs
from netmimo.jit import ArrayRecord
from netmimo.radio import layout
from netmimo.radio.gains import draw_drop, given_drop
from netmimo.radio.neighbours import (
    Graph,
    gabriel_graph,
    join_sectors,
    overlap_graph,
    sketch_sites,
    spread,
    wrapped_graph,
)
from netmimo.radio.replay import require_fit
from netmimo.radio.sectors import Mounts, cell_centres, mount_stations
from netmimo.radio.spatial.scatter import Scatter
from netmimo.scenario.per_row import filled
from netmimo.scenario.schema import MAX_CELLS, MAX_USERS, NetworkSettings, Scenario

_THERMAL_NOISE_DBM_PER_HZ = -174.0
_NOTABLE_DB = 1.0


class Network(ArrayRecord):
    """Stations, users and the mean gains between them."""

    station_xy_m: Floats  # (stations, 2) metres east and north
    cell_xy_m: Floats  # (stations, 2) the middle of its cell, which for a sector is ahead of it
    site_of_station: Ints  # (stations,) ascending; the sectors of one site share a number
    azimuth_deg: Floats  # (stations,) boresight, clockwise from north; NaN if omnidirectional
    user_xy_m: Floats  # (users, 2) metres east and north
    indoor: Bools  # (users,) whether each is behind a building's wall
    station_height_m: Floats  # (stations,) above the ground; NaN if none is known
    user_height_m: Floats  # (users,) likewise
    line_of_sight: Bools  # (users, sites) under a law of TR 38.901, and otherwise (users, 0)
    station_names: tuple[str, ...]  # from the file of sites, or else numbers
    user_names: tuple[str, ...]  # from the file of users, or else numbers
    station_of_user: Ints  # (users,) each one's own station; a station may have none
    gain_per_w: Floats  # (users, stations) mean SNR from one antenna sending one watt
    budget_w: Floats  # (stations,) limit on mean power, in watts
    neighbours: Graph  # each station's, ascending: those that it may cooperate with
    antennas: int  # at each station; a user has one
    warnings: tuple[str, ...] = ()  # doubts about the layout
    sketched: bool = False  # the stations' positions were made up from gains, for drawing only
    users_sketched: bool = False  # likewise for the users' positions
    wrap_shifts_m: tuple[complex, ...] = ()  # east + i north, to each copy of a wrapped layout
    scatter: Scatter | None = None  # what 3GPP's rays are drawn from; its fields are internal

    @property
    def stations(self) -> int:
        """How many there are."""
        return len(self.station_xy_m)

    @property
    def users(self) -> int:
        """How many there are."""
        return len(self.user_xy_m)

    @property
    def sites(self) -> int:
        """How many there are. Each has one station, or one for each sector."""
        return int(self.site_of_station[-1]) + 1

    def bearing_deg(self, station: int) -> float | None:
        """A station's azimuth, or None if it is omnidirectional."""
        return None if np.isnan(azimuth_deg := self.azimuth_deg[station]) else float(azimuth_deg)

    def within_one_site(self, stations: Ints) -> Bools:
        """For each row of stations, padded with -1, whether they need no backhaul to cooperate."""
        site = self.site_of_station[stations]
        return np.asarray(((site == site[:, :1]) | (stations < 0)).all(axis=1))

    def has_cells_of(self, other: "Network") -> bool:
        """Whether stations stand in the same places, with the same neighbours and users."""
        return (
            self.neighbours == other.neighbours
            and np.array_equal(self.station_xy_m, other.station_xy_m)
            and np.array_equal(self.cell_xy_m, other.cell_xy_m)
            and np.array_equal(self.station_of_user, other.station_of_user)
        )

    def station_distances_m(self) -> Floats:
        """(stations, stations), the short way round a wrapped layout."""
        sites = layout.as_points(self.station_xy_m)
        return np.array([layout.distances_m(sites, site, self.wrap_shifts_m) for site in sites])


@dataclass(frozen=True)
class Counts:
    """A network's size, which is known before anything is laid out."""

    mounts: Mounts
    users: int
    antennas: int

    @property
    def stations(self) -> int:
        return len(self.mounts.site)


def count_network(scenario: Scenario, inputs: Inputs) -> Counts:
    """Also checks that the files fit each other and the size limits."""
    settings = scenario.network
    mounts = mount_stations(settings, inputs, _count_sites(settings, inputs))
    _check_count("network.sectors", len(mounts.site), MAX_CELLS, "stations")
    if inputs.gain_db is not None:
        users = len(inputs.gain_db)
    else:
        users = len(inputs.users.names) if inputs.users else int(_crowds(settings, mounts).sum())
    antennas = settings.antennas
    if inputs.replay:
        if inputs.gains_key == "channel.replay":
            antennas = inputs.replay.shape[3]
        require_fit(inputs.replay, users, len(mounts.site), antennas)
    return Counts(mounts, users, antennas)


def build_network(scenario: Scenario, inputs: Inputs) -> Network:
    """Lay out stations and users, and work out every link's mean gain."""
    settings, counts = scenario.network, count_network(scenario, inputs)
    mounts, count = counts.mounts, int(counts.mounts.site[-1]) + 1
    power_dbm = filled(
        mounts.power_dbm,
        mounts.one_each("network.power_dbm", settings.power_dbm, "station"),
        len(mounts.site),
    )
    warnings: list[str] = []
    shifts = layout.wrap_shifts(count, settings.cell_radius_m) if _wraps(settings, inputs) else ()
    sites, site_graph = _place_sites(settings, inputs, mounts, shifts)
    centres = cell_centres(sites, mounts, shifts)

    home, users_sketched = None, False
    if inputs.gain_db is not None:
        drop = given_drop(inputs.gain_db, inputs, mounts)
        users = _sketch_users(drop.gain_db, sites, site_graph, mounts, settings.cell_radius_m)
        if inputs.sites and inputs.users and np.isfinite(inputs.users.xy_m).all():
            users = layout.as_points(inputs.users.xy_m)
        else:
            users_sketched = True
    else:
        if inputs.users:
            users = layout.as_points(inputs.users.xy_m)
        else:
            users, home = _generate_users(scenario, inputs, sites, site_graph, mounts, warnings)
        drop = draw_drop(scenario, inputs, sites, mounts, users, shifts, warnings)
    gain_db = drop.gain_db
    heard_dbm = gain_db + power_dbm
    if home is None or _joins_the_strongest(scenario):
        home = mounts.strongest(heard_dbm, users, sites, shifts)
    elif settings.attachment == "auto":
        warnings += _stronger_elsewhere(heard_dbm, home)
    if unreached := np.count_nonzero(np.isneginf(gain_db.max(axis=1))):
        warnings.append(f"{unreached} user(s) have no path to any station, and receive nothing")

    names = mounts.names(inputs.sites.names) if inputs.sites else inputs.gain_sites
    names = inputs.stations.names or names if inputs.stations else names
    return Network(
        station_xy_m=layout.as_xy(sites[mounts.site]),
        cell_xy_m=layout.as_xy(centres),
        site_of_station=mounts.site,
        azimuth_deg=mounts.azimuth_deg,
        user_xy_m=layout.as_xy(users),
        indoor=drop.indoor,
        station_height_m=drop.station_m,
        user_height_m=drop.user_m,
        line_of_sight=drop.line_of_sight,
        station_names=names or _numbered(len(centres)),
        user_names=inputs.users.names
        if inputs.users
        else inputs.gain_users or _numbered(len(users)),
        station_of_user=home.astype(np.int64),
        gain_per_w=np.ascontiguousarray(10 ** ((gain_db + (30 - noise_dbm(settings))) / 10)),
        budget_w=10 ** ((power_dbm - 30) / 10),
        neighbours=_neighbours(settings, site_graph, mounts, centres, shifts, gain_db),
        antennas=counts.antennas,
        warnings=tuple(warnings),
        sketched=inputs.gain_db is not None and inputs.sites is None,
        users_sketched=users_sketched,
        wrap_shifts_m=shifts,
        scatter=drop.scatter,
    )


def noise_dbm(settings: NetworkSettings) -> float:
    """At a user's receiver, over the whole band."""
    thermal_dbm = _THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(settings.bandwidth_hz)
    return thermal_dbm + settings.noise_figure_db


def calibration_metrics_db(network: Network, settings: NetworkSettings) -> tuple[Floats, Floats]:
    """Each user's coupling gain and geometry SINR, as TR 38.901 §7.8.1 defines them."""
    own = np.arange(network.users), network.station_of_user
    heard = network.gain_per_w * network.budget_w
    signal, heard[own] = heard[own], 0
    ratios = network.gain_per_w[own], signal / (1 + heard.sum(axis=1))
    gain_db, sinr_db = 10 * np.log10(np.maximum(ratios, 1e-30))
    return gain_db + noise_dbm(settings) - 30, sinr_db


def _count_sites(settings: NetworkSettings, inputs: Inputs) -> int:
    sites = len(inputs.sites.names) if inputs.sites else settings.cells
    if inputs.users:
        _check_count("network.users", len(inputs.users.names), MAX_USERS, "users")
    if inputs.gain_db is not None:
        rows, columns = inputs.gain_db.shape
        wanted = (
            len(inputs.users.names) if inputs.users else rows,
            len(inputs.stations.mast) if inputs.stations else sites if inputs.sites else columns,
        )
        if wanted != (rows, columns):
            raise InputError.at(
                "network.gains",
                f"has {rows} users by {columns} sites, but the other files call for "
                f"{wanted[0]} by {wanted[1]}",
            )
        _check_count("network.gains", rows, MAX_USERS, "users")
        _check_count("network.gains", columns, MAX_CELLS, "sites")
        sites = int(inputs.stations.mast[-1]) + 1 if inputs.stations else columns
    _check_count("network.sites", sites, MAX_CELLS, "sites")
    if _wraps(settings, inputs) and (inputs.sites or inputs.gain_db is not None):
        raise InputError.at("network.wrap_around", "needs hexagons, not a file of sites or gains")
    if _wraps(settings, inputs) and settings.layout == "hall":
        raise InputError.at("network.wrap_around", "needs hexagons, not a hall")
    return sites


def _wraps(settings: NetworkSettings, inputs: Inputs) -> bool:
    """Channels that were made for a wrapped layout have the wrapping in them."""
    return settings.wrap_around and inputs.gains_key != "channel.replay"


def _check_count(key: str, count: int, limit: int, noun: str) -> None:
    if not 1 <= count <= limit:
        raise InputError.at(key, f"gives {count:,} {noun}; a run takes from 1 to {limit:,}")


def _place_sites(
    settings: NetworkSettings, inputs: Inputs, mounts: Mounts, shifts: tuple[complex, ...]
) -> tuple[Complexes, Graph]:
    radius_m = settings.cell_radius_m
    if inputs.sites:
        sites = layout.as_points(inputs.sites.xy_m)
    elif inputs.gain_db is not None:
        firsts = np.unique(mounts.site, return_index=True)[1]
        graph = overlap_graph(np.add.reduceat(10 ** (inputs.gain_db / 10), firsts, axis=1))
        return sketch_sites(graph, math.sqrt(3) * radius_m), graph
    elif settings.layout == "hall":
        sites = layout.hall_sites(settings.cells)
    else:
        sites = layout.hex_sites(settings.cells, radius_m)
    return sites, wrapped_graph(sites, shifts, radius_m) if shifts else gabriel_graph(sites)


def _neighbours(
    settings: NetworkSettings,
    site_graph: Graph,
    mounts: Mounts,
    centres: Complexes,
    shifts: tuple[complex, ...],
    gain_db: Floats,
) -> Graph:
    """Cells that adjoin, and the sectors of one site."""
    graph = site_graph
    if settings.cooperation == "site":
        graph = ((),) * len(centres)
    elif mounts.unaimed.any():
        graph = overlap_graph(10 ** (gain_db / 10))
    elif len(centres) > len(site_graph):
        sector_radius_m = settings.cell_radius_m / math.sqrt(3)
        graph = (
            wrapped_graph(centres, shifts, sector_radius_m) if shifts else gabriel_graph(centres)
        )
    return join_sectors(graph, mounts.site)


def _crowds(settings: NetworkSettings, mounts: Mounts) -> Ints:
    """How many users are dropped for each station."""
    key = "network.users_per_cell"
    counts = mounts.one_each(key, settings.users_per_cell, "cell").astype(np.int64)
    _check_count(key, int(counts.sum()), MAX_USERS, "users")
    return counts


def _generate_users(
    scenario: Scenario,
    inputs: Inputs,
    sites: Complexes,
    site_graph: Graph,
    mounts: Mounts,
    warnings: list[str],
) -> tuple[Complexes, Ints]:
    """The users' positions, and the station that each was dropped for."""
    settings, seed = scenario.network, scenario.seed
    counts = _crowds(settings, mounts)
    reach_m = settings.cell_radius_m, settings.min_distance_m
    if inputs.sites:
        users, cramped = layout.users_around_sites(
            seed, sites, site_graph, mounts.site, mounts.facing, counts, *reach_m
        )
        if cramped:
            warnings.append(
                f"{cramped} cell(s) are too small to keep their users network.min_distance_m "
                f"({settings.min_distance_m:g} m) from the site, so those users stand closer"
            )
    elif settings.layout == "hall":
        users = layout.users_in_hall(seed, sites[mounts.site], counts)
    else:
        users = layout.users_in_hexagons(seed, sites[mounts.site], mounts.facing, counts, *reach_m)
    return users, np.repeat(np.arange(len(counts)), counts)


def _joins_the_strongest(scenario: Scenario) -> bool:
    settings = scenario.network
    if settings.attachment != "auto":
        return settings.attachment == "strongest"
    # Under shadowing, or behind an antenna's pattern, the nearest is often not the one to join.
    return settings.shaped or scenario.channel.path_loss != "paper"


def _stronger_elsewhere(heard_dbm: Floats, home: Ints) -> list[str]:
    lost_db = heard_dbm.max(axis=1) - heard_dbm[np.arange(len(home)), home]
    if not (users := np.count_nonzero(lost_db > _NOTABLE_DB)):
        return []
    return [
        f"{users} of {len(home)} users stay in the cell that they were dropped in, though another "
        f"station is up to {lost_db.max():.0f} dB stronger there; set network.attachment to "
        "strongest, or to own-cell if that is meant"
    ]


def _sketch_users(
    gain_db: Floats, sites: Complexes, graph: Graph, mounts: Mounts, radius_m: float
) -> Complexes:
    """Positions for a drawing: a step away from each user's strongest site."""
    spacing_m = [
        np.abs(sites[list(others)] - site).min(initial=2 * radius_m)
        for site, others in zip(sites, graph, strict=True)
    ]
    best = gain_db.argmax(axis=1)
    site, facing, turn = mounts.site[best], mounts.drawn_facing[best], spread(len(best))
    step = np.where(facing == 0, turn, facing + 0.4 * turn)
    return np.asarray(sites[site] + 0.3 * np.array(spacing_m)[site] * step)


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))
