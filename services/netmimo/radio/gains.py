"""Mean gain of every link, from positions, antennas and the scenario's propagation model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats
from netmimo.inputs.contents import Inputs
from netmimo.radio.antenna import column_gain_db, element_gain_db
from netmimo.radio.indoor import Indoors, draw_indoors
from netmimo.radio.layout import offsets_m
from netmimo.radio.path_loss import LAWS, NEAREST_M, Law, Paths, paper_loss_db
from netmimo.radio.sectors import Mounts
from netmimo.radio.shadowing import shadowing
from netmimo.radio.spatial.ports import antenna_gain_db
from netmimo.radio.spatial.scatter import Scatter
from netmimo.radio.streams import Purpose, generator
from netmimo.scenario.per_row import filled
from netmimo.scenario.schema import NetworkSettings, Scenario

_LOWEST_STATION_M = 1.1
_INDOOR_LAYER = 2  # of shadowing, after those with line of sight and without


@dataclass(frozen=True)
class Drop:
    """Mean gains, and the heights and draws from which they came."""

    gain_db: Floats  # (users, stations) from one port
    indoor: Bools  # (users,)
    station_m: Floats  # (stations,) above the ground; NaN if unknown, as for users
    user_m: Floats
    line_of_sight: Bools  # (users, sites), or (users, 0) without a law that knows of it
    scatter: Scatter | None = None  # under 3GPP's fading


def given_drop(gain_db: Floats, inputs: Inputs, mounts: Mounts) -> Drop:
    """Where a file gives the gains, only the lists of sites and users can give heights."""
    users = len(gain_db)
    user_m = inputs.users.height_m if inputs.users else np.full(users, np.nan)
    nobody = np.zeros(users, np.bool_)
    return Drop(gain_db, nobody, mounts.height_m, user_m, np.zeros((users, 0), np.bool_))


def draw_drop(
    scenario: Scenario,
    inputs: Inputs,
    sites: Complexes,
    mounts: Mounts,
    users: Complexes,
    shifts: Sequence[complex],
    warnings: list[str],
) -> Drop:
    """Adds to `warnings`."""
    settings, channel = scenario.network, scenario.channel
    law = LAWS.get(channel.path_loss)
    indoors = draw_indoors(scenario, law.buildings if law else None, len(users))
    usual_m = channel.station_height_m or (law.station_height_m if law else np.nan)
    station_m = filled(mounts.height_m, usual_m, len(mounts.site))
    user_m = filled(
        inputs.users.height_m if inputs.users else None,
        channel.user_height_m + indoors.floor_m,
        len(users),
    )
    propagation = None
    if law:
        station_m, user_m = _covered_heights(scenario, law, station_m, user_m, indoors, warnings)
        propagation = _Propagation(scenario, law, indoors, users, len(sites))
    nearest_m = min(law.nearest_m if law else NEAREST_M, settings.min_distance_m)
    downtilt_deg = filled(mounts.downtilt_deg, settings.antenna.downtilt_deg, len(mounts.site))

    gain_db = np.empty((len(users), len(mounts.site)))
    clear = np.zeros((len(users), len(sites) if law else 0), dtype=np.bool_)
    facing, places = mounts.facing, list(zip(mounts.site.tolist(), station_m.tolist(), strict=True))
    for (site, height_m), stations in groupby(range(len(places)), places.__getitem__):
        away = offsets_m(users, sites[site], shifts)
        ground_m = np.maximum(np.abs(away), nearest_m)
        rise_m = np.nan_to_num(height_m - user_m)
        if propagation:
            paths = Paths(ground_m, height_m, user_m, channel.carrier_hz)
            loss_db, clear[:, site] = propagation.loss_db(site, paths)
        else:
            loss_db = paper_loss_db(np.hypot(ground_m, rise_m))
        for station in stations:
            gain_db[:, station] = -loss_db
            if channel.fading != "3gpp":
                aim = facing[station], downtilt_deg[station]
                gain_db[:, station] += _port_gain_db(settings, away, rise_m, *aim)
    scatter = None
    if channel.fading == "3gpp":
        mounts = replace(mounts, height_m=station_m, downtilt_deg=downtilt_deg)
        scatter = Scatter.draw(
            scenario, sites, tuple(shifts), mounts, users, user_m, indoors.indoor, clear
        )
        gain_db += antenna_gain_db(scatter)
    return Drop(gain_db, indoors.indoor, station_m, user_m, clear, scatter)


def _port_gain_db(
    settings: NetworkSettings, away: Complexes, rise_m: Floats, facing: complex, downtilt_deg: float
) -> Floats | float:
    """Along the straight line to each user."""
    antenna = settings.antenna
    if not settings.shaped:
        return 0.0
    below_deg = np.degrees(np.arctan2(rise_m, np.abs(away)))
    gain_db = np.zeros(len(away))
    if antenna.elements > 1:
        spacing = antenna.spacing_wavelengths
        gain_db += column_gain_db(below_deg, downtilt_deg, antenna.elements, spacing)
    if settings.directional:
        gain_db += element_gain_db(below_deg, np.angle(away / facing, deg=True))
    return gain_db


def _covered_heights(
    scenario: Scenario,
    law: Law,
    station_m: Floats,
    user_m: Floats,
    indoors: Indoors,
    warnings: list[str],
) -> tuple[Floats, Floats]:
    lowest_m, outdoors_m = law.user_heights_m
    indoors_m = law.buildings.highest_user_m if law.buildings else outdoors_m
    covered_m = np.clip(user_m, lowest_m, np.where(indoors.indoor, indoors_m, outdoors_m))
    if moved := np.sum(station_m < _LOWEST_STATION_M) + np.sum(covered_m != user_m):
        higher = f", or {indoors_m:g} m for those that channel.indoor_share puts indoors"
        warnings.append(
            f"{moved} height(s) are outside what {scenario.channel.path_loss} covers here, and "
            f"were moved to its limits: at least {lowest_m:g} m, and for users at most "
            f"{outdoors_m:g} m{higher * (indoors_m > outdoors_m)}"
        )
    return np.maximum(station_m, _LOWEST_STATION_M), covered_m


class _Propagation:
    """One drop under a law. Its draws belong to a site, so that sectors share them."""

    def __init__(
        self, scenario: Scenario, law: Law, indoors: Indoors, users: Complexes, sites: int
    ) -> None:
        self._seed, self._law, self._indoors = scenario.seed, law, indoors
        self._fixed_sight = scenario.channel.line_of_sight
        # Standard normals, with line of sight and without. Indoors the two are one.
        self._fields = np.zeros((2, len(users), sites))
        if not scenario.channel.shadowing:
            return
        inside, outside = indoors.indoor, ~indoors.indoor
        for layer, apart_m in enumerate(law.decorrelation_m):
            self._fields[layer, outside] = shadowing(
                self._seed, layer, users[outside], sites, apart_m
            )
        if law.buildings and inside.any():
            self._fields[:, inside] = shadowing(
                self._seed, _INDOOR_LAYER, users[inside], sites, law.buildings.decorrelation_m
            )

    def loss_db(self, site: int, paths: Paths) -> tuple[Floats, Bools]:
        """With which users have line of sight."""
        law, indoors, users = self._law, self._indoors, len(paths.ground_m)
        if paths.user_m.max() > law.user_heights_m[1]:
            draws = generator(self._seed, Purpose.LINE_OF_SIGHT, site, 1).random((users, 2))
            paths = replace(paths, clutter_m=law.clutter_m(paths, draws))
        indoor_db = law.buildings.shadowing_db if law.buildings else 0.0
        losses_db = [
            loss_db + np.where(indoors.indoor, indoor_db, deviation_db) * field[:, site]
            for loss_db, deviation_db, field in zip(
                law.losses_db(paths), law.deviations_db(paths), self._fields, strict=True
            )
        ]
        outside_m = np.maximum(paths.ground_m - indoors.depth_m, 0)
        luck = generator(self._seed, Purpose.LINE_OF_SIGHT, site).random(users)
        clear = luck < law.sight_probability(outside_m, paths.user_m)
        if self._fixed_sight is not None:
            clear[:] = self._fixed_sight
        return np.asarray(np.where(clear, *losses_db) + indoors.loss_db), clear
