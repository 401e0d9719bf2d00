"""The conditions that the keys under `network` and `channel` name."""

from operator import attrgetter
from typing import Any

import numpy as np

from netmimo.arrays import Floats
from netmimo.check.idle.facts import Facts, fills
from netmimo.check.radio_doubts import sees_no_elevation
from netmimo.inputs.gains.lists import sector_rows
from netmimo.policies.builtin.priced import PricedPolicy
from netmimo.policies.interface.setup import MAX_DENSE_CELLS
from netmimo.radio.clusters import find_clusters
from netmimo.radio.csi.type_2 import port_grid
from netmimo.radio.layout import as_points, distances_m
from netmimo.radio.links import find_links
from netmimo.radio.network import build_network
from netmimo.radio.path_loss import LAWS, NEAREST_M
from netmimo.radio.sectors import mount_stations
from netmimo.scenario.csi_keys import CsiSettings, timing
from netmimo.scenario.idle import RESTATED, Why
from netmimo.scenario.schema import NetworkSettings, Scenario

_USUAL = NetworkSettings()
_IN_HALL = "under network.layout hall"


def gains_given(facts: Facts, value: Any) -> str | None:
    key = facts.setup.inputs.gains_key
    return f"while {key} is given" if key else None


def antennas_from_replay(facts: Facts, value: int) -> Why | str | None:
    setup = facts.setup
    if setup.inputs.gains_key != "channel.replay":
        return None
    held = setup.network.antennas
    return RESTATED if value == held else f"while channel.replay gives {held} antenna(s)"


def _reads_ports(facts: Facts) -> bool:
    """Whether the correlation between the rays' ports counts: in the fading, or in forecasts."""
    forecasts = issubclass(facts.policy, PricedPolicy) and facts.setup.network.antennas > 1
    return forecasts or not facts.scenario.channel.replay


def no_rays(facts: Facts, value: Any) -> str | None:
    scenario = facts.scenario
    if scenario.channel.fading != "3gpp":
        return "unless channel.fading is 3gpp"
    # Under a replay of fading, the rays still give the antennas' mean gains.
    plain = not scenario.network.shaped and scenario.network.antenna.polarisations == 1
    replaced = facts.setup.inputs.gains_key or (plain and not _reads_ports(facts))
    return "while channel.replay is given" if replaced else None


def no_hexagons(facts: Facts, value: float) -> Why | str | None:
    network = facts.scenario.network
    if key := facts.setup.inputs.gains_key:
        return Why(f"while {key} is given", ("the drawn layout",))
    if network.sites and network.users:
        return "while network.sites and network.users are given"
    return _IN_HALL if network.layout == "hall" and not network.sites else None


def stations_from_file(facts: Facts, value: int) -> Why | str | None:
    inputs, network = facts.setup.inputs, facts.setup.network
    if inputs.gains_key == "channel.replay":
        if inputs.sites and (not inputs.stations or sector_rows(inputs.sites, network.stations)):
            reason = "while network.sites places each station of channel.replay"
            return RESTATED if network.stations == value * network.sites else reason
        uneven = f"while channel.replay has {network.stations} station(s), not {value} to a site"
        return None if inputs.stations else uneven
    if inputs.gains_key:
        return gains_given(facts, value)
    pattern = facts.scenario.network.antenna.pattern
    return RESTATED if network.sites == network.stations and pattern == "3gpp" else None


def single_element(facts: Facts, value: float) -> str | None:
    single = facts.scenario.network.antenna.elements == 1
    return "on a single element; raise network.antenna.elements" if single else None


def _tilts_deg(facts: Facts) -> Floats:
    """Each station's from the site file, or NaN."""
    setup = facts.setup
    return mount_stations(facts.scenario.network, setup.inputs, setup.network.sites).downtilt_deg


def elements_in_phase(facts: Facts, value: float) -> str | None:
    channel, rows = facts.scenario.channel, facts.scenario.network.antenna.port_rows
    if rows > 1 and channel.fading == "3gpp" and _reads_ports(facts):
        return None
    if reason := single_element(facts, value):
        return reason
    tilts_deg = np.nan_to_num(_tilts_deg(facts), nan=facts.scenario.network.antenna.downtilt_deg)
    level = sees_no_elevation(facts.setup) and not tilts_deg.any()
    return "while every user is on the horizon, where the column points" if level else None


def tilts_from_file(facts: Facts, value: float) -> str | None:
    return "while network.sites gives every sector's downtilt" if fills(_tilts_deg(facts)) else None


def no_partner_off_site(facts: Facts, value: str) -> str | None:
    setup, size = facts.setup, facts.scenario.network.max_cluster_size
    if setup.network.sites == 1:
        return "on a single site"
    if size == 1 and not setup.serving_sets:
        return "while network.max_cluster_size is 1"
    # Under sparse interference a possible partner's link fades, however weak it is.
    dense = setup.near_stations >= setup.network.stations
    return facts.alone if facts.refuses_clusters and dense else None


def nobody_kept_away(facts: Facts, value: float) -> str | None:
    keys = facts.scenario.network
    if not keys.users and (keys.sites or keys.layout != "hall"):
        return None
    # It is also the least distance that the path-loss law is given.
    network = facts.setup.network
    users, sites = as_points(network.user_xy_m), as_points(network.station_xy_m)
    law = LAWS.get(facts.scenario.channel.path_loss)
    nearest_m = law.nearest_m if law else NEAREST_M
    if value < nearest_m and any(
        distances_m(users, site, network.wrap_shifts_m).min() < nearest_m for site in sites
    ):
        return None
    return "while network.users is given" if keys.users else _IN_HALL


def same_clusters(facts: Facts, value: int) -> Why | str | None:
    setup = facts.setup
    if setup.full_cooperation:
        return facts.under_policy
    if facts.refuses_clusters:
        # Under sparse interference a possible partner's link fades, however weak it is.
        if setup.near_stations < setup.network.stations:
            usual = find_clusters(setup.network, _USUAL.max_cluster_size)
            links = (setup.links, find_links(setup.network, usual, setup.near_stations))
            if any(each.station.shape[1] > setup.near_stations for each in links):
                return None
        return facts.alone
    largest = setup.positions if setup.serving_sets else int(setup.clusters.size.max())
    if value > largest and largest <= _USUAL.max_cluster_size:
        return f"here: no cluster of this network has more than {largest} station(s)"
    most = setup.network.stations
    if facts.scenario.network.cooperation == "site":
        most = np.bincount(setup.network.site_of_station).max()
    return RESTATED if value == most < _USUAL.max_cluster_size else None


def powers_from_file(facts: Facts, value: Any) -> Why | None:
    sites = facts.setup.inputs.sites
    # The site file's reader has warned, as it does when only some masts have a power.
    return Why("") if sites and fills(sites.power_dbm) else None


def nothing_to_wrap(facts: Facts, value: bool) -> Why | str | None:
    network = facts.setup.network
    users = as_points(network.user_xy_m)  # Those of a file may stand beyond the one hexagon.
    inside = np.array_equal(distances_m(users, 0j, network.wrap_shifts_m), np.abs(users))
    why = Why("on a single cell", ("the shifts listed",))
    return why if network.sites == 1 and inside else None


def same_links(facts: Facts, value: str) -> Why | str | None:
    setup = facts.setup
    if (value == "dense") == (setup.network.stations <= MAX_DENSE_CELLS):
        return RESTATED
    if value == "sparse" and not setup.links.sparse:
        return "here: every station is among a user's network.near_stations, or could serve it"
    return None


def no_far_station(facts: Facts, value: int) -> str | None:
    setup, mode = facts.setup, facts.scenario.network.interference
    if setup.full_cooperation:
        return facts.under_policy
    if mode == "dense" or (mode == "auto" and setup.network.stations <= MAX_DENSE_CELLS):
        return "under dense interference; set network.interference to sparse"
    if setup.network.stations <= _USUAL.near_stations and not setup.links.sparse:
        return "here: every station is near every user"
    return None


def no_3gpp_law(facts: Facts, value: Any) -> str | None:
    if key := facts.setup.inputs.gains_key:
        return f"while {key} is given"
    law = facts.scenario.channel.path_loss
    return None if law in LAWS else f"under channel.path_loss {law}"


def no_walls(facts: Facts, value: float) -> str | None:
    name = facts.scenario.channel.path_loss
    if not LAWS[name].buildings:
        return f"under channel.path_loss {name}, whose stations are indoors too"
    return None


def no_high_loss_wall(facts: Facts, value: float) -> str | None:
    name = facts.scenario.channel.path_loss
    if (buildings := LAWS[name].buildings) and not buildings.high_loss:
        return f"under channel.path_loss {name}, which has only the low-loss wall"
    return None if facts.setup.network.indoor.any() else "while no user is indoors"


def drawn_alike(facts: Facts, value: Any) -> Why | None:
    """The key's default gives the same gains, and the same station to each user."""
    ours, usual = facts.setup.network, {facts.key: attrgetter(facts.key)(Scenario())}
    theirs = build_network(facts.scenario.with_settings(usual), facts.setup.inputs)
    alike = ours.has_cells_of(theirs) and np.array_equal(ours.gain_per_w, theirs.gain_per_w)
    return RESTATED if alike else None


def every_beam_reported(facts: Facts, value: int) -> Why | str | None:
    _, columns, rows = port_grid(facts.scenario, facts.setup.network.antennas)
    if min(value, CsiSettings().beams) < (beams := columns * rows):
        return None
    return RESTATED if value == beams else f"here: a station's ports form only {beams} beam(s)"


def no_law_or_doppler(facts: Facts, value: float) -> str | None:
    if facts.scenario.csi.nominal_speed_m_per_s and timing(facts.scenario).taps > 1:
        return None
    if facts.scenario.channel.replay:
        return no_3gpp_law(facts, value)
    if facts.scenario.channel.speed_m_per_s or not (reason := no_3gpp_law(facts, value)):
        return None
    return f"{reason}, unless channel.speed_m_per_s is above 0"


def masts_have_heights(facts: Facts, value: float) -> Why | str | None:
    sites, model = facts.setup.inputs.sites, LAWS.get(facts.scenario.channel.path_loss)
    if sites and fills(sites.height_m):
        return "while network.sites gives every mast's height"
    return RESTATED if model and value == model.station_height_m else None


def user_height_unused(facts: Facts, value: float) -> Why | str | None:
    inputs = facts.setup.inputs
    if inputs.users and fills(inputs.users.height_m):
        return "while network.users gives every user's height"
    if sees_no_elevation(facts.setup):
        reason = "under channel.path_loss paper, unless stations have a height too"
        return Why(reason, ("the heights listed",))
    return None
