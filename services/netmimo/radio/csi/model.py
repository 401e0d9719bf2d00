"""The predictor's weights and the error that they leave, from long-term statistics alone.

Links are measured in every slot that is a multiple of the period. A slot's *phase* is how long ago
the latest report arrived. Links of about the same noise share a *grade*, and with it a filter.
"""

import math
from functools import cached_property

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.inputs.contents import Replay
from netmimo.radio.channels import Channels
from netmimo.radio.csi.type_2 import Codebook
from netmimo.radio.diversity import diversity
from netmimo.radio.fading import Draws, doppler_turns
from netmimo.radio.network import Network
from netmimo.scenario.csi_keys import timing
from netmimo.scenario.schema import Scenario

_MOST_NOISE_DB, _GRADES_A_DB = 60, 2
_MOST_NOISE = 10 ** (_MOST_NOISE_DB / 10)
_LEAST_NOISE = 1e-4  # that a filter allows for, or it would magnify rounding
_SAMPLED_USERS, _SAMPLED_LINKS, _SAMPLED_SLOTS = 64, 3, 32
_FAR_APART_SLOTS = 997


class CsiModel:
    """Noise and errors are shares of a link's mean gain. Every process works out the same."""

    def __init__(self, scenario: Scenario, network: Network, replay: Replay | None) -> None:
        self._scenario, self._network, self._replay = scenario, network, replay
        self.timing, csi = timing(scenario), scenario.csi
        self._follows_strength = csi.source == "srs" and csi.noise_db is None
        sounding = np.zeros(1)
        if self._follows_strength:
            steps = _MOST_NOISE_DB * _GRADES_A_DB
            sounding = 10 ** (np.arange(-steps, steps + 1) / _GRADES_A_DB / 10)
        elif csi.source == "srs" and csi.noise_db is not None:
            sounding += 10 ** (csi.noise_db / 10)
        self._noise = self._with_estimation_error(sounding)
        among, ahead, power = self._correlations()
        weights = _wiener(among, ahead, self._noise) * (scenario.channel.estimation_error < 1)
        self.weights = np.ascontiguousarray(weights, dtype=np.float32)
        """(grades, phases, taps) of the reports, from the latest back."""
        shared = (weights * ahead).sum(axis=2)
        own = np.einsum("gpi,ij,gpj->gp", weights, among, weights)
        own += self._noise[:, None] * (weights**2).sum(axis=2)
        kept, rebuilt = self._quantiser() if csi.source == "type-2" else (1.0, 1.0)
        self._error = np.maximum(power - 2 * kept * shared + rebuilt * own, 0)

    def codebook(self) -> Codebook:
        return Codebook.of(self._scenario, self._network.antennas)

    def noise(self, users: Ints, stations: Ints) -> Floats:
        """In one measurement of each link. Here and below, the indices are broadcast."""
        if self._follows_strength:
            return self._with_estimation_error(self._sounding(users, stations))
        return np.full(np.broadcast(users, stations).shape, self._noise[0])

    @cached_property
    def grade(self) -> Ints:
        """(users, stations)"""
        shape = self._network.gain_per_w.shape
        if not self._follows_strength:
            return np.broadcast_to(np.int64(0), shape)
        noise_db = 10 * np.log10(self._sounding(np.arange(shape[0])[:, None], np.arange(shape[1])))
        return np.asarray(np.rint((noise_db + _MOST_NOISE_DB).clip(0) * _GRADES_A_DB), np.int64)

    def error_share(self, slot: int | None, users: Ints, stations: Ints) -> Floats:
        """The mean of |h - estimate|² in a slot, or with None over all slots."""
        period, delay, _ = self.timing
        error = (
            self._error.mean(axis=1) if slot is None else self._error[:, (slot - delay) % period]
        )
        return np.asarray(error[self.grade[users, stations]])

    def unknown_gain(self, slot: int, users: Ints, serving: Ints) -> Floats:
        """(users, positions) the mean gain from each serving station that no beam can steer."""
        share = np.minimum(self.error_share(slot, users[:, None], serving), 1)
        gain_per_w = self._network.gain_per_w[users[:, None], serving]
        return np.asarray(share * gain_per_w * (serving >= 0))

    @cached_property
    def past_nulls(self) -> Floats:
        """(users,) the share of the unknown gain that reaches a user from a beam that nulls it.

        Between correlated ports an error lies much along the estimate, and is nulled with it.
        """
        order = diversity(self._scenario, self._network, self._replay)
        return (1 - 1 / order) / max(1 - 1 / self._network.antennas, 0.5)

    def _sounding(self, users: Ints, stations: Ints) -> Floats:
        csi = self._scenario.csi
        power_w = 10 ** ((csi.srs_power_dbm + csi.srs_gain_db) / 10 - 3)
        snr = self._network.gain_per_w[users, stations] * power_w
        return np.asarray(1 / np.maximum(snr, 1 / _MOST_NOISE))

    def _with_estimation_error(self, noise: Floats) -> Floats:
        """An MMSE estimate that misses a share e is that of a measurement with noise e/(1-e)."""
        error = self._scenario.channel.estimation_error
        return noise + error / max(1 - error, 1 / _MOST_NOISE)

    def _correlations(self) -> tuple[Floats, Floats, Floats]:
        """Among the measured channels; of each phase's channel with them; and its own power."""
        scenario, (period, delay, taps) = self._scenario, self.timing
        offsets = np.concatenate([-period * np.arange(taps), delay + np.arange(period)])
        lags = np.abs(offsets[:, None] - offsets)
        nominal = scenario.csi.nominal_speed_m_per_s if taps > 1 else None
        speed = scenario.channel.speed_m_per_s if nominal is None else nominal
        if self._replay and nominal is None:
            moments = self._measured_moments(offsets)
        elif speed is None:
            moments = (lags == 0).astype(np.float64)
        else:
            from scipy.special import j0  # Slow to import, and most runs never need it.

            moments = j0(2 * math.pi * doppler_turns(scenario, speed) * lags)
        return moments[:taps, :taps], moments[taps:, :taps], moments.diagonal()[taps:]

    def _measured_moments(self, offsets: Ints) -> Floats:
        moments, period = np.zeros((offsets.size, offsets.size)), self.timing.period_slots
        for slot in self._sampled_slots():
            seen = np.array([self._sample.everything(slot - slot % period + k) for k in offsets])
            parts = seen.reshape(offsets.size, -1).view(np.float64)
            moments += np.einsum("ik,jk->ij", parts, parts)  # BLAS would round by its threads.
        return moments / max(float(moments.diagonal().mean()), 1e-300)

    def _quantiser(self) -> tuple[float, float]:
        """The means of a report times its channel, and of its power, over the channel's power."""
        codebook, sums = self.codebook(), np.full(3, 1e-300)
        for slot in self._sampled_slots():
            channel = self._sample.everything(slot)
            draws = Draws.empty(channel[..., 0].size, self._network.antennas)
            draws.count[0] = draws.link.size
            draws.planes[...] = true = np.array([channel.real.ravel(), channel.imag.ravel()])
            codebook.quantise(draws)
            told = draws.planes.astype(np.float64)
            sums += (true * true).sum(), (true * told).sum(), (told * told).sum()
        return sums[1] / sums[0], sums[2] / sums[0]

    def _sampled_slots(self) -> list[int]:
        replay, count = self._replay, _SAMPLED_SLOTS
        slots = replay.shape[0] * replay.hold_slots if replay else count * _FAR_APART_SLOTS
        return [(2 * k + 1) * slots // (2 * count) for k in range(count)]

    @cached_property
    def _sample(self) -> Channels:
        """The fading of some users' strongest links."""
        network = self._network
        users = np.arange(0, network.users, -(-network.users // _SAMPLED_USERS))
        strongest = np.argsort(-network.gain_per_w[users], axis=1, kind="stable")
        stations = np.ascontiguousarray(strongest[:, :_SAMPLED_LINKS])
        links = users, stations, np.ones(stations.shape)
        return Channels(self._scenario, *links, self._replay, network.scatter)


def _wiener(among: Floats, ahead: Floats, noise: Floats) -> Floats:
    """(grades, phases, taps). One tap only weighs a report against its noise, whatever its age."""
    phases, taps = ahead.shape
    if taps == 1:
        return np.repeat(1 / (1 + noise[:, None, None]), phases, axis=1)
    loaded = among + np.maximum(noise, _LEAST_NOISE)[:, None, None] * np.eye(taps)
    return np.asarray(np.linalg.solve(loaded, ahead.T[None]).swapaxes(1, 2), dtype=np.float64)
