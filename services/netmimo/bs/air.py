"""Emulation of the air: what some users receive, given everyone's precoders and powers."""

from functools import cached_property

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints, State
from netmimo.bs.signals import Signals, couple, gather, interfere, list_heard, list_serving, receive
from netmimo.jit import lean
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.radio.channels import Channels
from netmimo.radio.csi.reports import Reports
from netmimo.radio.serving import Serving, Streams

# How often far stations' mean interference is worked out anew.
_FAR_REFRESH_SLOTS = 50


class Air:
    """In a slot: `begin`, `couple` once precoders are known, `interfere` each round, `receive`.

    Precoders and powers have a row for each stream, and what is received has one for each user.
    Estimates are those of this slot, unless `dated` gives an earlier one for each of these users.
    """

    def __init__(
        self, setup: Setup, needs: Needs, users: Ints, serving: Serving, streams: Streams
    ) -> None:
        """The caller keeps `serving` true for the slot, and for all users."""
        network, links = setup.network, setup.links
        # A part of the band has that part of the noise, and only its own interferers.
        gain_per_w = network.gain_per_w[users] * needs.subbands
        if (band := needs.subband_of_station) is not None:
            gain_per_w *= band == band[network.station_of_user[users], None]
        near_gain = np.take_along_axis(gain_per_w, links.station[users], axis=1)
        self._channels = Channels(
            setup.scenario,
            users,
            links.station[users],
            near_gain,
            setup.inputs.replay,
            network.scatter,
        )
        self._estimate = self._channels.estimate
        if setup.csi:
            listed = users, links.station[users], near_gain
            self._estimate = Reports(setup.scenario, setup.csi, self._channels, *listed).estimate
        self._far_gain = gain_per_w * (links.of_station[users] < 0) if links.sparse else None
        self._setup, self._skips_idle = setup, needs.queues and not needs.idle_channels
        bits_per_nat = setup.bits_per_nat / needs.subbands
        self.signals = Signals.empty(setup, users, serving, streams, bits_per_nat)
        self._slot = 0

    def begin(self, slot: int) -> None:
        self._slot = slot
        if self._far_gain is not None and slot % _FAR_REFRESH_SLOTS == 0:
            _mean_interference(self._far_gain, self.signals.recent_w, self.signals.far)

    def from_serving(self, level: Ints, dated: Ints | None) -> Complexes:
        """(users, positions, antennas) each user's links to the stations that serve it."""
        signals = self.signals
        if dated is not None:
            signals.age_slots[...] = self._slot - dated
        if self._skips_idle:
            signals.wanted[...] = level
        list_serving(signals, self._slot)
        self._estimate(signals.draws)
        gather(signals)
        return signals.reported

    def estimate_listed(self) -> None:
        self._estimate(self.signals.draws)

    def links(self, dated: Ints | None, within_reach: bool) -> Complexes:
        """(users, links, antennas) to every station, or to those that could serve the user."""
        draws = self.signals.draws
        rows, listed, places, links = self._reach if within_reach else self._all
        draws.count[0], draws.link[: rows.size] = rows.size, listed
        draws.slot[: rows.size] = self._slot if dated is None else dated[rows]
        self._estimate(draws)
        flat = links.reshape(-1)
        flat.real[places], flat.imag[places] = draws.planes[:, : places.size]
        return links

    @cached_property
    def _reach(self) -> tuple[Ints, Ints, Ints, Complexes]:
        return self._first_links(self._setup.links.reach[self.signals.users])

    @cached_property
    def _all(self) -> tuple[Ints, Ints, Ints, Complexes]:
        return self._first_links(np.full(self.signals.users.size, self.signals.near.shape[1]))

    def _first_links(self, counts: Ints) -> tuple[Ints, Ints, Ints, Complexes]:
        """Their rows, their numbers, their coefficients' places in an array, and that array."""
        users, width = self._setup.links.station.shape
        antennas = self._setup.network.antennas
        rows, links = np.nonzero(np.arange(width) < counts[:, None])
        places = (self.signals.users[rows] * width + links)[:, None] * antennas + np.arange(
            antennas
        )
        array = np.zeros((users, width, antennas), dtype=np.complex128)
        return rows, rows * width + links, places.ravel(), array

    def couple(self, precoder: Complexes) -> None:
        signals = self.signals
        signals.precoder[...] = precoder
        list_heard(signals, self._slot)
        self._channels.draw(signals.draws)
        couple(signals)

    def interfere(self, power_w: Floats) -> Floats:
        """(users,) that of other users' streams over noise, where the user has a precoder."""
        self.signals.power_w[...] = power_w
        interfere(self.signals)
        return self.signals.interference

    def receive(self, power_w: Floats) -> None:
        """Set the signals' rates and the stations' powers from the slot's final powers."""
        self.signals.power_w[...] = power_w
        receive(self.signals)

    def state(self) -> State:
        return {
            "user/far": self.signals.far,
            "user/mean_interference": self.signals.mean_interference,
            "station/recent_w": self.signals.recent_w,
        }


@lean
def _mean_interference(gain_per_w: Floats, power_w: Floats, out: Floats) -> None:
    # Not BLAS, whose order of summation depends on the number of rows.
    for row in range(out.size):
        total = 0.0
        for station in range(power_w.size):
            total += gain_per_w[row, station] * power_w[station]
        out[row] = total
