"""A network's geometry and mean channel gains."""

from dataclasses import dataclass

from netmimo.arrays import Floats, Ints


@dataclass(frozen=True)
class Network:
    station_xy_m: Floats  # (stations, 2)
    user_xy_m: Floats  # (users, 2)
    station_names: tuple[str, ...]
    user_names: tuple[str, ...]
    station_of_user: Ints  # (users,) in no particular order; a station may have none
    gain_per_w: Floats  # (users, stations) mean SNR from one antenna sending one watt
    budget_w: Floats  # (stations,) limit on mean power
    neighbours: tuple[tuple[int, ...], ...]  # the Gabriel graph, ascending
    antennas: int
    warnings: tuple[str, ...] = ()

    @property
    def stations(self) -> int:
        return len(self.station_xy_m)

    @property
    def users(self) -> int:
        return len(self.user_xy_m)
