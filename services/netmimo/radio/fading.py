"""Rayleigh fading, as a pure function of (seed, user, station, antenna, slot).

Draws are single precision, from polynomials that vectorise and round alike on every processor.
"""

import math

import numpy as np
from numpy.typing import NDArray

from netmimo.arrays import Ints, Keys, Singles
from netmimo.jit import ArrayRecord, entry, inline, lean, unsigned
from netmimo.radio.streams import Purpose, mix, stream_keys
from netmimo.scenario.schema import Scenario

_LIGHT_M_PER_S = 299_792_458.0
_CHUNK = 1024  # Numbers worked out at a time: enough to fill vectors, few enough for the cache.
_f = np.float32


def turns_per_slot(scenario: Scenario) -> float | None:
    """The largest Doppler shift, in turns of phase a slot. None where every slot fades afresh."""
    speed_m_per_s = scenario.channel.speed_m_per_s
    return None if speed_m_per_s is None else doppler_turns(scenario, speed_m_per_s)


def doppler_turns(scenario: Scenario, speed_m_per_s: float) -> float:
    return speed_m_per_s * scenario.channel.carrier_hz / _LIGHT_M_PER_S * scenario.slot_s


class Draws(ArrayRecord):
    """A list of the links that are to be read, and room for their channels."""

    count: Ints  # (1,) how much of the list is in use
    link: Ints  # row × links + link, in the (rows, links) array that the source was made for
    slot: Ints  # in which each is wanted
    planes: Singles  # (real or imaginary, place in the list × antennas)

    @classmethod
    def empty(cls, most: int, antennas: int) -> "Draws":
        link, slot = np.zeros((2, most), dtype=np.int64)
        planes = np.zeros((2, most * antennas), dtype=np.float32)
        return cls(np.zeros(1, dtype=np.int64), link, slot, planes)


class BlockFading(ArrayRecord):
    """Independent from slot to slot."""

    keys: Keys  # (links, antennas)
    amplitude: Singles  # (links,)
    hashed: Keys  # working space, as are the rest
    words: NDArray[np.int32]
    scale: Singles

    @classmethod
    def of(cls, keys: Keys, amplitude: Singles) -> "BlockFading":
        words, scale = np.zeros((2, _CHUNK), dtype=np.int32), np.zeros(_CHUNK, dtype=np.float32)
        return cls(keys, amplitude, np.zeros((2, _CHUNK), dtype=np.uint64), words, scale)

    def draw(self, draws: Draws) -> None:
        _draw_independent(self, draws)


class PlaneWaves(ArrayRecord):
    """Clarke's sum of plane waves, whose autocorrelation is J0(2π · Doppler · lag)."""

    waves: NDArray[np.uint32]  # (links, phase at slot 0 or its step a slot, paths × antennas)
    amplitude: Singles  # (links,) of one wave
    antennas: int
    phasors: Singles  # working space

    @classmethod
    def of(cls, keys: Keys, amplitude: Singles, turns: float, paths: int) -> "PlaneWaves":
        links, antennas = keys.shape
        waves, low = np.empty((links, 2, paths, antennas), np.uint32), np.uint64(0xFFFFFFFF)
        for path in range(paths):
            bits = stream_keys(path, Purpose.FADING, keys)
            # One angle in each slice of the half circle keeps a single link close to the ensemble.
            angle = np.pi * (path + (bits & low) * 2.0**-32) / paths
            step = np.rint(turns * np.cos(angle) % 1 * 2.0**32).astype(np.uint64)
            waves[:, 0, path], waves[:, 1, path] = bits >> np.uint64(32), step & low
        phasors = np.zeros((2, paths * antennas), dtype=np.float32)
        return cls(waves.reshape(links, 2, -1), amplitude * _f(paths**-0.5), antennas, phasors)

    def draw(self, draws: Draws) -> None:
        _draw_correlated(self, draws)


@inline
def phasor(phase: np.int32) -> tuple[np.float32, np.float32]:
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


@entry
@lean
def _draw_independent(fading: BlockFading, draws: Draws) -> None:
    """Box and Muller's transform of one hash for each coefficient."""
    antennas, scale = fading.keys.shape[1], fading.scale
    hashed, slot_key = fading.hashed[0], fading.hashed[1]
    size_bits, phase = fading.words[0], fading.words[1]
    for first in range(0, draws.count[0], _CHUNK // antennas):
        links = min(_CHUNK // antennas, draws.count[0] - first)
        count = links * antennas
        link, slot = draws.link[first:], draws.slot[first:]
        for k in range(links):
            slot_key[k] = mix(np.uint64(slot[k]))
        for a in range(antennas):  # The longer loop is the inner one.
            for k in range(links):
                hashed[unsigned(k * antennas + a)] = fading.keys[unsigned(link[k]), a] + slot_key[k]
                scale[unsigned(k * antennas + a)] = fading.amplitude[unsigned(link[k])]
        # Hashing apart lets the last loop fill its vectors with 32-bit numbers.
        for i in range(count):
            bits = mix(hashed[i])
            size_bits[i], phase[i] = bits >> np.uint64(41), bits
        real, imaginary = draws.planes[0, first * antennas :], draws.planes[1, first * antennas :]
        for i in range(count):
            radius = scale[i] * np.sqrt(_exponential(size_bits[i]))
            cosine, sine = phasor(phase[i])
            real[i], imaginary[i] = radius * cosine, radius * sine


@entry
@lean
def _draw_correlated(fading: PlaneWaves, draws: Draws) -> None:
    antennas, cosines, sines = fading.antennas, fading.phasors[0], fading.phasors[1]
    for k in range(draws.count[0]):
        link, slot = draws.link[k], np.uint32(draws.slot[k])
        start, step, scale = fading.waves[link, 0], fading.waves[link, 1], fading.amplitude[link]
        for i in range(start.size):
            cosine, sine = phasor(np.int32(start[i] + step[i] * slot))
            cosines[i], sines[i] = scale * cosine, scale * sine
        for a in range(antennas):
            real = imaginary = _f(0)
            i = unsigned(a)
            while i < unsigned(start.size):
                real += cosines[i]
                imaginary += sines[i]
                i += unsigned(antennas)
            draws.planes[0, k * antennas + a], draws.planes[1, k * antennas + a] = real, imaginary
