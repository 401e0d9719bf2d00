"""Mean path gain of every link, from positions and the scenario's propagation model."""

from collections.abc import Sequence

import numpy as np

from netmimo.arrays import Complexes, Floats
from netmimo.inputs.contents import Inputs
from netmimo.radio.layout import distances_m
from netmimo.radio.path_loss import URBAN_MODELS, paper_loss_db, shadowing
from netmimo.radio.streams import Purpose, generator
from netmimo.scenario.per_row import filled
from netmimo.scenario.schema import Scenario

NEAREST_M = 10.0  # No law holds closer to a mast than this.
_LOWEST_M, _HIGHEST_USER_M = 1.1, 13.0


def path_gain_db(
    scenario: Scenario,
    inputs: Inputs,
    sites: Complexes,
    users: Complexes,
    shifts: Sequence[complex],
    warnings: list[str],
) -> Floats:
    """(users, stations) gain, shadowing included. Adds to `warnings`."""
    channel = scenario.channel
    model = URBAN_MODELS.get(channel.path_loss)
    usual_m = channel.station_height_m or (model.station_height_m if model else np.nan)
    station_m = filled(inputs.sites.height_m if inputs.sites else None, usual_m, len(sites))
    user_m = filled(
        inputs.users.height_m if inputs.users else None, channel.user_height_m, len(users)
    )
    nearest_m = min(NEAREST_M, scenario.network.min_distance_m)
    grounds_m = (np.maximum(distances_m(users, site, shifts), nearest_m) for site in sites)
    gain_db = np.empty((len(users), len(sites)))

    if model is None:
        for station, ground_m in enumerate(grounds_m):
            rise_m = np.nan_to_num(station_m[station] - user_m)
            gain_db[:, station] = -paper_loss_db(np.hypot(ground_m, rise_m))
        return gain_db

    moved = np.sum(station_m < _LOWEST_M) + np.sum(
        (user_m < _LOWEST_M) | (user_m > _HIGHEST_USER_M)
    )
    if moved:
        warnings.append(
            f"{moved} height(s) are outside what {channel.path_loss} covers here, and were moved "
            f"to its limits: at least {_LOWEST_M:g} m, and for users at most {_HIGHEST_USER_M:g} m"
        )
    station_m = np.maximum(station_m, _LOWEST_M)
    user_m = np.clip(user_m, _LOWEST_M, _HIGHEST_USER_M)
    fields = [
        shadowing(scenario.seed, layer, users, len(sites), decorrelation_m)
        for layer, decorrelation_m in enumerate(model.decorrelation_m if channel.shadowing else ())
    ]
    for station, ground_m in enumerate(grounds_m):
        losses_db = model.losses_db(ground_m, station_m[station], user_m, channel.carrier_hz)
        for loss_db, deviation_db, field in zip(
            losses_db, model.shadowing_db, fields, strict=False
        ):
            loss_db += deviation_db * field[:, station]
        draws = generator(scenario.seed, Purpose.LINE_OF_SIGHT, station).random(len(users))
        gain_db[:, station] = -np.where(draws < model.sight_probability(ground_m), *losses_db)
    return gain_db
