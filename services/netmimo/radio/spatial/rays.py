"""Clusters and rays between one mast and some users (steps 5 to 10).

Every draw is keyed by the user and the site, so a link's rays are the same whoever asks for them,
and in whatever company. Azimuths run anticlockwise from the east, and zeniths down from the sky.
"""

import math
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netmimo.arrays import Floats, Ints, Keys, Singles
from netmimo.radio.layout import offsets_m
from netmimo.radio.spatial.scatter import Scatter
from netmimo.radio.spatial.tables import LARGE_SCALE, LOS, O2I, departure_zenith, parameters
from netmimo.radio.streams import Purpose, generator, stream_keys

Phasors = NDArray[np.complex64]

RAYS, _MOST_CLUSTERS = 20, 20
MOST_RAYS = RAYS * (_MOST_CLUSTERS + 1)
"""Of one link. The direct ray counts as one more cluster, whose other rays have no power."""

_USERS_AT_ONCE = 640  # Enough to hide NumPy's cost for each call.
_WEAKEST = 10**-2.5  # A cluster's power over the strongest's, below which it is left out.
# Table 7.5-3, in the order of the three sub-clusters of table 7.5-5.
_OFFSETS = np.outer(
    [0.0447, 0.1413, 0.2492, 0.3715, 2.1551, 0.5129, 0.6797, 1.5195, 0.8844, 1.1481], [1, -1]
).ravel()
_SUBCLUSTER = np.repeat(np.arange(3, dtype=np.float32), [10, 6, 4])
_SUBCLUSTER_DELAY = 1.28
_SHUFFLES = 4_096
_MOST_DEG = {"ASD": 104, "ASA": 104, "ZSD": 52, "ZSA": 52}
# Polynomials in K, highest power first, which keep the spreads in spite of a direct ray.
_FOR_DIRECT_RAY = {
    "delay": (0.000017, 0.0002, -0.0433, 0.7705),
    "C_phi": (0.0001, -0.002, -0.028, 1.1035),
    "C_theta": (0.0002, -0.0077, 0.0339, 1.3086),
}
_LEAST_SCALE = 0.05  # Those of angles pass through zero, at a K of -10 dB or less.


class Rays:
    """Arrays of rays are (clusters, 20), user after user. Each is worked out when first read."""

    def __init__(self, scatter: Scatter, station: int, users: Ints) -> None:
        scenario, site = scatter.scenario, scatter.mounts.site[station]
        law, carrier_hz = scenario.channel.path_loss, scenario.channel.carrier_hz
        self.users, self._seed = users, scenario.seed
        self._keys = stream_keys(scenario.seed, Purpose.RAYS, users, site)
        self._table, self._condition = parameters(law, carrier_hz), scatter.condition[users, site]
        self._normals, self._direct = scatter.normals[users, site], self._condition[:, None] == LOS

        away = offsets_m(scatter.users[users], scatter.sites[site], scatter.shifts)
        heights_m = scatter.mounts.height_m[station], scatter.user_m[users]
        self._azimuth_deg = np.angle(away, deg=True)
        self._zenith_deg = 90 + np.degrees(np.arctan2(np.subtract(*heights_m), np.abs(away)))
        mean, self._zenith_offset_deg = departure_zenith(
            law, carrier_hz, self._condition, scatter.clear[users, site], np.abs(away), *heights_m
        )
        self._mean_zsd = mean.astype(np.float32)[:, None]
        self._draw_clusters()

    @classmethod
    def in_parts(
        cls, scatter: Scatter, station: int, users: Ints
    ) -> Iterator[tuple[slice, "Rays"]]:
        """A few of the users at a time, with their places among `users`."""
        for first in range(0, len(users), _USERS_AT_ONCE):
            part = slice(first, first + _USERS_AT_ONCE)
            yield part, cls(scatter, station, users[part])

    def _draw_clusters(self) -> None:
        ratio = self._parameter("r_tau")
        waits = -np.log(_uniform(self._keys, "delay"))
        waits[np.arange(_MOST_CLUSTERS) >= self._parameter("clusters")] = np.inf
        waits.sort(axis=1)
        waits = waits - waits[:, :1]
        shadow_db = self._parameter("zeta") * _normal(self._keys, "shadow")
        power = np.exp(waits * (1 - ratio)) * from_db(-shadow_db)
        power[power < _WEAKEST * power.max(axis=1, keepdims=True)] = 0
        self._waits = np.where(power > 0, waits * ratio, 0)

        ricean = self._direct * from_db(self._large_scale("K"))
        power /= power.sum(axis=1, keepdims=True) * (1 + ricean)
        strongest = np.argsort(-power, axis=1, kind="stable")[:, :2]
        self._power = np.hstack([power, ricean / (1 + ricean)])
        power[:, 0] += self._power[:, -1]  # For the angles, the direct ray is in the first cluster.
        self._depth = -np.log(np.maximum(power / power.max(axis=1, keepdims=True), 1e-12))

        self.live = self._power > 0
        """(users, 21) which of the most clusters there are."""
        self.row, self._column = np.nonzero(self.live)
        """(clusters,) each one's place among the users."""
        self._scattered = self._column < _MOST_CLUSTERS
        self._split = (self._column[:, None] == strongest[self.row]).any(axis=1)
        self._cluster_keys = stream_keys(0, Purpose.RAYS, self._keys[self.row], self._column)

    def totals(self, values: Singles) -> Floats:
        """(users,) sums over each one's rays."""
        return np.bincount(self.row, values.sum(axis=1), len(self.users)).astype(np.float64)

    @cached_property
    def power(self) -> Singles:
        """Shares of a link's power, between isotropic antennas of one polarisation."""
        shares = np.array([np.arange(RAYS) == 0, np.full(RAYS, 1 / RAYS)], dtype=np.float32)
        return np.asarray(self._power[self.live][:, None] * shares[self._scattered.astype(int)])

    @cached_property
    def delay_s(self) -> Singles:
        delay_s = self._waits * 10 ** self._large_scale("DS") / self._for_direct_ray("delay")
        apart_s = self._parameter("c_DS")[self.row] * (_SUBCLUSTER_DELAY * 1e-9)
        return np.asarray(self._by_cluster(delay_s) + apart_s * self._split[:, None] * _SUBCLUSTER)

    @cached_property
    def departure_azimuth_deg(self) -> Singles:
        return self._azimuths_deg("ASD", self._azimuth_deg)

    @cached_property
    def arrival_azimuth_deg(self) -> Singles:
        return self._azimuths_deg("ASA", self._azimuth_deg + 180)

    @cached_property
    def departure_zenith_deg(self) -> Singles:
        centre_deg = self._zenith_deg + self._zenith_offset_deg
        return self._zeniths_deg("ZSD", centre_deg, 3 / 8 * 10**self._mean_zsd)

    @cached_property
    def arrival_zenith_deg(self) -> Singles:
        centre_deg = np.where(self._condition == O2I, 90, 180 - self._zenith_deg)
        return self._zeniths_deg("ZSA", centre_deg, self._parameter("c_ZSA"))

    @cached_property
    def heading_deg(self) -> Singles:
        """(users,) the azimuth along which each one moves, and its antennas are lined up."""
        return 360 * _uniform(stream_keys(self._seed, Purpose.RAYS, self.users), "heading")[:, 0]

    def uniform(self, name: str) -> Singles:
        """A draw in (0, 1) for each ray."""
        return _uniform(self._cluster_keys, name)

    def coupling(self, user_slant_deg: float, port_slant_deg: float) -> Phasors:
        """Each ray's field between two antennas that are slanted from the vertical (model 2)."""
        user, port = (
            (round(math.cos(angle), 15), math.sin(angle))
            for angle in map(math.radians, (user_slant_deg, port_slant_deg))
        )
        field = np.zeros((len(self.row), RAYS), dtype=np.complex64)
        for received, sent in np.ndindex(2, 2):
            if share := user[received] * port[sent]:
                field += share * self._polarisation(received, sent)
        return field

    def _polarisation(self, received: int, sent: int) -> Phasors:
        """An entry of the matrix between vertical (0) and horizontal (1) fields."""
        turns = self.uniform(f"phase {received}{sent}")
        if received != sent:
            return np.asarray(self._leak * phasors(turns))
        if sent:
            direct = ~self._scattered
            turns[direct] = _uniform(self._cluster_keys[direct], "phase 00") + 0.5
        return phasors(turns)

    @cached_property
    def _leak(self) -> Singles:
        mean_db, deviation_db = (
            self._parameter(name)[self.row] for name in ("mu_XPR", "sigma_XPR")
        )
        ratio_db = mean_db + deviation_db * _normal(self._cluster_keys, "XPR")
        return np.asarray(from_db(-ratio_db / 2) * self._scattered[:, None])

    def _azimuths_deg(self, name: str, centre_deg: Floats) -> Singles:
        reach = 2 / 1.4 * np.sqrt(self._depth) / self._scale("C_phi")
        return self._angles_deg(name, reach, centre_deg, self._parameter(f"c_{name}"))

    def _zeniths_deg(self, name: str, centre_deg: Floats, within_deg: Singles) -> Singles:
        reach = self._depth / self._scale("C_theta")
        return np.abs(self._angles_deg(name, reach, centre_deg, within_deg))

    def _angles_deg(
        self, name: str, reach: Singles, centre_deg: Floats, within_deg: Singles
    ) -> Singles:
        """From -180 to 180. `reach` is how many spreads each cluster lies from the centre."""
        spread_deg = np.minimum(10 ** self._large_scale(name), _MOST_DEG[name])
        side = _uniform(self._keys, f"side {name}") - 0.5
        apart_deg = spread_deg * (np.copysign(reach, side) + _normal(self._keys, name) / 7)
        apart_deg -= self._direct * apart_deg[:, :1]
        cluster_deg = self._by_cluster(apart_deg) + centre_deg.astype(np.float32)[self.row, None]
        # Each angle has its own order of the offsets, which couples the rays at random.
        order = stream_keys(_stream(name), Purpose.RAYS, self._cluster_keys) % np.uint64(_SHUFFLES)
        offsets = _shuffled_offsets()[order.astype(np.int64) + _SHUFFLES * self._split]
        return wrapped_deg(cluster_deg + within_deg[self.row] * self._scattered[:, None] * offsets)

    def _by_cluster(self, values: Singles) -> Singles:
        """(clusters, 1) from (users, 20), with 0 for a direct ray."""
        return np.asarray(np.hstack([values, np.zeros_like(values[:, :1])])[self.live][:, None])

    def _parameter(self, name: str) -> Singles:
        return self._table[name][self._condition, None]

    def _large_scale(self, name: str) -> Singles:
        """(users, 1) in dB, or as a logarithm."""
        mean = self._mean_zsd if name == "ZSD" else self._parameter(f"mu_{name}")
        normal = self._normals[:, LARGE_SCALE.index(name), None]
        return np.asarray(mean + self._parameter(f"sigma_{name}") * normal)

    def _for_direct_ray(self, name: str) -> Singles:
        scale = np.polyval(_FOR_DIRECT_RAY[name], self._large_scale("K"))
        return np.where(self._direct, np.maximum(scale, _LEAST_SCALE), 1).astype(np.float32)

    def _scale(self, name: str) -> Singles:
        return self._parameter(name) * self._for_direct_ray(name)


def from_db(values_db: NDArray[np.floating[Any]]) -> Singles:
    return np.asarray(np.exp(values_db * (math.log(10) / 10)), dtype=np.float32)


def wrapped_deg(angle_deg: Singles) -> Singles:
    return np.asarray(angle_deg - 360 * np.rint(angle_deg * (1 / 360)))


def phasors(turns: Singles) -> Phasors:
    angle, result = turns * (2 * math.pi), np.empty(turns.shape, dtype=np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


@cache
def _shuffled_offsets() -> Singles:
    """Random orders of the offsets; and as many that keep each ray within its sub-cluster."""
    draws = generator(0, Purpose.RAYS).random((_SHUFFLES, RAYS))
    return _OFFSETS.astype(np.float32)[np.argsort(np.vstack([draws, draws + _SUBCLUSTER]), axis=1)]


def _stream(name: str) -> int:
    return int.from_bytes(name.encode(), "little")


def _uniform(keys: Keys, name: str) -> Singles:
    """(keys, 20) in (0, 1), two from each hash. A name has up to 8 letters."""
    bits = stream_keys(_stream(name), Purpose.RAYS, keys[:, None], np.arange(RAYS // 2))
    return np.asarray(((bits.view(np.uint32) >> 9).astype(np.float32) + 0.5) * 2.0**-23)


def _normal(keys: Keys, name: str) -> Singles:
    """(keys, 20) by Box and Muller's transform."""
    size, turn = np.hsplit(_uniform(keys, name), 2)
    pairs = np.sqrt(-2 * np.log(size)) * phasors(turn)
    return np.asarray(pairs.view(np.float32))
