"""The stations on each site: where they point, and what a site file says of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.inputs.contents import Inputs, Sites
from netmimo.radio.layout import distances_m, heading, offsets_m
from netmimo.scenario.per_row import one_each
from netmimo.scenario.schema import NetworkSettings

# TR 38.901 turns 30°, 150° and 270° from a hall's long side. On hexagons each faces a neighbour.
_BEARINGS_DEG = {"hexagons": (30.0, 150.0, 270.0), "hall": (60.0, 180.0, 300.0)}
_LONE_SPACING_M = 500.0


@dataclass(frozen=True)
class Mounts:
    """Each is (stations,), in the order of sites. NaN stands where no file gives a value."""

    site: Ints
    azimuth_deg: Floats  # clockwise from north; NaN if omnidirectional
    downtilt_deg: Floats
    height_m: Floats
    power_dbm: Floats

    @property
    def facing(self) -> Complexes:
        """A unit step along each boresight, and 0 where there is none."""
        return np.asarray(np.isfinite(self.azimuth_deg) * heading(np.nan_to_num(self.azimuth_deg)))

    @property
    def unaimed(self) -> Bools:
        """The sectors of a file of gains or channels that have no azimuth."""
        return np.asarray(np.isnan(self.azimuth_deg) & (np.bincount(self.site)[self.site] > 1))

    @property
    def drawn_facing(self) -> Complexes:
        """Like `facing`, but unaimed sectors are spread round their mast, for a map to show."""
        turns = self._numbers / np.bincount(self.site)[self.site]
        return np.where(self.unaimed, heading(30 + 360 * turns), self.facing)

    @property
    def _numbers(self) -> Ints:
        """Each station's place on its site, from 0."""
        return np.arange(len(self.site)) - np.searchsorted(self.site, self.site)

    def one_each(self, key: str, value: float | Sequence[float], noun: str) -> Floats:
        """A setting for each station. A list with one number for each site serves its sectors."""
        stations, sites = len(self.site), int(self.site[-1]) + 1
        if isinstance(value, Sequence) and sites < stations:
            if len(value) == sites:
                return np.array(value, dtype=np.float64)[self.site]
            noun = f"site ({sites}) or each sector"
        return one_each(key, value, stations, noun)

    def strongest(
        self, heard_dbm: Floats, users: Complexes, sites: Complexes, shifts: Sequence[complex]
    ) -> Ints:
        """Each user's station. Of a site's sectors that tie, it is the one that faces the user."""
        best = heard_dbm.argmax(axis=1)
        if len(self.site) == len(sites):
            return np.asarray(best)
        tied = heard_dbm == heard_dbm.max(axis=1, keepdims=True)
        tied &= self.site == self.site[best, None]
        away = offsets_m(users - sites[self.site[best]], 0j, shifts)
        ahead_m = np.outer(away.real, self.facing.real) + np.outer(away.imag, self.facing.imag)
        return np.asarray(np.where(tied, ahead_m, -np.inf).argmax(axis=1))

    def names(self, site_names: tuple[str, ...]) -> tuple[str, ...]:
        """The site's name, with the azimuth or else a number where it has several sectors."""
        shared = np.bincount(self.site)[self.site] > 1
        marks = (
            f"/{number}" if np.isnan(azimuth_deg) else f"/{azimuth_deg:g}°"
            for number, azimuth_deg in zip(self._numbers + 1, self.azimuth_deg, strict=True)
        )
        return tuple(
            site_names[site] + mark if several else site_names[site]
            for site, mark, several in zip(self.site, marks, shared, strict=True)
        )


def mount_stations(settings: NetworkSettings, inputs: Inputs, sites: int) -> Mounts:
    """A file's own sectors on each mast that has azimuths, and the usual ones elsewhere."""
    if own := inputs.stations:
        columns = own.mast, own.azimuth_deg, own.downtilt_deg, own.height_m, own.power_dbm
        rows = np.column_stack(columns)
    else:
        rows = _by_site(settings, inputs, sites)
    site, azimuth_deg, downtilt_deg, height_m, power_dbm = rows.T
    site = site.astype(np.int64)
    if masts := inputs.sites:
        height_m = np.where(np.isnan(height_m), masts.height_m[site], height_m)
        power_dbm = np.where(np.isnan(power_dbm), masts.power_dbm[site], power_dbm)
    return Mounts(site, azimuth_deg, downtilt_deg, height_m, power_dbm)


def _by_site(settings: NetworkSettings, inputs: Inputs, sites: int) -> Floats:
    """(stations, 5) in the order of the fields of `Mounts`."""
    usual_deg = _BEARINGS_DEG["hexagons" if inputs.sites else settings.layout][: settings.sectors]
    if inputs.gain_db is not None or not (settings.sectors > 1 or settings.directional):
        usual_deg = (np.nan,)  # A matrix of gains has its antennas in it already.
    rows = []
    for site in range(sites):
        listed = _listed(inputs.sites, site)
        if np.isnan(usual_deg[0]) or np.isnan(listed[0, 0]):
            listed = np.array([(deg, listed[0, 1], np.nan, np.nan) for deg in usual_deg])
        elif settings.sectors == 1:
            listed = listed[:1]
        rows.append(np.column_stack([np.full(len(listed), site), listed]))
    return np.vstack(rows)


def _listed(masts: Sites | None, site: int) -> Floats:
    """(rows, 4) azimuth, downtilt, height and power, as the file has them."""
    if masts is None or (sectors := masts.sectors) is None:
        return np.full((1, 4), np.nan)
    columns = sectors.azimuth_deg, sectors.downtilt_deg, sectors.height_m, sectors.power_dbm
    return np.column_stack([column[sectors.mast == site] for column in columns])


def cell_centres(sites: Complexes, mounts: Mounts, shifts: tuple[complex, ...]) -> Complexes:
    """The middle of the ground that each station serves.

    A sector's lies along its boresight, a third of the way to the nearest site. On hexagons those
    points form a finer hexagonal grid, so that a sector has six neighbours as a plain cell has.
    """
    if not (facing := mounts.drawn_facing).any():
        return sites[mounts.site]
    spacing_m = np.empty(len(sites))
    for index, site in enumerate(sites):
        apart_m = np.append(distances_m(sites, site, shifts), np.abs(shifts))
        spacing_m[index] = apart_m[apart_m > 0].min() if apart_m.any() else _LONE_SPACING_M
    return np.asarray(sites[mounts.site] + facing * spacing_m[mounts.site] / 3)
