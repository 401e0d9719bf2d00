"""How widely a link's power is spread over delay and angle, without antenna patterns."""

from typing import NamedTuple

import numpy as np

from netmimo.arrays import Floats, Ints, Singles
from netmimo.radio.spatial.rays import RAYS, Rays
from netmimo.radio.spatial.scatter import Scatter


class Spreads(NamedTuple):
    """Each is (users,). Azimuth and zenith, of departure and arrival."""

    delay_spread_s: Floats
    asd_deg: Floats
    zsd_deg: Floats
    asa_deg: Floats
    zsa_deg: Floats


def link_spreads(scatter: Scatter, station_of_user: Ints) -> Spreads:
    """Root mean squares over the rays of each user's link to the given station."""
    spreads = np.empty((len(Spreads._fields), len(station_of_user)))
    for stations in scatter.masts():
        users = np.flatnonzero(np.isin(station_of_user, stations))
        for _, rays in Rays.in_parts(scatter, stations[0], users):
            power, delay_s = _by_user(rays, rays.power), _by_user(rays, rays.delay_s)
            power /= power.sum(axis=1, keepdims=True)
            delay_s -= (power * delay_s).sum(axis=1, keepdims=True)
            angles_deg = (
                rays.departure_azimuth_deg,
                rays.departure_zenith_deg,
                rays.arrival_azimuth_deg,
                rays.arrival_zenith_deg,
            )
            spreads[:, rays.users] = [
                np.sqrt((power * delay_s**2).sum(axis=1)),
                *(angle_spread_deg(power, _by_user(rays, each)) for each in angles_deg),
            ]
    return Spreads(*spreads)


def angle_spread_deg(power: Floats, angle_deg: Floats) -> Floats:
    """The circular spread of TR 25.996 annex A: the least, wherever the circle is cut open.

    Both are (links, rays). A link's powers sum to 1, and its angles span at most one turn.
    """
    order = np.argsort(angle_deg, axis=1)
    power, angle_deg = (np.take_along_axis(each, order, axis=1) for each in (power, angle_deg))
    # A cut after a ray moves it, and all before it, a turn on.
    moved, moment = np.cumsum(power, axis=1), np.cumsum(power * angle_deg, axis=1)
    mean = moment[:, -1:] + 360 * moved
    square = (power * angle_deg**2).sum(axis=1, keepdims=True) + 720 * moment + 360**2 * moved
    return np.asarray(np.sqrt(np.maximum((square - mean**2).min(axis=1), 0)))


def _by_user(rays: Rays, values: Singles) -> Floats:
    padded = np.zeros((*rays.live.shape, RAYS))
    padded[rays.live] = values
    return padded.reshape(len(padded), -1)
