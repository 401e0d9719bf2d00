"""Where the emulated air gets its channels. A link is worked out only when it is to be read."""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints, Keys
from netmimo.inputs.contents import Replay
from netmimo.radio.fading import BlockFading, Draws, PlaneWaves, turns_per_slot
from netmimo.radio.replay import Replayed
from netmimo.radio.spatial.fading import RayFading
from netmimo.radio.spatial.scatter import Scatter
from netmimo.radio.streams import Purpose, stream_keys
from netmimo.scenario.schema import Scenario

_SAMPLED_SLOTS = 256  # from which a replay's covariances are measured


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
        scatter: Scatter | None = None,
    ) -> None:
        """`stations` and `gain_per_w` are (users, links).

        `replay` is the scenario's, once read, and `scatter` is its network's.
        """
        channel = scenario.channel
        assert (replay is None) == (channel.replay is None)
        self.antennas = replay.shape[3] if replay else scenario.network.antennas
        self._shape, amplitude = stations.shape, np.sqrt(gain_per_w).ravel().astype(np.float32)

        def keys(purpose: Purpose) -> Keys:
            indices = users[:, None, None], stations[:, :, None], np.arange(self.antennas)
            return stream_keys(scenario.seed, purpose, *indices).reshape(-1, self.antennas)

        source: Source
        if replay:
            source = Replayed(replay, users, stations, amplitude)
        elif channel.fading == "3gpp":
            assert scatter is not None
            source = RayFading.of(scatter, users, stations, amplitude)
        elif (turns := turns_per_slot(scenario)) is None:
            source = BlockFading.of(keys(Purpose.FADING), amplitude)
        else:
            source = PlaneWaves.of(keys(Purpose.FADING), amplitude, turns, channel.waves)
        self._source, self.draw = source, source.draw
        self._gain_per_w, self._slots = gain_per_w, scenario.slots
        self._error = channel.estimation_error
        if self._error:
            self._noise = BlockFading.of(keys(Purpose.ESTIMATION), amplitude)

    def estimate(self, draws: Draws) -> None:
        """The MMSE estimate: its error is independent of it, with the stated share of variance."""
        self.draw(draws)
        if self._error:
            planes = draws.planes[:, : draws.count[0] * self.antennas]
            known = np.float32(1 - self._error) * planes
            self._noise.draw(draws)
            planes *= np.float32(math.sqrt(self._error * (1 - self._error)))
            planes += known

    def covariance(self) -> Complexes:
        """(users, links, antennas, antennas) the long-term mean of h hᴴ for each true channel."""
        if isinstance(self._source, Replayed):
            count = min(self._slots, _SAMPLED_SLOTS)
            sampled = (self.everything(k * self._slots // count) for k in range(count))
            return np.asarray(sum(h[..., None] * h[..., None, :].conj() for h in sampled) / count)
        shape = np.eye(self.antennas, dtype=np.complex128)
        if isinstance(self._source, RayFading):
            shape = self._source.waves.covariance(np.arange(self._gain_per_w.size))
            shape = shape.reshape(*self._shape, self.antennas, self.antennas)
        return np.asarray(self._gain_per_w[..., None, None] * shape)

    def everything(self, slot: int, estimated: bool = False) -> Complexes:
        """(users, links, antennas) in one slot."""
        links = math.prod(self._shape)
        draws = replace(Draws.empty(links, self.antennas), link=np.arange(links))
        draws.count[0], draws.slot[:] = links, slot
        (self.estimate if estimated else self.draw)(draws)
        real, imaginary = draws.planes.astype(np.float64).reshape(2, *self._shape, -1)
        return np.asarray(real + 1j * imaginary)
