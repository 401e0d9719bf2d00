"""The antennas at both ends of the rays, and the mean gain that they give a link."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from netmimo.arrays import Floats, Singles
from netmimo.radio.antenna import column_gain, element_gain_db
from netmimo.radio.spatial.rays import Phasors, Rays, from_db, wrapped_deg
from netmimo.radio.spatial.scatter import Scatter
from netmimo.scenario.schema import NetworkSettings

COLUMN_WAVELENGTHS = 0.5


class UserAntenna(NamedTuple):
    """An isotropic one."""

    slant_deg: float = 0.0  # from the vertical
    ahead_wavelengths: float = 0.0  # along the user's heading


VERTICAL = (UserAntenna(),)


class Panel(NamedTuple):
    """A station's ports, numbered as (polarisation, column, row), as 3GPP's codebooks have them."""

    slants_deg: tuple[float, ...]
    columns: int  # from right to left, looking along the boresight
    rows: int  # upwards
    row_wavelengths: float

    @classmethod
    def of(cls, settings: NetworkSettings) -> "Panel":
        antenna = settings.antenna
        return cls(
            (45.0, -45.0) if antenna.polarisations == 2 else (0.0,),
            settings.antennas // (antenna.polarisations * antenna.port_rows),
            antenna.port_rows,
            antenna.elements * antenna.spacing_wavelengths,
        )


def off_boresight_deg(scatter: Scatter, rays: Rays, station: int) -> Singles:
    """Anticlockwise. The panel of an omnidirectional station faces north."""
    boresight_deg = 90 - float(np.nan_to_num(scatter.mounts.azimuth_deg[station]))
    return wrapped_deg(rays.departure_azimuth_deg - boresight_deg)


def sent_powers(scatter: Scatter, rays: Rays, stations: Sequence[int]) -> Iterator[Singles]:
    """For each station of the rays' mast: their powers, times a port's gain along each."""
    settings, last_tilt_deg, power = scatter.scenario.network, None, rays.power
    antenna = settings.antenna
    # The formulas for the straight line serve here too, and keep single precision.
    below_deg: Any = rays.departure_zenith_deg - 90
    for station in stations:
        tilt_deg: Any = np.float32(scatter.mounts.downtilt_deg[station])
        if antenna.elements > 1 and tilt_deg != last_tilt_deg:
            gain = column_gain(below_deg, tilt_deg, antenna.elements, antenna.spacing_wavelengths)
            power, last_tilt_deg = np.asarray(rays.power * gain, dtype=np.float32), tilt_deg
        if settings.directional:
            aside_deg: Any = off_boresight_deg(scatter, rays, station)
            yield np.asarray(power * from_db(element_gain_db(below_deg, aside_deg)))
        else:
            yield power


def couplings(rays: Rays, panel: Panel, receivers: Sequence[UserAntenna]) -> list[Phasors]:
    """For each of the user's antennas in turn, from each polarisation of the ports."""
    return [
        rays.coupling(each.slant_deg, slant) for each in receivers for slant in panel.slants_deg
    ]


def mean_power(fields: Sequence[Phasors]) -> Singles:
    return np.asarray(sum(field.real**2 + field.imag**2 for field in fields) / len(fields))


def antenna_gain_db(scatter: Scatter, receivers: Sequence[UserAntenna] = VERTICAL) -> Floats:
    """(users, stations) over all rays, between the mean port and the mean antenna of the user.

    It has the pattern and the loss by polarisation, as has the RSRP of TR 36.873 §8.1.
    """
    panel, users = Panel.of(scatter.scenario.network), np.arange(len(scatter.users))
    slanted = any(panel.slants_deg) or any(each.slant_deg for each in receivers)
    gain = np.ones((len(users), len(scatter.mounts.site)))
    for stations in scatter.masts() if slanted or scatter.scenario.network.shaped else ():
        for part, rays in Rays.in_parts(scatter, stations[0], users):
            received = mean_power(couplings(rays, panel, receivers)) if slanted else np.float32(1)
            for station, sent in zip(stations, sent_powers(scatter, rays, stations), strict=True):
                gain[part, station] = rays.totals(sent * received)
    return np.asarray(10 * np.log10(gain))
