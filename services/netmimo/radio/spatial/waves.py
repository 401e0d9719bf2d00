"""Each link's rays as plane waves: a size, and phases that step with time, frequency and port.

A phase is a 32-bit share of a turn, so its multiples wrap exactly, however long a run is. A grid's
step is stored halved, which lets ports and subbands lie evenly about their centre.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netmimo.arrays import Complexes, Ints, Singles
from netmimo.jit import ArrayRecord
from netmimo.radio.spatial.ports import (
    COLUMN_WAVELENGTHS,
    Panel,
    UserAntenna,
    couplings,
    mean_power,
    off_boresight_deg,
    sent_powers,
)
from netmimo.radio.spatial.rays import MOST_RAYS, RAYS, Rays, phasors
from netmimo.radio.spatial.scatter import Scatter

Phases = NDArray[np.int32]

LANES = 32
"""The kernel takes rays in multiples of this, and so reads past a link's last."""
_DEGREE = np.pi / 180
_COEFFICIENTS_AT_ONCE = 1_024


class Waves(ArrayRecord):
    """What a mast's stations share is stored once, from `first_shared`; the rest from `first`."""

    count: Ints  # (links,) of rays
    first_shared: Ints  # (links,)
    first: Ints  # (links,)
    per_slot: Phases  # shared, as are the next three
    per_half_subband: Phases
    per_half_row: Phases
    coupling: Singles  # (user's antennas × polarisations, real or imaginary, rays)
    per_half_column: Phases
    size: Singles  # gives a link a mean power of 1, over its ports and the user's antennas
    polarisations: int
    columns: int
    rows: int

    def covariance(self, links: Ints) -> Complexes:
        """(links, ports, ports) the long-term mean of h hᴴ, over the user's antennas too."""
        ports = self.polarisations * self.columns * self.rows
        result = np.empty((len(links), ports, ports), dtype=np.complex128)
        column, row = np.indices((self.columns, self.rows), dtype=np.int32).reshape(2, -1, 1)
        ray, at_once = np.arange(MOST_RAYS), max(_COEFFICIENTS_AT_ONCE // ports, 1)
        for start in range(0, len(links), at_once):
            link = links[start : start + at_once, None, None]
            own, shared = self.first[link] + ray, self.first_shared[link] + ray
            half_steps = self.per_half_column[own] * column + self.per_half_row[shared] * row
            steering = phasors(half_steps.astype(np.float32) * 2.0**-31)
            steering *= self.size[own] * (ray < self.count[link])
            real, imaginary = np.moveaxis(self.coupling[:, :, shared], 1, 0)
            # (user's antennas, polarisations, links, places, rays)
            field = ((real + 1j * imaginary) * steering).reshape(
                -1, self.polarisations, *steering.shape
            )
            field = field.swapaxes(1, 2).reshape(len(field), len(link), ports, -1)
            result[start : start + at_once] = (field @ field.conj().swapaxes(2, 3)).mean(axis=0)
        return result


def find_waves(
    scatter: Scatter,
    users: Ints,
    stations: Ints,
    turns_per_slot: float | None,
    subband_hz: float,
    receivers: Sequence[UserAntenna],
) -> Waves:
    """`stations` is (users, links). Without a Doppler shift, each ray's step is random."""
    panel, masts = Panel.of(scatter.scenario.network), list(scatter.masts())
    link_of = np.full((len(scatter.mounts.site), len(users)), -1)
    link_of[stations, np.arange(len(users))[:, None]] = np.arange(stations.size).reshape(
        stations.shape
    )
    rows_of = [np.flatnonzero((link_of[mast] >= 0).any(axis=0)) for mast in masts]
    # Room for the most rays that there could be. What stays unwritten takes no memory.
    shared_room = sum(map(len, rows_of)) * MOST_RAYS + LANES
    own_room, fields = stations.size * MOST_RAYS + LANES, len(receivers) * len(panel.slants_deg)
    waves = Waves(
        count=np.zeros(stations.size, dtype=np.int64),
        first_shared=np.zeros(stations.size, dtype=np.int64),
        first=np.zeros(stations.size, dtype=np.int64),
        per_slot=np.zeros(shared_room, dtype=np.int32),
        per_half_subband=np.zeros(shared_room, dtype=np.int32),
        per_half_row=np.zeros(shared_room, dtype=np.int32),
        coupling=np.zeros((fields, 2, shared_room), dtype=np.float32),
        per_half_column=np.zeros(own_room, dtype=np.int32),
        size=np.zeros(own_room, dtype=np.float32),
        polarisations=len(panel.slants_deg),
        columns=panel.columns,
        rows=panel.rows,
    )
    shared = own = slice(0, 0)
    for mast, rows in zip(masts, rows_of, strict=True):
        for part, rays in Rays.in_parts(scatter, mast[0], users[rows]):
            shared = slice(shared.stop, shared.stop + rays.power.size)
            received = _share(waves, shared, rays, panel, turns_per_slot, subband_hz, receivers)
            count = RAYS * np.bincount(rays.row)
            level = COLUMN_WAVELENGTHS / 2 * np.sin(rays.departure_zenith_deg * _DEGREE)
            for station, sent in zip(mast, sent_powers(scatter, rays, mast), strict=True):
                link = link_of[station, rows[part]]
                linked = link >= 0
                clusters, link = linked[rays.row], link[linked]
                own = slice(own.stop, own.stop + count[linked].sum())
                waves.count[link] = count[linked]
                waves.first_shared[link] = shared.start + (count.cumsum() - count)[linked]
                waves.first[link] = own.start + count[linked].cumsum() - count[linked]
                total = rays.totals(sent * received).astype(np.float32)
                waves.size[own] = np.sqrt(sent / total[rays.row, None])[clusters].ravel()
                aside = np.sin(off_boresight_deg(scatter, rays, station) * _DEGREE)
                waves.per_half_column[own] = _phases((level * aside)[clusters])
    return waves


def _share(
    waves: Waves,
    shared: slice,
    rays: Rays,
    panel: Panel,
    turns_per_slot: float | None,
    subband_hz: float,
    receivers: Sequence[UserAntenna],
) -> Singles:
    """Store what a mast's stations share. Returns the share of each ray that the user receives."""
    aside_deg = rays.arrival_azimuth_deg - rays.heading_deg[rays.row, None]
    ahead = np.sin(rays.arrival_zenith_deg * _DEGREE) * np.cos(aside_deg * _DEGREE)
    waves.per_slot[shared] = _phases(
        rays.uniform("step")
        if turns_per_slot is None
        else turns_per_slot * ahead.astype(np.float64)
    )
    if subband_hz:
        waves.per_half_subband[shared] = _phases(-subband_hz / 2 * rays.delay_s)
    if panel.rows > 1:
        upwards = np.cos(rays.departure_zenith_deg * _DEGREE)
        waves.per_half_row[shared] = _phases(panel.row_wavelengths / 2 * upwards)
    fields = couplings(rays, panel, receivers)
    for index, field in enumerate(fields):
        if wavelengths := receivers[index // len(panel.slants_deg)].ahead_wavelengths:
            field = field * phasors(wavelengths * ahead)
        waves.coupling[index, 0, shared] = field.real.ravel()
        waves.coupling[index, 1, shared] = field.imag.ravel()
    return mean_power(fields)


def _phases(turns: NDArray[np.floating[Any]]) -> Phases:
    return np.asarray(((turns - np.rint(turns)) * 2.0**31).astype(np.int32).ravel() << 1)
