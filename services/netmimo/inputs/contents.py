"""What a scenario's files say, once read."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints
from netmimo.inputs.account import Account
from netmimo.inputs.snapshots import Snapshots


@dataclass(frozen=True)
class Sectors:
    """Antennas on masts. A mast may have several."""

    mast: Ints  # index into Sites
    azimuth_deg: Floats  # clockwise from north, in [0, 360); this and the next are NaN if absent
    downtilt_deg: Floats  # below the horizon
    height_m: Floats
    power_dbm: Floats
    names: tuple[str, ...] = ()

    def only(self, kept: Ints) -> "Sectors":
        columns = (self.azimuth_deg, self.downtilt_deg, self.height_m, self.power_dbm)
        azimuth_deg, downtilt_deg, height_m, power_dbm = (column[kept] for column in columns)
        names = self.names and tuple(self.names[row] for row in kept)
        return Sectors(self.mast[kept], azimuth_deg, downtilt_deg, height_m, power_dbm, names)


@dataclass(frozen=True)
class Sites:
    """Masts, after filtering and merging. An optional column is NaN where a row has no value."""

    xy_m: Floats  # (stations, 2), east and north
    names: tuple[str, ...]
    power_dbm: Floats
    height_m: Floats
    rows: Sectors  # the file's rows of these masts, in its order
    labels: tuple[tuple[str, ...], ...]  # those rows' names, from each column that holds some
    # One for each distinct azimuth of each mast, by mast and then in the file's order. A mast with
    # no azimuth has a single one, with NaN. None if the file has no azimuths.
    sectors: Sectors | None = None

    def only(self, kept: Ints) -> "Sites":
        """`kept` is ascending."""

        def own(sectors: Sectors) -> Sectors:
            renumbered = replace(sectors, mast=np.searchsorted(kept, sectors.mast))
            return renumbered.only(np.flatnonzero(np.isin(sectors.mast, kept)))

        rows = np.isin(self.rows.mast, kept)
        return Sites(
            self.xy_m[kept],
            tuple(self.names[mast] for mast in kept),
            self.power_dbm[kept],
            self.height_m[kept],
            own(self.rows),
            tuple(tuple(compress(names, rows)) for names in self.labels),
            self.sectors and own(self.sectors),
        )


@dataclass(frozen=True)
class Users:
    """Users in the file's order, on the sites' plane. An optional column may hold NaN."""

    xy_m: Floats  # (users, 2)
    names: tuple[str, ...]
    height_m: Floats
    weight: Floats
    packets_per_s: Floats

    def only(self, kept: Ints) -> "Users":
        names = tuple(self.names[user] for user in kept)
        columns = (self.height_m, self.weight, self.packets_per_s)
        return Users(self.xy_m[kept], names, *(column[kept] for column in columns))


@dataclass(frozen=True)
class Trace:
    """Packets in time order, the first at zero."""

    time_s: Floats
    size_bits: Floats
    idle_end_s: float = 0.0  # after the last packet, where the file says how long it lasts

    @property
    def period_s(self) -> float:
        """The time after which it starts again."""
        return float(self.time_s[-1]) + self.idle_end_s


@dataclass(frozen=True)
class Replay:
    """Fading from a file. Times the root of a link's mean gain, it is the channel."""

    file: Snapshots
    factor: Floats  # (users, stations) times the file's coefficients, it is the fading
    station: Ints  # (stations,) which of the file's each of the network's is
    hold_slots: int  # how long each snapshot lasts

    @property
    def shape(self) -> tuple[int, ...]:
        """(snapshots, users, stations, antennas)"""
        return self.file.shape

    @property
    def fading(self) -> Complexes:
        """All of it in memory, which a run never needs."""
        coefficients = self.file.read(0, np.empty(self.shape, np.complex128))
        return (coefficients * self.factor[:, :, None])[:, :, self.station]


@dataclass(frozen=True)
class Inputs:
    sites: Sites | None = None
    users: Users | None = None
    gain_db: Floats | None = None  # (users, stations) path gain; -inf where there is no path
    trace: Trace | None = None
    accounts: tuple[Account, ...] = ()  # how each file was read
    warnings: tuple[str, ...] = ()
    gain_sites: tuple[str, ...] = ()  # names from the file of gains, if it has any
    gain_users: tuple[str, ...] = ()
    replay: Replay | None = None
    gains_key: str | None = None  # of the file that gives `gain_db`
    stations: Sectors | None = None  # each column of `gain_db`, by mast, if they are sectors

    @property
    def notes(self) -> tuple[str, ...]:
        """Each account in one line."""
        return tuple(account.note for account in self.accounts)
