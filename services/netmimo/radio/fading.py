"""Rayleigh fading, as a pure function of (seed, user, station, antenna, slot).

Draws are single precision, from polynomials that vectorise and round alike on every processor.
"""

import math

import numpy as np

from netmimo.arrays import Floats, Ints, Keys, Singles
from netmimo.jit import inline, kernel
from netmimo.radio.streams import Purpose, mix, stream_keys
from netmimo.scenario.schema import Scenario

PATHS = 16
_LIGHT_M_PER_S = 299_792_458.0
_f = np.float32


class Fading:
    """The channels of some users' links, as (real or imaginary, user, link, antenna) arrays.

    Without a speed, slots are independent. With one, each coefficient is Clarke's sum of `PATHS`
    plane waves, so that its autocorrelation is J0(2π · Doppler · lag).
    """

    def __init__(self, scenario: Scenario, users: Ints, stations: Ints, gain_per_w: Floats) -> None:
        """`stations` and `gain_per_w` are (users, links)."""
        channel, antennas = scenario.channel, scenario.network.antennas
        indices = (users[:, None, None], stations[:, :, None], np.arange(antennas))
        self._shape = (2, *stations.shape, antennas)
        self._keys = stream_keys(scenario.seed, Purpose.FADING, *indices).ravel()
        self._amplitude = np.repeat(np.sqrt(gain_per_w).ravel(), antennas).astype(np.float32)
        self._error = channel.estimation_error
        if self._error:
            self._error_keys = stream_keys(scenario.seed, Purpose.ESTIMATION, *indices).ravel()
        self._waves = None
        if channel.speed_m_per_s is not None:
            doppler_hz = channel.speed_m_per_s * channel.carrier_hz / _LIGHT_M_PER_S
            self._waves = _plane_waves(self._keys, doppler_hz * scenario.slot_s)

    def empty(self) -> Singles:
        return np.zeros(self._shape, dtype=np.float32)

    def draw(self, slot: int, out: Singles) -> None:
        if self._waves is None:
            _draw_independent(self._keys, slot, self._amplitude, out)
        else:
            _draw_correlated(self._waves, slot, self._amplitude, out)

    def estimate(self, slot: int, channel: Singles) -> Singles:
        """The MMSE estimate: its error is independent of it, with the stated share of variance."""
        if not self._error:
            return channel
        noise = self.empty()
        _draw_independent(self._error_keys, slot, self._amplitude, noise)
        noise *= _f(math.sqrt(self._error * (1 - self._error)))
        noise += _f(1 - self._error) * channel
        return noise


def _plane_waves(keys: Keys, turns_per_slot: float) -> Keys:
    """(paths, coefficients): the phase at slot 0 in the high half, its step a slot in the low."""
    waves = np.empty((PATHS, keys.size), dtype=np.uint64)
    low = np.uint64(0xFFFFFFFF)
    for path in range(PATHS):
        bits = stream_keys(path, Purpose.FADING, keys)
        # One angle in each slice of the half circle keeps a single link close to the ensemble.
        angle = np.pi * (path + (bits & low) * 2.0**-32) / PATHS
        step = np.rint(turns_per_slot * np.cos(angle) % 1 * 2.0**32).astype(np.uint64)
        waves[path] = (bits & ~low) | (step & low)
    return waves


@inline
def _phasor(phase: np.int32) -> tuple[np.float32, np.float32]:
    """Cosine and sine of 2π · phase / 2³², from Taylor series at half the angle."""
    x = _f(phase) * _f(math.pi / 2**32)
    xx = x * x
    sine = _f(1 / 362880) - xx * _f(1 / 39916800)
    sine = x * (_f(1) + xx * (_f(-1 / 6) + xx * (_f(1 / 120) + xx * (_f(-1 / 5040) + xx * sine))))
    cosine = _f(1 / 40320) - xx * _f(1 / 3628800)
    cosine = _f(1) + xx * (_f(-1 / 2) + xx * (_f(1 / 24) + xx * (_f(-1 / 720) + xx * cosine)))
    return cosine * cosine - sine * sine, _f(2) * sine * cosine


@inline
def _exponential(bits: np.int32) -> np.float32:
    """-ln(u), for u = (bits + 1/2) / 2²³ and 23 random bits."""
    word = _f(_f(bits) + _f(0.5)).view(np.int32)
    exponent = np.int32(np.int32(word - 0x3F3504F3) >> 23)  # Leaves a mantissa within √2 of 1.
    mantissa = np.int32(word - (exponent << 23)).view(np.float32)
    s = (mantissa - _f(1)) / (mantissa + _f(1))
    ss = s * s
    log_mantissa = s * (_f(2) + ss * (_f(2 / 3) + ss * (_f(2 / 5) + ss * _f(2 / 7))))
    return _f(_f(np.int32(23 - exponent)) * _f(math.log(2)) - log_mantissa)


@kernel
def _draw_independent(keys: Keys, slot: int, amplitude: Singles, out: Singles) -> None:
    """Box and Muller's transform of one hash for each coefficient."""
    planes = out.reshape(2, keys.size)
    real, imaginary = planes[0], planes[1]
    slot_key = mix(np.uint64(slot))
    # Hashing apart lets the second loop fill its vectors with 32-bit numbers.
    size_bits, phase = np.empty(keys.size, np.int32), np.empty(keys.size, np.int32)
    for i in range(keys.size):
        bits = mix(keys[i] + slot_key)
        size_bits[i], phase[i] = bits >> np.uint64(41), bits
    for i in range(keys.size):
        radius = amplitude[i] * np.sqrt(_exponential(size_bits[i]))
        cosine, sine = _phasor(phase[i])
        real[i] = radius * cosine
        imaginary[i] = radius * sine


@kernel
def _draw_correlated(waves: Keys, slot: int, amplitude: Singles, out: Singles) -> None:
    planes = out.reshape(2, amplitude.size)
    real, imaginary = planes[0], planes[1]
    real[:] = 0
    imaginary[:] = 0
    for path in range(PATHS):
        wave = waves[path]
        for i in range(wave.size):
            cosine, sine = _phasor(np.int32((wave[i] >> np.uint64(32)) + wave[i] * np.uint64(slot)))
            scale = amplitude[i] * _f(PATHS**-0.5)
            real[i] += scale * cosine
            imaginary[i] += scale * sine
