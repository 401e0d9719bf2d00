"""Radio settings that run, but probably not as they were meant to."""

import numpy as np

from netmimo.policies.interface.setup import Setup
from netmimo.radio.layout import as_points, distances_m
from netmimo.radio.path_loss import LAWS


def sees_no_elevation(setup: Setup) -> bool:
    """Whether no station has a height, so that every user is on the horizon."""
    channel, sites = setup.scenario.channel, setup.inputs.sites
    listed = sites is not None and np.isfinite(sites.height_m).any()
    return not (channel.path_loss in LAWS or channel.station_height_m or listed)


def radio_doubts(setup: Setup) -> list[str]:
    settings, network, doubts = setup.scenario.network, setup.network, []
    if settings.cooperation == "site" and 1 < network.sites == network.stations:
        doubts.append(
            "with network.cooperation site and one station on each site, every station works "
            f"alone; {_way_to_sectors(setup)}"
        )
    if setup.inputs.gains_key:
        return doubts
    if settings.sectors > 1 and not settings.directional:
        doubts.append(
            "with network.antenna.pattern omni, a site's sectors cover the same ground and "
            "interfere at full strength; leave the pattern out for the sector antenna of TR 38.901"
        )
    if settings.sectors == 1 and settings.directional:
        doubts.append(
            "with network.antenna.pattern 3gpp and one sector, each site covers only one "
            "direction; set network.sectors to 3 to cover the others"
        )
    if settings.antenna.elements > 1 and sees_no_elevation(setup):
        doubts.append(
            "stations have no height under channel.path_loss paper, so the antenna's column sees "
            "every user on the horizon; set channel.station_height_m"
        )
    return doubts + _beyond_the_law(setup)


def _way_to_sectors(setup: Setup) -> str:
    inputs = setup.inputs
    in_threes = not (inputs.sites or setup.network.stations % 3)
    if not inputs.gains_key or (inputs.gains_key == "channel.replay" and in_threes):
        return "set network.sectors to 3"
    return f"give network.sites a row for each station of {inputs.gains_key}, a site's at one place"


def _beyond_the_law(setup: Setup) -> list[str]:
    channel, network, doubts = setup.scenario.channel, setup.network, []
    hall = setup.scenario.network.layout == "hall" and not setup.inputs.sites
    if hall and not channel.path_loss.startswith("inh"):
        doubts.append(
            f"network.layout hall has channel.path_loss {channel.path_loss}, an outdoor law; "
            "an office's is inh"
        )
    if (law := LAWS.get(channel.path_loss)) is None:
        return doubts
    if channel.carrier_hz > law.highest_hz:
        doubts.append(
            f"channel.path_loss {channel.path_loss} holds up to {law.highest_hz / 1e9:g} GHz, and "
            f"is extrapolated to {channel.carrier_hz / 1e9:g} GHz"
        )
    away = as_points(network.user_xy_m - network.station_xy_m[network.station_of_user])
    if far := np.count_nonzero(distances_m(away, 0j, network.wrap_shifts_m) > law.furthest_m):
        doubts.append(
            f"channel.path_loss {channel.path_loss} holds up to {law.furthest_m:,g} m, and is "
            f"extrapolated for {far} of {network.users} users who are further from their station"
        )
    return doubts


def unused_site_columns(setup: Setup) -> list[str]:
    """What the site file says of its sectors, and this scenario does not ask for."""
    settings, sites = setup.scenario.network, setup.inputs.sites
    if sites is None or setup.inputs.stations or (sectors := sites.sectors) is None:
        return []
    if key := setup.inputs.gains_key:
        return [f"network.sites: its sectors' azimuths go unused, as {key} gives every link"]
    aimed = np.isfinite(sectors.azimuth_deg)
    masts, doubts = len(np.unique(sectors.mast[aimed])), []
    if settings.sectors > 1 and masts < len(sites.names):
        doubts.append(
            f"{len(sites.names) - masts} of {len(sites.names)} masts have no azimuth, and get "
            "three sectors in the usual directions"
        )
    if settings.sectors == 1 and (unused := aimed.sum() - masts * settings.directional):
        doubts.append(
            f"{unused} azimuth(s) go unused, as each mast is one station; set network.sectors to 3 "
            "for a sector at each, with its own height and power"
        )
    if settings.antenna.elements == 1 and np.nan_to_num(sectors.downtilt_deg).any():
        doubts.append(
            "its downtilts go unused, as they steer a column; set network.antenna.elements above 1"
        )
    return [f"network.sites: {doubt}" for doubt in doubts]
