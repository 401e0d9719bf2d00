"""Where the emulated air gets its channels. A link is worked out only when it is to be read."""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints, Keys
from netmimo.inputs.contents import Replay
from netmimo.radio.fading import BlockFading, Draws, PlaneWaves
from netmimo.radio.replay import Replayed
from netmimo.radio.streams import Purpose, stream_keys
from netmimo.scenario.schema import Scenario

_LIGHT_M_PER_S = 299_792_458.0


class Source(Protocol):
    def draw(self, draws: Draws) -> None:
        """Fill the planes for the listed links. |h|² is the SNR per watt."""


class Channels:
    """The true channels of some users' links, and the stations' estimates of them."""

    def __init__(
        self,
        scenario: Scenario,
        users: Ints,
        stations: Ints,
        gain_per_w: Floats,
        replay: Replay | None = None,
    ) -> None:
        """`stations` and `gain_per_w` are (users, links). `replay` is the scenario's, once read."""
        channel = scenario.channel
        assert (replay is None) == (channel.replay is None)
        self._antennas = replay.shape[3] if replay else scenario.network.antennas
        self._shape, amplitude = stations.shape, np.sqrt(gain_per_w).ravel().astype(np.float32)

        def keys(purpose: Purpose) -> Keys:
            indices = users[:, None, None], stations[:, :, None], np.arange(self._antennas)
            return stream_keys(scenario.seed, purpose, *indices).reshape(-1, self._antennas)

        source: Source
        if replay:
            source = Replayed(replay, users, stations, amplitude)
        elif channel.speed_m_per_s is None:
            source = BlockFading.of(keys(Purpose.FADING), amplitude)
        else:
            doppler_hz = channel.speed_m_per_s * channel.carrier_hz / _LIGHT_M_PER_S
            turns = doppler_hz * scenario.slot_s
            source = PlaneWaves.of(keys(Purpose.FADING), amplitude, turns, channel.waves)
        self.draw = source.draw
        self._error = channel.estimation_error
        if self._error:
            self._noise = BlockFading.of(keys(Purpose.ESTIMATION), amplitude)

    def estimate(self, draws: Draws) -> None:
        """The MMSE estimate: its error is independent of it, with the stated share of variance."""
        self.draw(draws)
        if self._error:
            planes = draws.planes[:, : draws.count[0] * self._antennas]
            known = np.float32(1 - self._error) * planes
            self._noise.draw(draws)
            planes *= np.float32(math.sqrt(self._error * (1 - self._error)))
            planes += known

    def everything(self, slot: int, estimated: bool = False) -> Complexes:
        """(users, links, antennas) in one slot."""
        links = math.prod(self._shape)
        draws = replace(Draws.empty(links, self._antennas), link=np.arange(links))
        draws.count[0], draws.slot[:] = links, slot
        (self.estimate if estimated else self.draw)(draws)
        real, imaginary = draws.planes.astype(np.float64).reshape(2, *self._shape, -1)
        return np.asarray(real + 1j * imaginary)
