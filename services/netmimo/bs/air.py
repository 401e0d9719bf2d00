"""Emulation of the air: what some users receive, given everyone's precoders and powers."""

import math

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints, Singles
from netmimo.bs.signals import Signals, couple, gather, interfere, receive
from netmimo.jit import lean
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.radio.fading import Fading
from netmimo.radio.serving import Serving

# How often far stations' mean interference is worked out anew.
_FAR_REFRESH_SLOTS = 50


class Air:
    """In a slot: `fade`, `couple` once precoders are known, `interfere` each round, `receive`."""

    def __init__(self, setup: Setup, needs: Needs, users: Ints, serving: Serving) -> None:
        """The caller keeps `serving` true for the slot, and for all users."""
        network, links, cap = setup.network, setup.links, setup.scenario.channel.max_bps_per_hz
        # A part of the band has that part of the noise, and only its own interferers.
        gain_per_w = network.gain_per_w[users] * needs.subbands
        if (band := needs.subband_of_station) is not None:
            gain_per_w *= band == band[network.station_of_user[users], None]
        near_gain = np.take_along_axis(gain_per_w, links.station[users], axis=1)
        self._fading = Fading(setup.scenario, users, links.station[users], near_gain)
        self._far_gain = gain_per_w * (links.of_station[users] < 0) if links.sparse else None
        most_nats = math.inf if cap is None else cap * math.log(2)
        self.signals = Signals.empty(setup, users, serving, self._fading.empty(), most_nats)

    def fade(self, slot: int) -> Singles:
        """Start a slot. Returns the stations' estimate of its channels."""
        signals = self.signals
        self._fading.draw(slot, signals.channel)
        if self._far_gain is not None and slot % _FAR_REFRESH_SLOTS == 0:
            _mean_interference(self._far_gain, signals.recent_w, signals.far)
        return self._fading.estimate(slot, signals.channel)

    def past_estimate(self, slot_of_user: Ints) -> Singles:
        """The estimate that each user's station had in an earlier slot."""
        estimate, channel = self._fading.empty(), self._fading.empty()
        for slot in np.unique(slot_of_user).tolist():
            self._fading.draw(slot, channel)
            rows = slot_of_user == slot
            estimate[:, rows] = self._fading.estimate(slot, channel)[:, rows]
        return estimate

    def from_serving(self, estimate: Singles) -> Complexes:
        """(users, positions, antennas) each user's links to the stations that serve it."""
        signals = self.signals
        if not (exact := estimate is signals.channel):
            signals.estimate[...] = estimate
        gather(signals, exact)
        return signals.reported

    def couple(self, precoder: Complexes, on_air: Bools) -> None:
        self.signals.precoder[...], self.signals.on_air[...] = precoder, on_air
        couple(self.signals)

    def interfere(self, power_w: Floats) -> Floats:
        """(users,) interference over noise, measured by users that have a precoder."""
        self.signals.power_w[...] = power_w
        interfere(self.signals)
        return self.signals.interference

    def receive(self, power_w: Floats) -> None:
        """Set the signals' rates and the stations' powers from the slot's final powers."""
        self.interfere(power_w)
        receive(self.signals)


@lean
def _mean_interference(gain_per_w: Floats, power_w: Floats, out: Floats) -> None:
    # Not BLAS, whose order of summation depends on the number of rows.
    for row in range(out.size):
        total = 0.0
        for station in range(power_w.size):
            total += gain_per_w[row, station] * power_w[station]
        out[row] = total
