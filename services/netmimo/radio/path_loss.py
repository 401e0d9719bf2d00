"""Mean path loss: the paper's law, and UMa and UMi of 3GPP TR 38.901 with their shadowing."""

from dataclasses import dataclass

import numpy as np

from netmimo.arrays import Complexes, Floats
from netmimo.radio.streams import Purpose, generator

_LIGHT_M_PER_S = 299_792_458.0
_WAVES = 512
_USERS_AT_ONCE = 1_024


def paper_loss_db(distance_m: Floats) -> Floats:
    return np.asarray(34.5 + 35 * np.log10(distance_m))


@dataclass(frozen=True)
class UrbanModel:
    """One outdoor scenario of TR 38.901, for users above 1 m and below 13 m."""

    station_height_m: float
    clear_terms: tuple[float, float, float]  # constant, near slope, breakpoint weight
    blocked_terms: tuple[float, float, float, float]  # constant, slope, carrier, user height
    sight_range_m: float
    shadowing_db: tuple[float, float]  # with line of sight, and without
    decorrelation_m: tuple[float, float]

    def sight_probability(self, ground_m: Floats) -> Floats:
        near = np.minimum(18 / ground_m, 1.0)
        return np.asarray(near + (1 - near) * np.exp(-ground_m / self.sight_range_m))

    def losses_db(
        self, ground_m: Floats, station_m: float, user_m: Floats, carrier_hz: float
    ) -> tuple[Floats, Floats]:
        """Path loss with line of sight and without, given the heights of station and users."""
        rise_m = station_m - user_m
        log_range, log_ghz = np.log10(np.hypot(ground_m, rise_m)), np.log10(carrier_hz / 1e9)
        breakpoint_m = 4 * (station_m - 1) * (user_m - 1) * carrier_hz / _LIGHT_M_PER_S

        constant, slope, weight = self.clear_terms
        far = 40 * log_range - weight * np.log10(breakpoint_m**2 + rise_m**2)
        clear = constant + 20 * log_ghz + np.where(ground_m <= breakpoint_m, slope * log_range, far)

        constant, slope, carrier, height = self.blocked_terms
        blocked = constant + slope * log_range + carrier * log_ghz - height * (user_m - 1.5)
        return clear, np.maximum(clear, blocked)


URBAN_MODELS = {
    "uma": UrbanModel(25, (28, 22, 9), (13.54, 39.08, 20, 0.6), 63, (4, 6), (37, 50)),
    "umi": UrbanModel(10, (32.4, 21, 9.5), (22.4, 35.3, 21.3, 0.3), 36, (4, 7.82), (10, 13)),
}


def shadowing(
    seed: int, layer: int, users: Complexes, stations: int, decorrelation_m: float
) -> Floats:
    """(users, stations) standard normals with correlation exp(-distance / decorrelation_m).

    Each station has an independent field over the plane: a sum of plane waves drawn from that
    correlation's spectrum, with normal amplitudes. So a user's value depends on its position
    alone, and no users by users matrix is factorised.
    """
    quantile, turn = generator(seed, Purpose.SHADOWING, layer).random((2, _WAVES))
    quantile = (np.arange(_WAVES) + quantile) / _WAVES
    waves = np.sqrt((1 - quantile) ** -2 - 1) / decorrelation_m * np.exp(2j * np.pi * turn)
    amplitudes = generator(seed, Purpose.SHADOWING, layer, 1).standard_normal(
        (stations, 2 * _WAVES)
    )
    field = np.empty((len(users), stations))
    for first in range(0, len(users), _USERS_AT_ONCE):
        rows = slice(first, first + _USERS_AT_ONCE)
        phase = np.outer(users[rows].real, waves.real) + np.outer(users[rows].imag, waves.imag)
        field[rows] = np.hstack([np.cos(phase), np.sin(phase)]) @ amplitudes.T / np.sqrt(_WAVES)
    # Rounding hides the last bits, in which linear algebra libraries differ.
    return field.round(5)
